"""Where each claim stood at a moment: what had been filed, approved, billed, collected and paid out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from django.db.models import F, Sum

from addcom.billing.services import journal
from addcom.claims.models import Award, Claim, Span
from addcom.core.numbers import split, to_centavos
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.returns.models import Position

MEASURES = {
    "filed": "Filed, as claimed",
    "cut": "Cut at approval",
    "refused": "Disapproved, lapsed or withdrawn",
    "amended": "Rulings and adjustments",
    "approved": "Approved",
    "billed": "Billed",
    "collected": "Collected",
    "withheld": "Tax withheld",
    "paid_out": "Paid out",
}
BOOKS = ("billed", "collected", "withheld", "paid_out")  # The measures that billing keeps.
NO_REGION = "Not known"


def total(positions: Iterable[Position]) -> Counter[str]:
    found: Counter[str] = Counter()
    for position in positions:
        found.update(position.totals)
    return found


def _awarded(until: datetime) -> dict[tuple[int, bool], Counter[str]]:
    """Sum each claim's awards by region, its first approval apart from the rest."""
    found: dict[tuple[int, bool], Counter[str]] = defaultdict(Counter)
    for award in Award.objects.filter(approved_at__lt=until):
        sizes = {region: runs.size(own) or 1 for region, own in award.regions.items()} or {NO_REGION: 1}
        found[award.claim_id, award.kind == Award.Kind.APPROVAL].update(
            split(to_centavos(award.amount), sizes)
        )
    return found


def _intervals_by_region() -> dict[int, Counter[str]]:
    regions = dict(UnitVersion.objects.exclude(region="").order_by("last_day").values_list("unit", "region"))
    found: dict[int, Counter[str]] = defaultdict(Counter)
    sizes = (
        Span.objects.order_by().values_list("claim", "unit").annotate(length=Sum(F("last") - F("first") + 1))
    )
    for claim, unit, size in sizes:
        found[claim][regions.get(unit, NO_REGION)] += size
    return found


def at(until: datetime) -> Iterator[Position]:
    """Yield each claim's totals before `until`, by region.

    A claim in several regions is split by what was approved in each, and until then by its intervals.
    """
    awarded, intervals, moved = _awarded(until), _intervals_by_region(), journal.movements(None, until)
    for claim in Claim.objects.filter(received_at__lt=until).order_by("pk"):
        first, later = awarded[claim.pk, True], awarded[claim.pk, False]
        weights = +first or +later or intervals[claim.pk] or {NO_REGION: 1}
        claimed = claim.claimed_amount
        filed = Counter(first if claimed is None else split(to_centavos(claimed), weights))
        has_ended = not claim.undecided and (claim.decided_at is None or claim.decided_at < until)
        books = {
            name: split(to_centavos(getattr(moved.get(claim.pk, journal.Movement()), name)), weights)
            for name in BOOKS
        }
        for region in sorted({*weights, *first, *later}):
            totals = {
                "filed": filed[region],
                "cut": filed[region] - first[region] if first else 0,
                "refused": filed[region] if has_ended and not first else 0,
                "amended": later[region],
                "approved": first[region] + later[region],
                **{name: shares.get(region, 0) for name, shares in books.items()},
            }
            yield Position(claim.pk, claim.condition, region, {name: n for name, n in totals.items() if n})
