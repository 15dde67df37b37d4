"""Which trading days have which kind of file."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from django.db.models import Q

from addcom.core import clock
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.models import Import, RegionDay
from addcom.market.rules import runs
from addcom.market.rules.events import UNKNOWN
from addcom.market.rules.intervals import days_between, first_slot, last_slot, trading_day
from addcom.market.rules.runs import Run

LISTS = {"MOT": "MOT list", "MRU": "MRU list"}
SERIES = {
    **{kind: LAYOUTS[kind].label for kind in ("advisories", "prices", "constrained_on")},
    **LISTS,
    **{
        kind: LAYOUTS[kind].label
        for kind in ("instructions", "generation", "contracts", "snapshots", "consumption", "forecasts")
    },
}
NAMED_BY_DAYS = ("constrained_on", "dispatch", "instructions")
DAYS_IN_NAME = re.compile(r"_(20\d{6})(?:-(20\d{6}))?\.\w+$")


def _short(first: date, last: date) -> str:
    """8 Jun, 8–14 Jun or 28 May–3 Jun: the page gives the year."""
    start = (
        "" if first == last else f"{first.day}–" if first.month == last.month else f"{first.day} {first:%b}–"
    )
    return f"{start}{last.day} {last:%b}"


@dataclass(frozen=True)
class Series:
    label: str
    days: list[tuple[date, str]]  # Each day is loaded, partial, missing or ahead.

    def stretches(self, state: str) -> str:
        chosen = runs.merge((first_slot(day), last_slot(day)) for day, found in self.days if found == state)
        return ", ".join(_short(trading_day(first), trading_day(last)) for first, last in chosen)

    @property
    def missing(self) -> str:
        return self.stretches("missing")

    @property
    def partial(self) -> str:
        return self.stretches("partial")


def _named_days(name: str) -> list[Run]:
    """A list can have no rows for a day that it covers. The operator's file names give those days."""
    if found := DAYS_IN_NAME.search(name):
        with suppress(ValueError):
            first, last = date.fromisoformat(found[1]), date.fromisoformat(found[2] or found[1])
            return [(first_slot(first), last_slot(last))] if first <= last else []
    return []


def calendar(first: date, last: date) -> list[Series]:
    near = Q(first__lte=last_slot(last), last__gte=first_slot(first)) | Q(kind__in=NAMED_BY_DAYS)
    covered: dict[str, list[Run]] = defaultdict(list)
    for kind, name, conditions, days in (
        Import.objects.current().filter(near).values_list("kind", "name", "conditions", "days")
    ):
        named = [key for key in LISTS if name.rpartition("/")[2].upper().startswith(key)]
        for series in (conditions or named) if kind == "dispatch" else [kind]:
            covered[series] += days + (_named_days(name) if kind in NAMED_BY_DAYS else [])
    marks = RegionDay.objects.filter(day__range=(first, last), marks__contains=UNKNOWN)
    gaps, today = set(marks.values_list("day", flat=True)), clock.today()

    def state(series: str, day: date) -> str:
        if any(start <= first_slot(day) <= end for start, end in covered[series]):
            return "partial" if series == "prices" and day in gaps else "loaded"
        return "missing" if day < today else "ahead"

    return [
        Series(label, [(day, state(series, day)) for day in days_between(first, last)])
        for series, label in SERIES.items()
    ]
