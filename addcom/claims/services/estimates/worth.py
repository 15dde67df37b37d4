"""What unclaimed intervals are worth, at the plant's latest rate or at one that its owner gave."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from urllib.parse import urlencode

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import CostStatement, Entitlement
from addcom.claims.models.entitlement import EstimateRate, WhyPossible
from addcom.claims.rules import amount, quantity
from addcom.claims.services.costs import statement_lookup
from addcom.claims.services.estimates import quantities
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.numbers import peso
from addcom.market.models import UnitVersion

EVERY_UNIT = ""
HIGHEST = Decimal(1_000_000)  # Past this it is a month's cost, typed where a rate belongs.


@dataclass(frozen=True)
class KnownRate:
    rate: Fraction  # PhP/MWh
    source: str  # In words.


def _rate_as_last_known(statement: CostStatement) -> Fraction:
    """Work out the rate after staff's cuts, from the database alone: storage may be down."""
    cuts = statement_lookup.cuts_in_force(statement.latest)
    return statement_lookup.costs_with(statement.latest, cuts, statement.loaded_mwh).rate


def given_by(participant_id: int) -> dict[str, Decimal]:
    return dict(EstimateRate.objects.filter(participant_id=participant_id).values_list("unit", "rate"))


class Rates:
    """Reads each participant's rates once. With `instead`, every unit has that rate."""

    def __init__(self, instead: Decimal | None = None) -> None:
        self._instead = None if instead is None else KnownRate(Fraction(instead), f"{peso(instead)}/MWh")
        self._by_participant: dict[int, dict[str, KnownRate]] = {}
        self.of_statement = cache(_rate_as_last_known)

    def latest(self, participant_id: int) -> dict[str, KnownRate]:
        """Find each unit's rate in its latest cost statement."""
        statements = CostStatement.objects.filter(participant_id=participant_id).order_by("period", "pk")
        chosen = {unit: own for own in statements for unit in own.units}
        return {
            unit: KnownRate(self.of_statement(own), f"the cost statement for {own.period}")
            for unit, own in chosen.items()
        }

    def of(self, participant_id: int, unit: str) -> KnownRate | None:
        if self._instead:
            return self._instead
        if participant_id not in self._by_participant:
            given = {
                code: KnownRate(Fraction(rate), f"the owner's figure of {peso(rate)}/MWh")
                for code, rate in given_by(participant_id).items()
            }
            self._by_participant[participant_id] = given | self.latest(participant_id)
        known = self._by_participant[participant_id]
        return known.get(unit) or known.get(EVERY_UNIT)


@writing()
def save(user: User, rates: Mapping[str, Decimal | None]) -> None:
    """Store rates by unit, or for `EVERY_UNIT`. None removes one; a unit not named keeps its own."""
    require(user, Role.PARTICIPANT)
    assert user.organisation is not None
    own = {EVERY_UNIT, *UnitVersion.objects.visible_to(user).values_list("unit", flat=True)}
    before, changes = given_by(user.organisation.pk), {}
    for unit, rate in rates.items():
        if unit not in own:
            raise Invalid(f"{unit} is not a unit registered to {user.organisation}.")
        if rate is not None and not 0 < rate <= HIGHEST:
            raise Invalid(f"A cost per MWh must be above 0, and at most {peso(HIGHEST)}.")
        if rate != before.get(unit):
            changes[unit] = rate
    if changes:
        EstimateRate.objects.filter(participant=user.organisation, unit__in=changes).delete()
        EstimateRate.objects.bulk_create(
            EstimateRate(participant=user.organisation, unit=unit, rate=rate)
            for unit, rate in changes.items()
            if rate is not None
        )
        each = (f"{unit or 'any unit'}: {peso(rate) if rate else 'none'}" for unit, rate in changes.items())
        text = f"Set the cost per MWh for estimates ({'; '.join(each)})"
        audit.record(user, user.organisation, "estimate_rate", text)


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


def amount_of(row: Entitlement, rates: Rates) -> Decimal | None:
    return total_of([row], rates).amount


def total_of(rows: Iterable[Entitlement], rates: Rates) -> Total:
    """Add up rows. Each unit and day of a condition is worked out by itself, as in a claim."""
    total = Total()
    days: dict[tuple[object, ...], tuple[Fraction, Decimal, Decimal]] = {}
    for row in rows:
        total.rows += 1
        total.intervals += row.unclaimed_count
        total.nearest = min(row.file_by, total.nearest or date.max)
        total.rough += row.rough
        if row.mwh is not None:
            total.mwh = (total.mwh or 0) + row.mwh
        if row.mwh is None or not row.earned:
            total.no_data += row.estimated
            total.pending += not row.estimated
        elif known := rates.of(row.participant_id, row.unit):
            key = (row.participant_id, row.unit, row.day, row.condition)
            _, mwh, earned = days.get(key, (None, 0, 0))
            days[key] = known.rate, mwh + row.mwh, quantity.EXACT.add(earned, Decimal(row.earned))
        else:
            total.no_rate += 1
    if days:
        total.amount = sum((amount.day_amount(*day) for day in days.values()), Decimal(0))
    return total


def totals_of(rows: list[Entitlement], rates: Rates) -> dict[str, Total]:
    """Add up the `entitled` rows and the `possible` ones apart."""
    return {
        "entitled": total_of((row for row in rows if not row.possible), rates),
        "possible": total_of((row for row in rows if row.possible), rates),
    }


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
        return WhyPossible(self.doubt).label if self.doubt else ""

    @property
    def query(self) -> str:
        """Give the filters that pick its rows from the list of entitlements."""
        certainty = {"doubt": self.doubt} if self.doubt else {"certainty": "certain"}
        return urlencode({"unit": self.unit, "condition": self.condition, **certainty})


def by_unit(rows: Iterable[Entitlement], rates: Rates) -> list[UnitWorth]:
    groups: dict[tuple[int, str, str, str], list[Entitlement]] = defaultdict(list)
    for row in rows:
        groups[row.participant_id, row.unit, row.condition, row.doubt].append(row)
    found = []
    for (participant_id, unit, condition, doubt), own in groups.items():
        known = rates.of(participant_id, unit)
        found.append(UnitWorth(unit, condition, doubt, total_of(own, rates), known.source if known else ""))
    return sorted(found, key=lambda line: (bool(line.doubt), line.total.nearest, line.unit, line.condition))
