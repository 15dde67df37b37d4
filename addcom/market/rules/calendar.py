"""Working days, and counting a period from a date."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache

from dateutil.relativedelta import relativedelta

from addcom.core.manila import start_of
from addcom.core.words import counted

ESTIMATED = " (estimated)"  # How the package ends the name of a day that waits for its proclamation.


@cache
def national_holidays(year: int) -> dict[date, str]:
    """List the regular and special non-working days."""
    from holidays.countries.philippines import Philippines

    return dict(Philippines(years=year, language="en_US"))


def last_proclaimed_year() -> int:
    """Give the last year whose proclamation of special days the package has."""
    from holidays.countries.philippines import PhilippinesStaticHolidays

    return max(PhilippinesStaticHolidays.special_public_holidays)


@dataclass(frozen=True)
class Period:
    length: int
    unit: str  # "working day", "business day", "calendar day", "calendar month" or "year"
    clause: str

    def __str__(self) -> str:
        return counted(self.length, self.unit)


@dataclass(frozen=True)
class Day:
    day: date
    number: int | None  # Its place in the count, or None if it was skipped.
    why_skipped: str


@dataclass(frozen=True)
class Deadline:
    """An act is on time until 24:00 on `last_day`."""

    start: date
    last_day: date
    period: Period
    days: tuple[Day, ...] = ()

    @property
    def holidays(self) -> list[Day]:
        """List the weekdays that were skipped."""
        return [entry for entry in self.days if entry.number is None and entry.day.weekday() < 5]


@dataclass(frozen=True)
class Calendar:
    added: Mapping[date, str] = field(default_factory=dict)
    struck: Mapping[date, datetime] = field(default_factory=dict)  # When each was struck out.

    def why_closed(self, day: date, began: datetime | None = None) -> str:
        """Say why a day is no working day. A struck holiday counts for a period that `began` before."""
        if day.weekday() >= 5:
            return "Saturday" if day.weekday() == 5 else "Sunday"
        if day in self.struck and (began is None or self.struck[day] < began):
            return ""
        return self.added.get(day) or national_holidays(day.year).get(day, "")

    def on_or_after(self, day: date) -> date:
        while self.why_closed(day):
            day += timedelta(days=1)
        return day

    def count(self, start: date, period: Period, began: datetime | None = None) -> Deadline:
        """Count from `start`, leaving that date out. Months and years do not move off a weekend."""
        if period.unit in ("year", "calendar month"):
            months = period.length * (12 if period.unit == "year" else 1)
            return Deadline(start, start + relativedelta(months=months), period)
        days, day, number = [], start, 0
        while number < period.length:
            day += timedelta(days=1)
            why = "" if period.unit == "calendar day" else self.why_closed(day, began or start_of(start))
            number += not why
            days.append(Day(day, None if why else number, why))
        return Deadline(start, day, period, tuple(days))
