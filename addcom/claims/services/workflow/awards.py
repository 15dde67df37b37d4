"""The awards that billing collects, and how billing tells a claim where its money stands."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from django.db.models import Sum

from addcom.claims.extension_points import CLAIM_ADJUSTED
from addcom.claims.models import Award, Claim, State, Valuation
from addcom.claims.rules.amount import ZERO
from addcom.claims.rules.unit_runs import Intervals
from addcom.claims.services import guard
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.numbers import from_centavos, split, to_centavos
from addcom.market.rules import runs
from addcom.market.rules.intervals import first_slot, last_slot
from addcom.market.rules.runs import Run

WHOLE_CLAIM = ""


def regions_in(intervals: Intervals) -> dict[str, list[Run]]:
    """Group the intervals by their units' regions, whose consumption shares the amount."""
    units = Units(intervals)
    found: dict[str, list[Run]] = defaultdict(list)
    for unit, own in intervals.items():
        placed = 0
        for version in units.versions[unit]:
            within = runs.intersect(own, [(first_slot(version.first_day), last_slot(version.last_day))])
            if within and version.region:
                found[version.region] += within
                placed += runs.size(within)
        if placed != runs.size(own):
            raise Refusal(f"The region of {unit} is not known. Load a Units file that gives it.")
    return {region: runs.merge(own) for region, own in found.items()}


def drafts(
    claim: Claim, kind: str, amounts: Mapping[str, Decimal], intervals: Intervals, now: datetime
) -> list[Award]:
    """Make an unsaved award of each amount, which is a unit's or the whole claim's."""
    return [
        Award(
            claim=claim,
            kind=kind,
            unit=unit,
            amount=amount,
            approved_at=now,
            regions=regions_in({name: own for name, own in intervals.items() if unit in (name, WHOLE_CLAIM)}),
        )
        for unit, amount in amounts.items()
    ]


def spread(claim: Claim, difference: Decimal) -> dict[str, Decimal]:
    """Place a change of the claim's whole amount. A decrease falls on what stands awarded, pro rata."""
    if difference >= 0:
        return {WHOLE_CLAIM: difference}
    standing = claim.awards.order_by().values_list("unit").annotate(total=Sum("amount"))
    parts = split(to_centavos(-difference), {unit: total for unit, total in standing if total > 0})
    return {unit: -from_centavos(part) for unit, part in parts.items() if part}


def store(awards: list[Award], valuation: Valuation | None) -> None:
    for award in awards:
        award.valuation = valuation
    Award.objects.bulk_create(awards)


def approve(claim: Claim, now: datetime) -> None:
    """Award each unit what it is due. A claim of ₱0 gets one award of nothing."""
    assert claim.valuation is not None
    due = {own.unit: own.amount for own in claim.valuation.breakdown.units if own.amount}
    found = drafts(claim, Award.Kind.APPROVAL, due or {WHOLE_CLAIM: ZERO}, claim.valuation.basis.counted, now)
    store(found, claim.valuation)


def tell_billing(claim: Claim, awards: list[Award]) -> list[str]:
    """Have billing follow a change of an amount, once the claim is saved. Returns what it does, in words."""
    return list(CLAIM_ADJUSTED.collect(claim, awards)) if awards else []


@writing()
def record_billing_state(claim_id: int, state: str) -> Claim:
    """Move an approved claim to `billing` or `settled`, or back. A disputed one follows after the ruling."""
    claim = Claim.objects.get(pk=claim_id)
    if claim.state in (state, State.DISPUTED):
        if claim.billed_state != state:
            with guard.lock_claim(claim_id, None) as claim:
                claim.billed_state = state
        return claim
    if state == State.SETTLED:
        name, text = "settle", "All of it has been collected."
    else:
        name, text = "bill", "It is being billed, and is not yet collected in full."
    with guard.acting(name, None, claim_id) as act:
        act.claim.billed_state, act.text = state, text
    return act.claim
