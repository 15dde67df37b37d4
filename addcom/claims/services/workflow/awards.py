"""Turning an approved amount into the awards that billing collects. Callers hold the writer's lock."""

from collections import defaultdict
from datetime import datetime

from addcom.claims.models import ApprovedRate, Award, Claim, Span
from addcom.claims.rules.amount import UnitAmount, Working
from addcom.claims.rules.costs import Basis
from addcom.claims.services.calculation import valuing
from addcom.claims.services.calculation.figures import LARGEST
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.errors import Refusal
from addcom.core.numbers import round_half_up
from addcom.market.rules import runs
from addcom.market.rules.runs import Run


def regions_of(spans: list[Span]) -> dict[str, list[Run]]:
    """The distinct (region, interval) pairs, whose consumption shares the amount."""
    units = Units(span.unit for span in spans)
    found: dict[str, list[Run]] = defaultdict(list)
    for span in spans:
        region = units.on(span.unit, span.day).region
        if not region:
            raise Refusal(f"The region of {span.unit} is not known. Load a Units file that gives it.")
        found[region].append(span.run)
    return {region: runs.merge(own) for region, own in found.items()}


def record_rates(claim: Claim, working: Working) -> None:
    """A rate that several units share says nothing of any of them, and is left out."""
    claim.approved_rates.all().delete()
    units = Units(unit for own in working.units for unit in own.units)
    for own in working.units:
        if len(own.units) == 1 and own.rate and own.rate < LARGEST:
            technology = units.on(own.units[0], claim.rules_day).technology
            ApprovedRate.objects.create(
                claim=claim, unit=own.units[0], technology=technology, rate=round_half_up(own.rate, 6)
            )


def freeze_approval(claim: Claim, now: datetime) -> None:
    """One award for each unit that is due something; for a claim of ₱0, one of nothing."""
    valuation = claim.valuation
    assert valuation is not None
    valuing.set_costs(
        claim, valuation.working, Basis(valuation.basis.counted, totals=valuation.basis.totals), {}
    )
    counted = list(claim.spans.filter(status=Span.Status.CONFIRMED))
    frozen = {"claim": claim, "approved_at": now, "calculation": claim.calculation, "valuation": valuation}
    due: list[UnitAmount] = [own for own in valuation.working.units if own.amount]
    for own in due:
        regions = regions_of([span for span in counted if span.unit in own.units])
        costs = round_half_up(own.allowed_total, 2)
        Award.objects.create(unit=own.unit, amount=own.amount, regions=regions, costs=costs, **frozen)
    if not due:
        Award.objects.create(amount=0, regions=regions_of(counted), costs=claim.allowed_total, **frozen)
    record_rates(claim, valuation.working)
