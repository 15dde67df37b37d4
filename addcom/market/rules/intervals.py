"""Dispatch intervals, trading days and billing periods.

A *slot* numbers a five-minute interval: the count of five-minute steps from 1970-01-01 00:00 on
Manila's wall clock to the interval's end. Manila has no daylight saving, so slots are evenly spaced.
"""

import re
from datetime import date, datetime, timedelta

from addcom.core.errors import Invalid
from addcom.core.manila import MANILA, long_date

EPOCH = datetime(1970, 1, 1)
STEP = timedelta(minutes=5)
PER_DAY = 288
PERIOD_LAST_DAY = 25
YEARS = range(2000, 2100)


def slot_before(moment: datetime) -> int:
    """The last interval to have ended at `moment`. A naive time is Manila's."""
    if moment.tzinfo:
        moment = moment.astimezone(MANILA).replace(tzinfo=None)
    return (moment - EPOCH) // STEP


def slot_of(interval_end: datetime) -> int:
    if interval_end.year not in YEARS:
        raise Invalid(f"The year {interval_end.year} is outside {YEARS[0]} to {YEARS[-1]}.")
    slot = slot_before(interval_end)
    if end_time(slot).replace(tzinfo=interval_end.tzinfo and MANILA) != interval_end:
        raise Invalid(f"{interval_end:%Y-%m-%d %H:%M:%S} is not the end of a five-minute interval.")
    return slot


def parse_slot(text: str) -> int:
    """From an interval's end in ISO form, such as 2026-06-25 14:05 or 2026-06-25 24:00."""
    clean, midnights = re.subn(r"(?<=[ T])24:00", "00:00", text.strip(), count=1)
    try:
        moment = datetime.fromisoformat(clean)
    except ValueError:
        raise Invalid(f"{text[:40]!r} is not a time like 2026-06-25 14:05.") from None
    return slot_of(moment) + midnights * PER_DAY


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise Invalid(f"{text[:40]!r} is not a date like 2026-06-25.") from None
    if day.year not in YEARS:
        raise Invalid(f"The year {day.year} is outside {YEARS[0]} to {YEARS[-1]}.")
    return day


def end_time(slot: int) -> datetime:
    """The interval's name: its end, on Manila's wall clock."""
    return EPOCH + slot * STEP


def trading_day(slot: int) -> date:
    """The interval that ends at midnight belongs to the day before."""
    return end_time(slot - 1).date()


def first_slot(day: date) -> int:
    return (day - EPOCH.date()).days * PER_DAY + 1


def last_slot(day: date) -> int:
    return first_slot(day) + PER_DAY - 1


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def clock_time(slot: int) -> str:
    """The interval's end within its trading day, from 00:05 to 24:00."""
    hours, minutes = divmod(((slot - 1) % PER_DAY + 1) * 5, 60)
    return f"{hours:02}:{minutes:02}"


def describe(first: int, last: int) -> str:
    """A span in words: 25 Jun 2026, 14:00–15:00."""
    start = f"{long_date(trading_day(first))}, {clock_time(first)}"
    if trading_day(first) != trading_day(last):
        return f"{start} to {long_date(trading_day(last))}, {clock_time(last)}"
    return start if first == last else f"{start}–{clock_time(last)}"


def shift_period(period: str, months: int) -> str:
    year, month = divmod(int(period[:4]) * 12 + int(period[5:]) - 1 + months, 12)
    return f"{year}-{month + 1:02}"


def period_of(day: date) -> str:
    """A billing period runs from the 26th to the 25th and is named by its last month."""
    return shift_period(f"{day:%Y-%m}", int(day.day > PERIOD_LAST_DAY))


def period_days(period: str) -> tuple[date, date]:
    """The first and last trading day of a period."""
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", period):
        raise Invalid(f"{period[:40]!r} is not a billing period like 2026-06.")
    first = date.fromisoformat(f"{shift_period(period, -1)}-{PERIOD_LAST_DAY + 1}")
    return first, date.fromisoformat(f"{period}-{PERIOD_LAST_DAY}")
