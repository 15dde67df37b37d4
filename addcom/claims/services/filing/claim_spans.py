"""Opening a claim, changing its intervals, and closing one with none left. Callers hold the write lock."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from uuid import UUID

from addcom.claims.models import Claim, Span
from addcom.claims.services import guard
from addcom.claims.services.entitlements import stored_rows
from addcom.core import clock
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.intervals import period_of

Status = Span.Status
LIVE = (Status.CONFIRMED, Status.UNCONFIRMED, Status.STRUCK)


def describe_spans(spans: Iterable[Span]) -> str:
    """Count the intervals in words: 12 intervals (9 confirmed, 3 waived)."""
    counts: Counter[str] = Counter()
    for span in spans:
        counts[span.status] += span.size
    total = counted(counts.total(), "interval")
    if set(counts) <= {Status.CONFIRMED}:
        return total
    return f"{total} ({', '.join(f'{n:,} {Status(s).label.lower()}' for s, n in sorted(counts.items()))})"


def draft(
    participant_id: int,
    condition: str,
    spans: list[Span],
    received_at: datetime,
    filing: UUID,
    **more: object,
) -> Claim:
    """Store a claim for these spans, without them. `more` sets other fields."""
    first_day = min(span.day for span in spans)
    claim = Claim(
        participant_id=participant_id,
        condition=condition,
        period=period_of(first_day),
        filing=filing,
        rules_day=first_day,
        received_at=received_at,
        **{"opened_at": received_at, **more},
    )
    claim.documents_due = claim.deadline("documents", current.rulebook()).last_day
    claim.save()
    claim.reference = f"AC-{claim.pk:06}"
    claim.save(update_fields=["reference"])
    return claim


def replace_spans(claim: Claim, old: list[Span], new: list[Span]) -> None:
    """Put `new` in the place of the stored spans `old` of a locked claim."""
    unit_days = {(span.unit, span.day) for span in [*old, *new]}
    Span.objects.filter(pk__in=[span.pk for span in old]).delete()
    for span in new:
        span.pk, span.claim = None, claim
    Span.objects.bulk_create(new)
    stored_rows.recount_unit_days(unit_days)
    units = claim.spans.order_by("unit").values_list("unit", flat=True).distinct()
    claim.units = ", ".join(sorted(units))
    claim.intervals = claim.spans.exclude(status=Status.WAIVED).size()
    if claim.undecided:
        claim.mark_stale()


def close_if_empty(claim: Claim) -> Claim:
    """Close an undecided claim in which nothing can count: as waived if late, else as not confirmed."""
    statuses = set(claim.spans.sizes_by_status())
    if not claim.undecided or statuses.intersection(LIVE):
        return claim
    if statuses == {Status.WAIVED}:
        action, text = "waive", "Waived: every interval was claimed after its filing deadline."
    elif statuses:
        action = "close"
        text = "The operator's files confirm none of its intervals. It opens again if a revised file does."
    else:
        action, text = "close", "Closed: all of its intervals have moved to other claims."
    with guard.acting(action, None, claim.pk, now=clock.now()) as act:
        act.claim.decided_at, act.claim.awaits_data, act.text = act.now, False, text
    return act.claim
