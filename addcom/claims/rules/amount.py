"""What a claim is worth, by unit and trading day. A house reading: BSM 10.1.1 gives only the principle."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

from addcom.claims.rules import unit_runs
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.rules.quantity import EXACT
from addcom.claims.rules.statement import Start
from addcom.claims.rules.unit_runs import Intervals
from addcom.core.numbers import from_centavos, round_half_up
from addcom.market.rules import runs
from addcom.market.rules.intervals import trading_day

ZERO = from_centavos(0)
UnitDay = tuple[str, date]


@dataclass(frozen=True)
class StatementCosts:
    """What one version of a cost statement gives, with the metering and the cuts of the time."""

    version_id: int | None  # None for a rate that was frozen in a decision made without a statement.
    units: list[str]
    loaded_mwh: Decimal
    cuts: list[LineCut]
    claimed_rates: dict[str, Fraction]  # Of "fuel" and "vom", per MWh.
    allowed_rates: dict[str, Fraction]
    starts: list[tuple[Start, Decimal]]  # Each with the amount allowed.

    @property
    def rate(self) -> Fraction:
        return sum(self.allowed_rates.values(), Fraction(0))

    def as_claimed(self) -> "StatementCosts":
        starts = [(start, start.amount) for start, _ in self.starts]
        return replace(self, allowed_rates=self.claimed_rates, starts=starts)


@dataclass(frozen=True)
class Basis:
    """All that an amount rests on, besides the market's data."""

    counted: Intervals
    statements: list[StatementCosts] = field(default_factory=list)
    lost: Intervals = field(default_factory=dict)  # Struck or waived.

    def counts(self, start: Start | None) -> bool:
        """Tell whether a line bears on the claim: a start or a stop does only if its interval counts."""
        return not start or any(
            first <= start.slot <= last for first, last in self.counted.get(start.unit, [])
        )

    def statement_of(self, unit: str) -> StatementCosts | None:
        return next((found for found in self.statements if unit in found.units), None)


@dataclass(frozen=True)
class DaySums:
    """One unit's intervals of one trading day. A sum is None if an input to it is missing."""

    unit: str
    day: date
    intervals: int
    gesq: Decimal | None  # Of the positive readings only.
    acq: Decimal | None
    earned: Decimal | None

    @property
    def is_complete(self) -> bool:
        return self.earned is not None


@dataclass(frozen=True)
class DayAmount(DaySums):
    starts: Fraction  # The starts and stops that are in the rate.
    rate: Fraction | None
    ceiling: Decimal | None  # What the day would be worth with the intervals that it has lost.
    amount: Decimal | None
    last_day: date | None = None  # Only where an earlier release took several days as one.

    @property
    def cost(self) -> Fraction | None:
        return None if self.rate is None or self.acq is None else self.rate * Fraction(self.acq)


@dataclass(frozen=True)
class UnitAmount:
    unit: str  # Several, with commas, where an earlier release pooled them.
    rate: Fraction | None  # Before a day's starts and stops.
    version_id: int | None  # Of the cost statement.
    days: list[DayAmount]

    @property
    def acq(self) -> Decimal | None:
        return total_of(day.acq for day in self.days)

    @property
    def amount(self) -> Decimal | None:
        return total_of(day.amount for day in self.days)


@dataclass(frozen=True)
class Breakdown:
    """Every step from the costs and the quantity to the amount."""

    units: list[UnitAmount]
    lost: list[DaySums] = field(default_factory=list)  # The sums of the intervals struck or waived.

    @property
    def days(self) -> list[DayAmount]:
        return [day for unit in self.units for day in unit.days]

    @property
    def amount(self) -> Decimal | None:
        return total_of(unit.amount for unit in self.units)


def total_of(values: Iterable[Decimal | None]) -> Decimal | None:
    """Add the values up exactly. The total is None if there is no value, or if one is missing."""
    listed = list(values)
    known = [value for value in listed if value is not None]
    with localcontext(EXACT):
        return sum(known, Decimal(0)) if known and len(known) == len(listed) else None


def day_amount(rate: Fraction, acq: Decimal, earned: Decimal) -> Decimal:
    """Return rate × Σ ACQ − Σ (ACQ × price), not below 0, rounded half up to the centavo."""
    return round_half_up(max(Fraction(0), rate * Fraction(acq) - Fraction(earned)), 2)


def starts_in(sums: DaySums, intervals: Intervals, costs: StatementCosts) -> list[tuple[Start, Decimal]]:
    """List the starts and stops that count in these intervals of the day. None does without energy."""
    return [
        (start, allowed)
        for start, allowed in costs.starts
        if sums.gesq
        and (start.unit, trading_day(start.slot)) == (sums.unit, sums.day)
        and runs.intersect([(start.slot, start.slot)], intervals.get(sums.unit, []))
    ]


def _priced(sums: DaySums, intervals: Intervals, costs: StatementCosts | None) -> DayAmount:
    starts, rate, amount = Fraction(0), None, None
    if costs:
        starts = Fraction(sum(allowed for _, allowed in starts_in(sums, intervals, costs)))
        rate = costs.rate + (starts / Fraction(sums.gesq) if sums.gesq else 0)
        if sums.acq is not None and sums.earned is not None:
            amount = day_amount(rate, sums.acq, sums.earned)
    return DayAmount(**vars(sums), starts=starts, rate=rate, ceiling=None, amount=amount)


def _joined(one: DaySums, other: DaySums) -> DaySums:
    sums = (total_of([getattr(one, name), getattr(other, name)]) for name in ("gesq", "acq", "earned"))
    return DaySums(one.unit, one.day, one.intervals + other.intervals, *sums)


def _day(sums: DaySums, lost: DaySums | None, basis: Basis) -> DayAmount:
    """Price a day at the lesser of its amounts with and without the intervals that it has lost."""
    costs = basis.statement_of(sums.unit)
    day = _priced(sums, basis.counted, costs)
    if lost is None or day.amount is None:
        return day
    ceiling = _priced(_joined(sums, lost), unit_runs.union(basis.counted, basis.lost), costs).amount
    return day if ceiling is None else replace(day, ceiling=ceiling, amount=min(day.amount, ceiling))


def work_out(days: list[DaySums], lost: list[DaySums], basis: Basis) -> Breakdown:
    """Price each unit and trading day by itself. The sums are over `basis.counted` and `basis.lost`."""
    lost_on = {(sums.unit, sums.day): sums for sums in lost}
    units = []
    for unit in dict.fromkeys(sums.unit for sums in days):
        costs = basis.statement_of(unit)
        own = [_day(sums, lost_on.get((unit, sums.day)), basis) for sums in days if sums.unit == unit]
        units.append(
            UnitAmount(unit, costs.rate if costs else None, costs.version_id if costs else None, own)
        )
    return Breakdown(units, lost)


def as_claimed(basis: Basis) -> Basis:
    return replace(basis, statements=[costs.as_claimed() for costs in basis.statements])


def before_strikes(days: list[DaySums], lost: list[DaySums], basis: Basis) -> Decimal | None:
    """Return what the claim would come to with its lost intervals, as far as those can be worked out."""
    whole = {(sums.unit, sums.day): sums for sums in days}
    for sums in lost:
        if sums.is_complete:
            key = (sums.unit, sums.day)
            whole[key] = _joined(whole[key], sums) if key in whole else sums
    intervals = unit_runs.union(basis.counted, basis.lost)
    return total_of(_priced(sums, intervals, basis.statement_of(sums.unit)).amount for sums in whole.values())


def costs_carried(days: list[DaySums], basis: Basis) -> dict[str, Decimal] | None:
    """Add up each of the four costs that the counted intervals carry, or return None if one is unknown.

    Each is rounded down, so that a statement's claims together never show more than it holds.
    """
    found = dict.fromkeys(COSTS, Fraction(0))
    for sums in days:
        costs = basis.statement_of(sums.unit)
        if costs is None or costs.version_id is None or sums.gesq is None:
            return None
        for cost, rate in costs.allowed_rates.items():
            found[cost] += rate * Fraction(sums.gesq)
        for start, allowed in starts_in(sums, basis.counted, costs):
            found[start.kind] += Fraction(allowed)
    return {cost: from_centavos(value * 100 // 1) for cost, value in found.items()} if days else None
