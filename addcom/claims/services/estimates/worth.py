"""What unclaimed intervals are worth: their stored quantities at each unit's rate."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from urllib.parse import urlencode

from django.db.models import BooleanField, Count, ExpressionWrapper, Max, Min, Q, QuerySet, Sum

from addcom.accounts.models import User
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import Doubt
from addcom.claims.rules import amount, quantity
from addcom.claims.services.entitlements import finding
from addcom.claims.services.estimates import quantities
from addcom.claims.services.estimates.rates import Rates

ALIKE = ("participant_id", "unit", "condition", "doubt", "dismissed", "estimated", "rough")


class Figures(NamedTuple):
    """What a total needs of an entitlement, or of several `rows` that are alike and get no pesos."""

    participant_id: int
    unit: str
    condition: str
    doubt: str
    dismissed: bool
    estimated: bool
    rough: bool
    day: date
    file_by: date
    unclaimed_count: int
    mwh: Decimal | None
    earned: str
    rows: int = 1


@dataclass
class Total:
    """`mwh` and `amount` add up the rows that have a figure, and are None if none has."""

    rows: int = 0
    intervals: int = 0
    nearest: date | None = None
    mwh: Decimal | None = None
    amount: Decimal | None = None
    rough: int = 0  # Rows in which a figure of other days stands in.
    pending: int = 0  # Rows that the job has not reached yet.
    no_rate: int = 0
    no_data: int = 0

    @property
    def incomplete(self) -> bool:
        return bool(self.pending or self.no_rate or self.no_data)


def figures_of(rows: QuerySet[Entitlement], rates: Rates) -> list[Figures]:
    """Have the database add up what it can. Only a row that gets pesos is read by itself, for its floor."""
    alike = rows.order_by().annotate(unpriced=ExpressionWrapper(Q(earned=""), BooleanField()))
    groups = alike.values_list("unpriced", *ALIKE).annotate(
        Min("day"), Min("file_by"), Sum("unclaimed_count"), Sum("mwh"), Max("earned"), Count("pk")
    )
    found, valued = [], set()
    for unpriced, *values in groups:
        group = Figures._make(values)
        if unpriced or not rates.of(group.participant_id, group.unit):
            found.append(group)
        else:
            valued.add((group.participant_id, group.unit))
    priced = rows.order_by().filter(unit__in={unit for _, unit in valued}).exclude(earned="")
    columns = [*ALIKE, "day", "file_by", "unclaimed_count", "mwh", "earned"]
    return found + [Figures(*values) for values in priced.values_list(*columns) if values[:2] in valued]


def amount_of(row: Entitlement, rates: Rates) -> Decimal | None:
    return total_of([row], rates).amount


def total_of(rows: Iterable[Figures | Entitlement], rates: Rates) -> Total:
    """Add up rows. Each unit and day of a condition is worked out by itself, as in a claim."""
    total = Total()
    days: dict[tuple[object, ...], tuple[Fraction, Decimal, Decimal]] = {}
    for row in rows:
        count = row.rows if isinstance(row, Figures) else 1
        total.rows += count
        total.intervals += row.unclaimed_count
        total.nearest = min(row.file_by, total.nearest or date.max)
        total.rough += count if row.rough else 0
        if row.mwh is not None:
            total.mwh = (total.mwh or 0) + row.mwh
        if row.mwh is None or not row.earned:
            total.no_data += count if row.estimated else 0
            total.pending += 0 if row.estimated else count
        elif known := rates.of(row.participant_id, row.unit):
            key = (row.participant_id, row.unit, row.day, row.condition)
            _, mwh, earned = days.get(key, (None, 0, 0))
            days[key] = known.rate, mwh + row.mwh, quantity.EXACT.add(earned, Decimal(row.earned))
        else:
            total.no_rate += count
    if days:
        total.amount = sum((amount.day_amount(*day) for day in days.values()), Decimal(0))
    return total


def add_up(totals: Iterable[Total]) -> Total:
    whole = Total()
    for total in totals:
        for name in ("rows", "intervals", "mwh", "amount", "rough", "pending", "no_rate", "no_data"):
            if (value := getattr(total, name)) is not None:
                setattr(whole, name, (getattr(whole, name) or 0) + value)
    return whole


def rests_on(row: Entitlement, rates: Rates) -> str:
    """Name the inputs of a row's estimate. One that served only some intervals says how many."""
    if not row.rests_on:
        return "Being estimated"
    parts = [
        words
        if row.rests_on[name] == row.unclaimed_count
        else f"{words} ({row.rests_on[name]} of {row.unclaimed_count})"
        for name, words in quantities.BASES.items()
        if name in row.rests_on
    ]
    known = rates.of(row.participant_id, row.unit)
    text = "; ".join([*parts, known.source if known else "no cost given"])
    return text[0].upper() + text[1:]


@dataclass(frozen=True)
class UnitWorth:
    """A unit's unclaimed rows of one condition. `doubt` is empty for true entitlements."""

    unit: str
    condition: str
    doubt: str
    total: Total
    rate_source: str

    @property
    def reason(self) -> str:
        return Doubt(self.doubt).label if self.doubt else ""

    @property
    def query(self) -> str:
        """The filters that pick its rows from the list of entitlements."""
        certainty = {"doubt": self.doubt} if self.doubt else {"certainty": "certain"}
        return urlencode({"unit": self.unit, "condition": self.condition, **certainty})


@dataclass(frozen=True)
class PeriodWorth:
    period: str
    units: list[UnitWorth]
    entitled: Total
    possible: Total


def by_unit(rows: Iterable[Figures | Entitlement], rates: Rates) -> list[UnitWorth]:
    groups: dict[tuple[int, str, str, str], list[Figures | Entitlement]] = defaultdict(list)
    for row in rows:
        groups[row.participant_id, row.unit, row.condition, row.doubt].append(row)
    found = []
    for (participant_id, unit, condition, doubt), own in groups.items():
        known = rates.of(participant_id, unit)
        found.append(UnitWorth(unit, condition, doubt, total_of(own, rates), known.source if known else ""))
    return sorted(found, key=lambda line: (bool(line.doubt), line.total.nearest, line.unit, line.condition))


def for_period(user: User, period: str) -> PeriodWorth:
    """Value what the user can still file for a billing period, without reading the interval store."""
    rates = Rates()
    waiting = finding.claimable(user).in_period(period).filter(finding.in_time(), dismissed=False)
    rows = figures_of(waiting, rates)
    return PeriodWorth(
        period,
        by_unit(rows, rates),
        entitled=total_of((row for row in rows if not row.doubt), rates),
        possible=total_of((row for row in rows if row.doubt), rates),
    )
