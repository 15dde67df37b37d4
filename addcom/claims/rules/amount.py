"""What a claim is worth, by unit and trading day. A house reading: BSM 10.1.1 gives only the principle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

from addcom.claims.rules import costs
from addcom.claims.rules.costs import NO_COSTS, POOLED, STATEMENT, Basis, Pool
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.quantity import EXACT
from addcom.claims.rules.shares import Metering
from addcom.core.numbers import from_centavos, round_half_up
from addcom.market.rules.intervals import trading_day

ZERO = from_centavos(0)
UnitDay = tuple[str, date]
LeftOut = Mapping[UnitDay, list[tuple[Decimal, Decimal]]]  # The ACQ and price of each uncounted interval.


@dataclass(frozen=True)
class Steps:
    rate: Fraction  # PhP/MWh
    cost: Fraction  # rate × Σ ACQ
    earned: Fraction  # Σ (ACQ × price)
    amount: Decimal


@dataclass(frozen=True)
class DaySums:
    """One unit's counted intervals of one trading day. A sum is None if an input to it is missing."""

    unit: str
    day: date
    intervals: int
    gesq: Decimal | None
    acq: Decimal | None
    earned: Decimal | None


@dataclass(frozen=True)
class DayAmount(DaySums):
    rate: Fraction | None = None
    starts: Fraction = Fraction(0)  # The starts and stops that are in the rate.
    surplus: Decimal = ZERO  # What the intervals that are left out earned above the rate.
    set_off: Decimal = ZERO
    amount: Decimal | None = None  # None under pooled totals, whose days share one floor.

    @property
    def cost(self) -> Fraction | None:
        return None if self.rate is None or self.acq is None else self.rate * Fraction(self.acq)


@dataclass(frozen=True)
class UnitAmount:
    """A unit with its own rate, or all the units that share pooled totals."""

    units: list[str]
    source: str  # One of TOTALS, POOLED, STATEMENT and NO_COSTS.
    claimed: dict[str, Fraction]
    allowed: dict[str, Fraction]
    gesq: Decimal | None
    acq: Decimal | None
    earned: Decimal | None
    rate: Fraction | None  # Under a statement, before a day's starts and stops.
    days: list[DayAmount]
    amount: Decimal | None
    version_id: int | None = None  # Of the cost statement.

    @property
    def unit(self) -> str:
        """As an award names it: empty for pooled totals."""
        return "" if self.source == POOLED else self.units[0]

    @property
    def name(self) -> str:
        return ", ".join(self.units)

    @property
    def allowed_total(self) -> Fraction:
        return sum(self.allowed.values(), Fraction(0))

    @property
    def set_off(self) -> Decimal:
        return sum((day.set_off for day in self.days), ZERO)


@dataclass(frozen=True)
class AppliedCut:
    id: int
    before: Fraction
    after: Fraction


@dataclass(frozen=True)
class Working:
    """Every step from the costs and the quantity to the amount."""

    units: list[UnitAmount]
    cuts: list[AppliedCut] = field(default_factory=list)  # Only those that lower something.

    @property
    def days(self) -> list[DayAmount]:
        return [day for unit in self.units for day in unit.days]

    @property
    def amount(self) -> Decimal | None:
        return total_of(unit.amount for unit in self.units)


def total_of(values: Iterable[Decimal | None]) -> Decimal | None:
    """None if there is no value, or if one is missing."""
    listed = list(values)
    known = [value for value in listed if value is not None]
    with localcontext(EXACT):
        return sum(known, Decimal(0)) if known and len(known) == len(listed) else None


def cost_rate(costs: Decimal | Fraction, gesq: Decimal) -> Fraction:
    return Fraction(costs) / Fraction(gesq) if gesq > 0 else Fraction(0)


def amount_at(rate: Fraction, acq: Decimal, earned: Decimal) -> Steps:
    """rate × Σ ACQ − Σ (ACQ × price), not below 0, rounded half up to the centavo, once."""
    cost = rate * Fraction(acq)
    return Steps(rate, cost, Fraction(earned), round_half_up(max(Fraction(0), cost - Fraction(earned)), 2))


def amount_after(
    set_off: Decimal, rate: Fraction | None, acq: Decimal | None, earned: Decimal | None
) -> Decimal | None:
    if rate is None or acq is None or earned is None:
        return None
    return max(amount_at(rate, acq, earned).amount - set_off, ZERO)


def surplus_of(left_out: Iterable[tuple[Decimal, Decimal]], rate: Fraction) -> Decimal:
    """What those of the intervals that earned more than the rate earned above it."""
    gains = (Fraction(acq) * (Fraction(price) - rate) for acq, price in left_out if price > rate)
    return round_half_up(sum(gains, Fraction(0)), 2)


def _rate(pool: Pool, basis: Basis, gesq: Decimal | None) -> Fraction | None:
    if pool.source == NO_COSTS:
        return None
    if pool.source != STATEMENT:
        return None if gesq is None else cost_rate(sum(map(pool.allowed, COSTS), Fraction(0)), gesq)
    if gesq is not None and gesq > 0:  # These have the claim's own cuts in them, and the statement's.
        return cost_rate(pool.allowed("fuel") + pool.allowed("vom"), gesq)
    statement = basis.statement_of(next(iter(pool.intervals)))
    assert statement is not None
    return sum(statement.allowed_rates.values(), Fraction(0))


def _day(sums: DaySums, pool: Pool, rate: Fraction | None, basis: Basis, left_out: LeftOut) -> DayAmount:
    starts = sum(
        (part.allowed for part in pool.parts if part.start and trading_day(part.start.slot) == sums.day),
        Fraction(0),
    )
    if starts and rate is not None:
        rate = None if sums.gesq is None else rate + cost_rate(starts, sums.gesq)
    surplus = ZERO if rate is None else surplus_of(left_out.get((sums.unit, sums.day), []), rate)
    wanted = sum((own.amount for own in basis.set_offs if (own.unit, own.day) == (sums.unit, sums.day)), ZERO)
    set_off = min(wanted, surplus)
    amount = None if pool.source == POOLED else amount_after(set_off, rate, sums.acq, sums.earned)
    return DayAmount(**vars(sums), rate=rate, starts=starts, surplus=surplus, set_off=set_off, amount=amount)


def _unit(pool: Pool, sums: list[DaySums], basis: Basis, left_out: LeftOut) -> UnitAmount:
    gesq, acq = total_of(day.gesq for day in sums), total_of(day.acq for day in sums)
    earned = total_of(day.earned for day in sums)
    rate = _rate(pool, basis, gesq)
    days = [_day(day, pool, rate, basis, left_out) for day in sums]
    if pool.source == POOLED:
        amount = amount_after(sum((day.set_off for day in days), ZERO), rate, acq, earned)
    else:
        amount = total_of(day.amount for day in days)
    units = list(pool.intervals)
    statement = basis.statement_of(units[0]) if pool.source == STATEMENT else None
    return UnitAmount(
        units=units,
        source=pool.source,
        claimed={cost: pool.claimed(cost) for cost in COSTS},
        allowed={cost: pool.allowed(cost) for cost in COSTS},
        gesq=gesq,
        acq=acq,
        earned=earned,
        rate=rate,
        days=days,
        amount=amount,
        version_id=statement.version_id if statement else None,
    )


def energy_by_unit(days: list[DaySums]) -> dict[str, Decimal]:
    """Σ GESQ of each unit for which it is known."""
    sums = {
        unit: total_of(day.gesq for day in days if day.unit == unit) for unit in {day.unit for day in days}
    }
    return {unit: gesq for unit, gesq in sums.items() if gesq is not None}


def work_out(days: list[DaySums], basis: Basis, metering: Metering, left_out: LeftOut) -> Working:
    """Each unit and trading day by itself. `days` are the sums over `basis.counted`."""
    pools = costs.pools(basis.counted, basis, energy_by_unit(days), metering)
    no_energy = {(day.unit, day.day) for day in days if day.gesq is not None and day.gesq <= 0}
    for pool in pools:
        pool.parts = [
            part
            for part in pool.parts
            if not (part.start and (part.start.unit, trading_day(part.start.slot)) in no_energy)
        ]
    cuts = [AppliedCut(cut.id, *costs.apply_cut(cut, pools, metering)) for cut in basis.cuts]
    units = [
        _unit(pool, [day for day in days if day.unit in pool.intervals], basis, left_out) for pool in pools
    ]
    return Working(units, [cut for cut in cuts if cut.after < cut.before])


def four_totals(
    working: Working, basis: Basis, metering: Metering
) -> tuple[dict[str, Decimal], dict[str, Decimal]] | None:
    """The costs that the claim stands on, as claimed and as allowed; None while they are not known.

    They include the totals that wait with unconfirmed intervals. A statement's part is rounded down, so
    that its claims together never show more than it holds.
    """
    waiting = costs.pools(basis.unconfirmed, basis, {}, metering)
    waiting = [pool for pool in waiting if pool.source not in (STATEMENT, NO_COSTS)]
    for cut in basis.cuts:
        costs.apply_cut(cut, waiting, metering)
    unknown = any(unit.source == STATEMENT and unit.gesq is None for unit in working.units)
    if unknown or not (basis.totals or any(unit.source == STATEMENT for unit in working.units)):
        return None
    claimed, allowed = {}, {}
    for cost in COSTS:
        claimed[cost] = _floor(
            [unit.claimed[cost] for unit in working.units] + [pool.claimed(cost) for pool in waiting]
        )
        allowed[cost] = _floor(
            [unit.allowed[cost] for unit in working.units] + [pool.allowed(cost) for pool in waiting]
        )
    return claimed, allowed


def _floor(amounts: list[Fraction]) -> Decimal:
    return from_centavos(sum(amounts, Fraction(0)) * 100 // 1)
