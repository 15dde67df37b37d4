"""Sharing a recovery again, after the consumption that shared it was revised (house)."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from celery import shared_task
from django.db.models import Max
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.billing.models import ZERO, Amendment, Recovery, Statement
from addcom.billing.rules import shares
from addcom.billing.services import adjustments, consumption
from addcom.billing.services.backlog import last_issued
from addcom.billing.services.consumption import Consumption, Measure
from addcom.core import forms
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.numbers import from_centavos, peso
from addcom.core.words import checked_text, counted
from addcom.market.rules.intervals import shift_period


class Difference(NamedTuple):
    customer: str
    before: Decimal
    after: Decimal
    difference: Decimal


class Reshare(NamedTuple):
    """The new shares of a recovery, unsaved."""

    amendments: list[Amendment]
    differences: list[Difference]
    doubt: str  # Whose readings are still missing.


def _areas(recovery: Recovery) -> dict[int, shares.Area]:
    return {
        pk: shares.area(regions) for pk, regions in recovery.portions.values_list("award", "award__regions")
    }


def _revised(recovery: Recovery, today: dict[int, Measure]) -> list[int]:
    """List the awards whose consumption no longer gives the shares that it last gave."""
    first = dict(recovery.lines.first_instalments().values_list("customer", "shares"))
    later = Amendment.objects.filter(award__in=today, adjustment=None).order_by("pk")
    shared_again = dict(later.values_list("award", "weights"))
    found = []
    for at, (pk, measure) in enumerate(today.items()):
        before = Counter({customer: own[at] for customer, own in first.items()})
        whole = before.total()
        if pk in shared_again:
            before = Counter(shares.share_out(whole, shared_again[pk]))
        if not measure.gap and before != Counter(shares.share_out(whole, measure.weights)):
            found.append(pk)
    return found


def _work_out(recovery: Recovery, market: Consumption) -> Reshare:
    areas = _areas(recovery)
    measures = market.measure(recovery.claim_period, areas.values())
    today = {pk: measures[area] for pk, area in areas.items()}
    revised, amendments = _revised(recovery, today), []
    before: Counter[str] = Counter()
    after: Counter[str] = Counter()
    for pk, holdings in (adjustments.holdings(recovery, revised) if revised else {}).items():
        whole, weights = sum(holdings.shares.values()), today[pk].weights
        new, changes = shares.share_out(whole, weights), Counter(holdings.shares)
        changes.subtract(new)
        before.update(holdings.shares)
        after.update(new)
        if credits := {customer: centavos for customer, centavos in changes.items() if centavos}:
            rate = shares.rate(whole, weights)
            amendments.append(Amendment(award_id=pk, credits=credits, weights=dict(weights), rate=rate))
    differences = [
        Difference(name, *map(from_centavos, (before[name], after[name], after[name] - before[name])))
        for name in sorted(before | after)
    ]
    return Reshare(amendments, differences, max(measure.doubt for measure in today.values()))


def preview(recovery: Recovery) -> Reshare:
    with consumption.reading() as market:
        return _work_out(recovery, market)


def fingerprint(recovery: Recovery) -> str:
    """Digest everything that new shares depend on."""
    latest = [model.objects.aggregate(last=Max("pk"))["last"] for model in (Amendment, Statement)]
    return forms.fingerprint(consumption.imports_of(recovery.claim_period), latest)


def share_again(user: User, recovery: Recovery, reason: str, previewed: str = "") -> None:
    """Put the differences on the next statements. `previewed` is the fingerprint of what the user saw."""
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    previewed = previewed or fingerprint(recovery)
    found = preview(recovery)
    with writing():
        if previewed != fingerprint(recovery):
            raise Refusal("The data has changed since this page was opened. Check the new differences.")
        if not found.amendments:
            raise Refusal("Today's consumption gives the shares that the customers already bear.")
        for amendment in found.amendments:
            amendment.credit_from = shift_period(last_issued(), 1)
        Amendment.objects.bulk_create(found.amendments)
        imports = consumption.imports_of(recovery.claim_period)
        Recovery.objects.filter(pk=recovery.pk).update(is_revised=False, imports=imports)
        moved = sum((max(one.difference, ZERO) for one in found.differences), ZERO)
        text = f"Shared {recovery} again: {peso(moved)} moves between the customers."
        audit.record(
            user, recovery, "share_again", text, reason=reason, data={"imports": imports}, internal=True
        )


def _unchecked() -> Iterator[tuple[str, list[int], list[Recovery]]]:
    """Give each period's consumption files, with the recoveries not yet compared with them."""
    periods = Recovery.objects.values_list("claim_period", flat=True).distinct().order_by("claim_period")
    for period in list(periods):
        imports = consumption.imports_of(period)
        if stale := [one for one in Recovery.objects.filter(claim_period=period) if one.imports != imports]:
            yield period, imports, stale


@shared_task(
    name="check_shares", title="Compare the shares with revised consumption", every=timedelta(hours=1)
)
def check() -> None:
    """Mark the recoveries that today's consumption would share differently, and tell staff."""
    for period, imports, stale in _unchecked():
        with consumption.reading() as market:
            market.measure(period, [area for recovery in stale for area in _areas(recovery).values()])
            revised = {recovery.pk for recovery in stale if _work_out(recovery, market).amendments}
        with writing():
            for recovery in stale:  # Unless staff have shared it again meanwhile.
                unchanged = Recovery.objects.filter(pk=recovery.pk, imports=recovery.imports)
                unchanged.update(imports=imports, is_revised=recovery.pk in revised)
            if revised:
                notices.notify(
                    notices.staff(),
                    f"revised:{period}:{len(imports)}:{max(imports)}",
                    f"The consumption of {period} was revised after billing",
                    f"It gives other shares for {counted(len(revised), 'recovery', 'recoveries')}.",
                    reverse("revised_shares"),
                )
