"""Which costs a claim's counted intervals carry, as claimed and as allowed. A house reading."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from addcom.claims.rules import shares
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.rules.shares import Intervals, Metering
from addcom.claims.rules.statement import Start

TOTALS, POOLED, STATEMENT, NO_COSTS = "totals", "pooled", "statement", "none"


@dataclass(frozen=True)
class Totals:
    """The four costs of some intervals: one unit's, or with no unit named, pooled."""

    unit: str
    intervals: Intervals
    amounts: dict[str, Decimal]


@dataclass(frozen=True)
class Cut:
    """Staff's ceiling on one of the four costs of some intervals, in whatever form it is claimed."""

    id: int
    cost: str
    intervals: Intervals
    allowed: Decimal
    reason: str


@dataclass(frozen=True)
class SetOff:
    id: int
    unit: str
    day: date
    amount: Decimal
    reason: str


@dataclass(frozen=True)
class StatementCosts:
    """What one version of a cost statement gives, with the metering and the cuts of the time."""

    version_id: int
    units: list[str]
    loaded_mwh: Decimal
    cuts: list[LineCut]
    claimed_rates: dict[str, Fraction]  # Of "fuel" and "vom", per MWh.
    allowed_rates: dict[str, Fraction]
    starts: list[tuple[Start, Decimal]]  # Each with the amount allowed.


@dataclass(frozen=True)
class Basis:
    """All that an amount rests on, besides the market's data."""

    counted: Intervals
    unconfirmed: Intervals = field(default_factory=dict)
    totals: list[Totals] = field(default_factory=list)
    statements: list[StatementCosts] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    set_offs: list[SetOff] = field(default_factory=list)

    def statement_of(self, unit: str) -> StatementCosts | None:
        return next((found for found in self.statements if unit in found.units), None)


@dataclass
class Part:
    """One cost of some intervals. `start` is set for a start or a stop."""

    cost: str
    intervals: Intervals
    claimed: Fraction
    allowed: Fraction
    start: Start | None = None


@dataclass
class Pool:
    """The intervals that share a rate: one unit's, or those of all the units that pooled totals cover."""

    source: str
    intervals: Intervals
    parts: list[Part] = field(default_factory=list)

    def claimed(self, cost: str) -> Fraction:
        return sum((part.claimed for part in self.parts if part.cost == cost), Fraction(0))

    def allowed(self, cost: str) -> Fraction:
        return sum((part.allowed for part in self.parts if part.cost == cost), Fraction(0))


def source_of(unit: str, basis: Basis) -> str:
    """The first that the unit has: its own totals, pooled totals, or a cost statement."""
    covering = {totals.unit for totals in basis.totals if unit in totals.intervals}
    if covering:
        return TOTALS if unit in covering else POOLED
    return STATEMENT if basis.statement_of(unit) else NO_COSTS


def _from_totals(intervals: Intervals, basis: Basis, metering: Metering) -> Iterator[Part]:
    for totals in basis.totals:
        if inside := shares.common(totals.intervals, intervals):
            amounts = shares.share_each(totals.amounts, totals.intervals, inside, metering)
            for cost in COSTS:
                yield Part(cost, inside, Fraction(amounts[cost]), Fraction(amounts[cost]))


def _from_statement(unit: str, intervals: Intervals, costs: StatementCosts, gesq: Decimal) -> Iterator[Part]:
    energy = Fraction(max(gesq, Decimal(0)))
    for cost, rate in costs.claimed_rates.items():
        yield Part(cost, intervals, rate * energy, costs.allowed_rates[cost] * energy)
    for start, allowed in costs.starts:
        if inside := shares.common({start.unit: [(start.slot, start.slot)]}, {unit: intervals[unit]}):
            yield Part(start.kind, inside, Fraction(start.amount), Fraction(allowed), start)


def pools(intervals: Intervals, basis: Basis, gesq: dict[str, Decimal], metering: Metering) -> list[Pool]:
    """The costs of these intervals, before the claim's own cuts. `gesq` is each unit's sum over them."""
    found = []
    pooled = {unit: own for unit, own in intervals.items() if source_of(unit, basis) == POOLED}
    if pooled:
        found.append(Pool(POOLED, pooled, list(_from_totals(pooled, basis, metering))))
    for unit, own in shares.without(intervals, pooled).items():
        pool = Pool(source_of(unit, basis), {unit: own})
        statement = basis.statement_of(unit)
        if pool.source == TOTALS:
            pool.parts += _from_totals(pool.intervals, basis, metering)
        elif statement:
            pool.parts += _from_statement(unit, pool.intervals, statement, gesq.get(unit, Decimal(0)))
        found.append(pool)
    return found


def _split_off_uncovered(part: Part, covered: Intervals, metering: Metering) -> list[Part]:
    """Narrow the part to the covered intervals, and return what is left of it."""
    outside = shares.without(part.intervals, covered)
    if not outside:
        return []
    fraction = shares.proportion(part.intervals, outside, metering)
    rest = Part(part.cost, outside, part.claimed * fraction, part.allowed * fraction)
    part.intervals = shares.common(part.intervals, covered)
    part.claimed -= rest.claimed
    part.allowed -= rest.allowed
    return [rest]


def apply_cut(cut: Cut, to: list[Pool], metering: Metering) -> tuple[Fraction, Fraction]:
    """Lower the parts that the cut covers to its ceiling. Returns what they came to before and after.

    An interval that is not in the pools takes its share of the ceiling with it.
    """
    ceiling = shares.share(
        cut.allowed, cut.intervals, shares.union(*(pool.intervals for pool in to)), metering
    )
    covered = []
    for pool in to:
        for part in [part for part in pool.parts if part.cost == cut.cost]:
            if shares.common(part.intervals, cut.intervals):
                pool.parts += _split_off_uncovered(part, cut.intervals, metering)
                covered.append(part)
    before = sum((part.allowed for part in covered), Fraction(0))
    after = min(before, Fraction(ceiling))
    if after < before:
        for part in covered:
            part.allowed *= after / before
    return before, after


def needs_metering(basis: Basis) -> bool:
    """Whether some sum has to be shared out among intervals, for which each one's GESQ is needed."""
    whole_or_none = all(not shares.without(totals.intervals, basis.counted) for totals in basis.totals)
    mixed = len({bool(totals.unit) for totals in basis.totals}) > 1
    return bool(basis.cuts) or mixed or not whole_or_none
