"""The must-dispatch units of a year, and the standards that they are held to."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from addcom.accounts.models import User
from addcom.compliance.rules.accuracy import Standard
from addcom.compliance.rules.years import year_days
from addcom.market.models import UnitVersion
from addcom.market.rules.conditions import MUST_DISPATCH
from addcom.market.rules.intervals import first_slot, last_slot
from addcom.market.rules.rulebook import Rulebook


@dataclass(frozen=True)
class Spell:
    """Slots over which a unit is must-dispatch and its registration does not change."""

    first: int
    last: int
    participant: str
    region: str
    technology: str
    capacity_mw: Decimal | None  # None if it is not known, or is 0: no error can then be calculated.


Fleet = dict[str, list[Spell]]


def fleet(first: date, last: date, only: str | None = None) -> Fleet:
    """By unit, in order of name and then of time."""
    versions = UnitVersion.objects.filter(
        technology__in=MUST_DISPATCH, first_day__lte=last, last_day__gte=first
    )
    found = defaultdict(list)
    fields = ("unit", "first_day", "last_day", "participant__code", "region", "technology", "capacity_mw")
    rows = (versions if only is None else versions.filter(unit=only)).values_list(*fields)
    for unit, start, end, owner, region, technology, capacity in sorted(rows):
        slots = first_slot(max(first, start)), last_slot(min(last, end))
        found[unit].append(Spell(*slots, owner or "", region, technology, Decimal(capacity or 0) or None))
    return dict(found)


def latest(spells: list[Spell], slot: int) -> Spell:
    """The registration that names the unit's owner and its standard, in a score that runs to `slot`."""
    return next((spell for spell in reversed(spells) if spell.first <= slot), spells[0])


def visible_to(user: User, year: int, until: int, only: str | None = None) -> list[str]:
    """A year's record of a unit belongs to whoever owns the unit at the slot `until` (house)."""
    return [
        unit
        for unit, spells in fleet(*year_days(year), only).items()
        if user.is_operator or latest(spells, until).participant == str(user.organisation)
    ]


def standards(year: int, book: Rulebook) -> dict[str, Standard]:
    """A year keeps the standards in force on its first day (house)."""
    day = year_days(year)[0]
    return {
        name: Standard(book.value(f"mape_{name}", day), book.value(f"perc95_{name}", day))
        for name in MUST_DISPATCH
    }
