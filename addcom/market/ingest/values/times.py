"""Dates and times as people write them. Whatever is not stated is refused, never filled in."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import partial

from addcom.market.ingest.notes import Fault, shown
from addcom.market.rules.intervals import YEARS

MANILA_OFFSET = timedelta(hours=8)
SERIAL_EPOCH = datetime(1899, 12, 30)
MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split()  # noqa: SIM905

_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? )?"
_DAY, _NAME, _YEAR = r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?", r"(?P<name>[A-Z]{3,9})\.?", r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?:(?:T|,? (?:AT |- )?|_)(?P<hour>\d\d?)"
    r"(?:[:.H]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?H?)?"
    r"(?: ?(?P<half>[AP])\.? ?M\.?)?"
    r"(?: ?(?P<zone>Z|UTC|GMT|PHT|ASIA/MANILA)?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hours>[01]?\d)(?::?(?P<zone_minutes>[0-5]\d))?)?(?:\[[A-Z/_]+\])?))?"
)
_NUMERIC = re.compile(rf"{_WEEKDAY}(?P<a>\d\d?)(?P<gap>[/.-]) ?(?P<b>\d\d?)(?P=gap) ?{_YEAR}{_CLOCK}", re.A)
_OTHERS = [
    re.compile(_WEEKDAY + pattern + _CLOCK, re.A)
    for pattern in [
        r"(?P<year>\d{4})(?P<gap>[/.-])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[ /.-]?{_NAME},?[ /-]?{_YEAR}",
        rf"{_NAME}[ /-]?{_DAY}(?:, ?|[ /-]){_YEAR}",
        rf"(?P<year>\d{{4}})[ /-]{_NAME}[ /-]{_DAY}",
    ]
]
_RUN_TOGETHER = re.compile(r"(\d{8})(\d{4}(?:\d\d)?)", re.A)
SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d{1,20})?", re.A)
DAY_MINUTES = 24 * 60
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?:[:.H]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>0+))?)?(?: ?H(?:RS?)?)?)?"
    r"(?: ?(?P<half>[AP])\.? ?M\.?)?",
    re.A,
)
_SPAN = re.compile(r".*\d.*?(?: TO | ?[-–] ?)(\d.*)")
_DAY_FRACTION = re.compile(r"0?\.\d{4,20}", re.A)


def _plain(text: str) -> str:
    return " ".join(text[:100].upper().split())


def shows_day_first(text: str) -> bool | None:
    """True for 25/6/2026 and False for 6/25/2026. None if the text does not tell."""
    found = _NUMERIC.fullmatch(_plain(text))
    if found is None or (int(found["a"]) > 12) == (int(found["b"]) > 12):
        return None
    return int(found["a"]) > 12


def _clock(parts: dict[str, str]) -> timedelta:
    """From midnight at the start of the date, as Manila's clock shows it."""
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        if hour > 12 or (hour == 0 and parts["half"] == "P"):
            raise ValueError
        hour = hour % 12 + (12 if parts["half"] == "P" else 0)
    elif parts["hour"] and not parts["minute"]:
        raise ValueError
    clock = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{parts['fraction'] or 0}"))
    if minute > 59 or second > 59 or clock > timedelta(days=1):
        raise ValueError
    if parts.get("sign") or parts.get("zone") in ("Z", "UTC", "GMT"):
        offset = timedelta(hours=int(parts["zone_hours"] or 0), minutes=int(parts["zone_minutes"] or 0))
        clock += MANILA_OFFSET - (-offset if parts["sign"] == "-" else offset)
    return clock


def _written(plain: str, day_first: Callable[[str], bool]) -> datetime:
    if found := _NUMERIC.fullmatch(plain):
        day, month = int(found["a"]), int(found["b"])
        if day != month and not day_first(found["gap"]):
            day, month = month, day
    elif found := next(filter(None, (pattern.fullmatch(plain) for pattern in _OTHERS)), None):
        name = found.groupdict().get("name")
        (month,) = (
            [n for n, m in enumerate(MONTHS, 1) if m.startswith(name)] if name else [int(found["month"])]
        )
        day = int(found["day"])
    else:
        raise ValueError
    year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
    return datetime(year, month, day) + _clock(found.groupdict(""))


def parse(text: str, day_first: Callable[[str], bool]) -> datetime:
    """Manila's wall clock. `day_first` is asked about a date in figures, with the mark between them."""
    plain = _plain(text)
    if together := _RUN_TOGETHER.fullmatch(plain):
        plain = " ".join(together.groups())
    try:
        if SERIAL.fullmatch(plain):
            moment = SERIAL_EPOCH + timedelta(seconds=round(Decimal(plain.replace(",", ".")) * 86400))
        else:
            moment = _written(plain, day_first)
    except (ValueError, OverflowError):
        raise Fault(f"{shown(text)} is not a real date or time. Write it like 2026-06-25 14:05.") from None
    if moment.year not in YEARS:
        raise Fault(f"{shown(text)} is outside the years {YEARS[0]} to {YEARS[-1]}.")
    return moment


def minutes_of_day(text: str) -> int:
    """A time with no date, from 00:00 to 24:00. Of a span such as 14:00-14:05, its end."""
    plain = _plain(text)
    span = _SPAN.fullmatch(plain)
    if span and ":" not in span[1] and not re.fullmatch(r"\d{4}H? ?[-–] ?\d{4}H?", plain):
        span = None  # A date.
    found = _TIME_OF_DAY.fullmatch(span[1] if span else plain)
    with suppress(ValueError):
        if _DAY_FRACTION.fullmatch(plain):  # A spreadsheet's time, without its format.
            return round(Decimal(plain) * DAY_MINUTES)
        if found and not (span and kind_of(text) in ("date", "moment")):
            minutes, rest = divmod(_clock(found.groupdict("")), timedelta(minutes=1))
            if not rest:
                return minutes or (DAY_MINUTES if span else 0)
    raise Fault(f"{shown(text)} is not a time of day. Write it like 14:05.")


def kind_of(text: str) -> str:
    """Whether the text is a `date`, a `moment` on a date, a `clock` time or a small `number`. Else empty."""
    plain = _plain(text)
    if re.fullmatch(r"(?:H|HE|HR|HOUR|I|INT|INTERVAL)? ?\d{1,3}(?:\.0+)?", plain):
        return "number"
    for day_first in (False, True):
        with suppress(Fault):
            moment = parse(plain, partial(_always, day_first))
            return "date" if moment.time() == time.min and "24:00" not in plain else "moment"
    ending = _SPAN.fullmatch(plain)
    is_clock = _TIME_OF_DAY.fullmatch(ending[1] if ending else plain) or _DAY_FRACTION.fullmatch(plain)
    return "clock" if is_clock else ""


def _always(day_first: bool, gap: str) -> bool:
    return day_first
