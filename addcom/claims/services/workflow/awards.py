"""Turning an approved amount into the awards that billing collects. Callers hold the writer's lock."""

from collections import defaultdict
from datetime import datetime

from addcom.claims.models import ApprovedRate, Award, Claim, Span, Valuation
from addcom.claims.rules.amount import UnitAmount, Working
from addcom.claims.rules.costs import Basis
from addcom.claims.rules.shares import Intervals
from addcom.claims.services.calculation import valuing
from addcom.claims.services.calculation.figures import LARGEST
from addcom.claims.services.calculation.valuing import Valued
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.errors import Refusal
from addcom.core.numbers import round_half_up
from addcom.market.rules import runs
from addcom.market.rules.intervals import first_slot, last_slot
from addcom.market.rules.runs import Run


def regions_in(intervals: Intervals, units: Units | None = None) -> dict[str, list[Run]]:
    """The distinct (region, interval) pairs, whose consumption shares the amount."""
    units = units or Units(intervals)
    found: dict[str, set[Run]] = defaultdict(set)
    for unit, own in intervals.items():
        placed = 0
        for version in units.versions[unit]:
            first, last = first_slot(version.first_day), last_slot(version.last_day)
            within = (
                own if first <= own[0][0] and own[-1][1] <= last else runs.intersect(own, [(first, last)])
            )
            if within and version.region:
                found[version.region].update(within)
                placed += runs.size(within)
        if placed != runs.size(own):
            raise Refusal(f"The region of {unit} is not known. Load a Units file that gives it.")
    return {region: runs.merge(own) for region, own in found.items()}


def regions_of(spans: list[Span]) -> dict[str, list[Run]]:
    return regions_in(valuing.intervals_of(spans))


def record_rates(claim: Claim, working: Working) -> None:
    """A rate that several units share says nothing of any of them, and is left out."""
    claim.approved_rates.all().delete()
    units = Units(unit for own in working.units for unit in own.units)
    ApprovedRate.objects.bulk_create(
        ApprovedRate(
            claim=claim,
            unit=own.units[0],
            technology=units.on(own.units[0], claim.rules_day).technology,
            rate=round_half_up(own.rate, 6),
        )
        for own in working.units
        if len(own.units) == 1 and own.rate and own.rate < LARGEST
    )


def as_approved(valuation: Valuation) -> Valued:
    """Without the unconfirmed intervals, which leave the claim when it is approved."""
    return Valued(Basis(valuation.basis.counted, totals=valuation.basis.totals), valuation.working, {})


def freeze_approval(claim: Claim, approved: Valued, now: datetime) -> None:
    """One award for each unit that is due something; for a claim of ₱0, one of nothing."""
    valuing.set_costs(claim, approved)
    counted = approved.basis.counted
    frozen = {
        "claim": claim,
        "approved_at": now,
        "calculation_id": claim.calculation_id,
        "valuation_id": claim.valuation_id,
    }
    due: list[UnitAmount] = [own for own in approved.working.units if own.amount]
    units = Units(counted)
    Award.objects.bulk_create(
        Award(
            unit=own.unit,
            amount=own.amount,
            regions=regions_in({unit: counted[unit] for unit in own.units}, units),
            costs=round_half_up(own.allowed_total, 2),
            **frozen,
        )
        for own in due
    )
    if not due:
        Award.objects.create(amount=0, regions=regions_in(counted), costs=claim.allowed_total, **frozen)
    record_rates(claim, approved.working)
