"""Pricing a claim's quantity at its costs. What reads the interval store is done without the lock."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Self

from addcom.claims.models import Calculation, Claim, Span, Valuation
from addcom.claims.models.stored import to_json
from addcom.claims.rules import amount, costs, quantity, shares
from addcom.claims.rules.amount import AppliedCut, DaySums, LeftOut, UnitAmount, UnitDay, Working
from addcom.claims.rules.costs import NO_COSTS, POOLED, Basis
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.shares import Intervals, Metering
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.costs import metering, serving
from addcom.claims.services.entitlements import finding
from addcom.core import bulk
from addcom.core.numbers import peso
from addcom.market import current
from addcom.market.rules import runs
from addcom.market.rules.intervals import parse_slot, trading_day

FourTotals = tuple[dict[str, Decimal], dict[str, Decimal]]  # As claimed, and as allowed.


@dataclass(frozen=True)
class Valued:
    basis: Basis
    working: Working
    metering: Metering

    @cached_property
    def stored(self) -> dict[str, object]:
        return {"stored_basis": to_json(Basis, self.basis), "stored_working": to_json(Working, self.working)}

    @cached_property
    def written_out(self) -> dict[str, object]:
        return {name: bulk.as_json(value) for name, value in self.stored.items()}

    @cached_property
    def four_totals(self) -> FourTotals | None:
        return amount.four_totals(self.working, self.basis, self.metering)

    def ready(self) -> Self:
        """Work out now what storing it needs, so that this is not done under the lock."""
        _ = self.written_out, self.four_totals
        return self


def intervals_of(spans: Iterable[Span], *statuses: Span.Status) -> Intervals:
    """With no status named, those of all the spans."""
    return shares.collect((span.unit, span.run) for span in spans if not statuses or span.status in statuses)


def intervals_in(claim: Claim, *statuses: Span.Status) -> Intervals:
    """From the claim's prefetched spans, if a list has fetched them."""
    if "spans" in getattr(claim, "_prefetched_objects_cache", ()):
        return intervals_of(claim.spans.all(), *statuses)
    return claim.spans.filter(status__in=statuses).runs_by_unit()


def basis_of(claim: Claim) -> Basis:
    """What an undecided claim's amount rests on now."""
    return Basis(
        counted=intervals_in(claim, Span.Status.CONFIRMED),
        unconfirmed=intervals_in(claim, Span.Status.UNCONFIRMED),
        totals=[row.plain() for row in claim.totals.all()],
        statements=[serving.costs_of(version) for version in serving.versions_for(claim)],
        cuts=[row.plain() for row in claim.cuts.all() if not row.lifted_at],
        set_offs=[row.plain() for row in claim.set_offs.all() if not row.lifted_at],
    )


def _metering_for(basis: Basis) -> Metering:
    if not (basis.counted and costs.needs_metering(basis)) and not (
        basis.unconfirmed and (basis.totals or basis.cuts)
    ):
        return {}
    wanted = [basis.counted, *(row.intervals for row in basis.totals), *(cut.intervals for cut in basis.cuts)]
    return metering.by_interval(shares.union(*wanted))


def metering_of_totals(claim: Claim) -> Metering:
    """What is needed to share out the claim's totals and cuts among their intervals."""
    rows = [*claim.totals.all(), *claim.cuts.all()]
    return metering.by_interval(shares.union(*(row.intervals for row in rows)))


def _left_out(claim: Claim, basis: Basis, days: list[DaySums]) -> LeftOut:
    """On each counted day, the unit's other intervals of this condition."""
    costed = [(day.unit, day.day) for day in days if costs.source_of(day.unit, basis) != NO_COSTS]
    if not costed:
        return {}
    terms = quantity.terms_for(claim.condition, claim.rules_day, current.rulebook())
    jobs = [
        (row.unit, first, last, terms)
        for row in finding.of_unit_days(costed)
        if (row.condition, row.participant_id) == (claim.condition, claim.participant_id)
        for first, last in runs.subtract(row.runs, basis.counted[row.unit])
    ]
    found: dict[UnitDay, list[tuple[Decimal, Decimal]]] = defaultdict(list)
    for row in worksheet.work_out(jobs).rows() if jobs else []:
        if row["acq"] and row["price"]:
            day = trading_day(parse_slot(row["interval_end"]))
            found[row["unit"], day].append((Decimal(row["acq"]), Decimal(row["price"])))
    return found


def value(claim: Claim, basis: Basis, days: list[DaySums]) -> Valued:
    """`days` are the sums over `basis.counted`."""
    metered = _metering_for(basis)
    return Valued(basis, amount.work_out(days, basis, metered, _left_out(claim, basis, days)), metered)


def claimed_costs(claim: Claim, basis: Basis, unit: str = "") -> dict[str, Decimal] | None:
    """The four costs as claimed, of one unit or of all. None while they are not known."""
    if unit:
        only = {unit: shares.union(basis.counted, basis.unconfirmed).get(unit, [])}
        basis = replace(
            basis,
            counted=shares.common(basis.counted, only),
            unconfirmed=shares.common(basis.unconfirmed, only),
        )
    days = [day for day in (claim.calculation.days if claim.calculation else []) if day.unit in basis.counted]
    metered = _metering_for(basis)
    found = amount.four_totals(amount.work_out(days, basis, metered, {}), basis, metered)
    return found[0] if found else None


def set_costs(claim: Claim, valued: Valued) -> None:
    """Bring the four totals on the claim into line with this working."""
    claimed, allowed = valued.four_totals or ({}, {})
    claim.costs = {cost: str(value) for cost, value in claimed.items()} or None
    claim.lowered = {cost: str(value) for cost, value in allowed.items() if value < claimed[cost]}


def store(claim: Claim, valued: Valued) -> None:
    """The caller holds the claim's lock, and has set its calculation."""
    assert claim.calculation is not None
    valuation = Valuation(claim=claim, calculation=claim.calculation, **valued.written_out)
    valuation.pk = claim.valuation_id if claim.undecided else None  # Only a decided one is kept.
    valuation.save()
    vars(valuation).update(valued.stored)
    valuation.basis, valuation.working = valued.basis, valued.working
    claim.valuation = valuation
    set_costs(claim, valued)


def of_format_one(
    claim: Claim, calculation: Calculation, costs_claimed: dict[str, str], lowered: dict[str, str]
) -> tuple[Basis, Working]:
    """A claim decided under stored format 1 has four pooled totals and one sum of each kind."""
    counted = intervals_in(claim, Span.Status.CONFIRMED)
    claimed = {cost: Decimal(costs_claimed[cost]) for cost in COSTS}
    allowed = claimed | {cost: Decimal(value) for cost, value in lowered.items()}
    cuts = [
        costs.Cut(number, cost, counted, allowed[cost], "Lowered at the review.")
        for number, cost in enumerate(COSTS, start=1)
        if allowed[cost] < claimed[cost]
    ]
    gesq, acq, earned = (
        Decimal(text) if text else None for text in (calculation.gesq, calculation.acq, calculation.earned)
    )
    rate = None if gesq is None else amount.cost_rate(sum(allowed.values(), Decimal(0)), gesq)
    pooled = UnitAmount(
        units=list(counted),
        source=POOLED,
        claimed={cost: Fraction(value) for cost, value in claimed.items()},
        allowed={cost: Fraction(value) for cost, value in allowed.items()},
        gesq=gesq,
        acq=acq,
        earned=earned,
        rate=rate,
        days=[],
        amount=amount.amount_after(amount.ZERO, rate, acq, earned),
    )
    applied = [AppliedCut(cut.id, pooled.claimed[cut.cost], pooled.allowed[cut.cost]) for cut in cuts]
    basis = Basis(counted, totals=[costs.Totals("", counted, claimed)], cuts=cuts)
    return basis, Working([pooled] if counted else [], applied)


def standing(claim: Claim) -> tuple[Basis, Working] | None:
    """The basis and the working of the claim's present figures, if it has any. It reads no file."""
    if claim.stale:
        return None
    if claim.valuation:
        return claim.valuation.basis, claim.valuation.working
    if claim.calculation and claim.calculation.stored_days is None and claim.costs:
        return of_format_one(claim, claim.calculation, claim.costs, claim.lowered)
    return None


def working_of(claim: Claim) -> Working | None:
    found = standing(claim)
    return found[1] if found else None


def describe_change(before: Decimal | None, after: Decimal | None) -> str:
    if before is None and after is None:
        return "The amount is not known yet."
    if before == after and before is not None:
        return f"The amount stays {peso(before)}."
    was, now = ("not known" if value is None else peso(value) for value in (before, after))
    return f"The amount goes from {was} to {now}."
