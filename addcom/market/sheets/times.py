"""Reads dates and times as people write them. Whatever is not stated is refused, never filled in."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from addcom.core.manila import MANILA
from addcom.market.sheets.faults import Fault, shown

MONTH_FIRST, DAY_FIRST, YEAR_FIRST = ORDERS = ("month-first", "day-first", "year-first")
SERIAL_EPOCHS = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}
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
_ORDER_WORDS = {
    MONTH_FIRST: r"\bmm?[/.-]?dd?[/.-]?y(y|\b)|\bmonth first",
    DAY_FIRST: r"\bdd?[/.-]?mm?[/.-]?y(y|\b)|\bday first",
    YEAR_FIRST: r"\byy?[/.-]mm?[/.-]d|\byear first",
}
_OFFSET = re.compile(r"(?:UTC|GMT|Z)? ?(?:([+-]?) ?([01]?\d)(?::?([0-5]\d))?)?")
_DAY_FRACTION = re.compile(r"0?\.\d{4,20}", re.A)


def _plain(text: str) -> str:
    return " ".join(text[:100].upper().split())


def order_in(texts: Iterable[str]) -> str:
    """Return the order of dates that headings or titles state, as dd/mm/yyyy does, if they agree on one."""
    joined = " ".join(texts).lower().replace("_", " ")
    found = [order for order, words in _ORDER_WORDS.items() if re.search(words, joined)]
    return found[0] if len(found) == 1 else ""


def zone_named(name: str) -> tzinfo | None:
    """Return the zone that is called UTC, GMT+8, PHT or Asia/Tokyo. PST is the Philippines' own."""
    plain = _plain(name)
    if re.fullmatch(r"PHT|PH?ST|(LOCAL|(ASIA/)?MANILA|PHILIPPINES?|PH)(( STANDARD)? TIME)?", plain):
        return MANILA
    if plain and (offset := _OFFSET.fullmatch(plain)):
        return _offset(*offset.groups(""))
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def is_zone(text: str) -> bool:
    """Tell a time zone from a zone of the grid, such as 2 or North."""
    return not text.isdigit() and zone_named(text) is not None


def _offset(sign: str, hours: str, minutes: str) -> tzinfo:
    ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1)
    return MANILA if ahead == timedelta(hours=8) else timezone(ahead)


def _clock(parts: dict[str, str]) -> timedelta:
    """Return the time from midnight at the start of the date."""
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
    return clock


def _moment(year: str, month: str | int, day: str, parts: dict[str, str]) -> datetime:
    moment = datetime(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)) + _clock(parts)
    if parts["sign"] or parts["zone"] in ("Z", "UTC", "GMT"):
        return moment.replace(tzinfo=_offset(parts["sign"], parts["zone_hours"], parts["zone_minutes"]))
    return moment.replace(tzinfo=MANILA) if parts["zone"] else moment


def readings(text: str, counts_from_1904: bool = False) -> dict[str, datetime]:
    """Return what a date in figures means in each order that fits it. Any other date has the order ""."""
    plain, found = _plain(text), {}
    if together := _RUN_TOGETHER.fullmatch(plain):
        plain = " ".join(together.groups())
    if SERIAL.fullmatch(plain):
        seconds = round(Decimal(plain.replace(",", ".")) * 86400)
        return {"": SERIAL_EPOCHS[counts_from_1904] + timedelta(seconds=seconds)}
    if figures := _NUMERIC.fullmatch(plain):
        a, b, c = figures["a"], figures["b"], figures["year"]
        ways = {MONTH_FIRST: (c, a, b), DAY_FIRST: (c, b, a)}
        if len(a) == len(c) == 2:
            ways[YEAR_FIRST] = (a, b, c)
        for order, way in ways.items():
            with suppress(ValueError, OverflowError):
                found[order] = _moment(*way, figures.groupdict(""))
    elif spelt := next(filter(None, (pattern.fullmatch(plain) for pattern in _OTHERS)), None):
        parts = spelt.groupdict("")
        named = (number for number, name in enumerate(MONTHS, 1) if name.startswith(parts["name"]))
        with suppress(ValueError, OverflowError):
            found[""] = _moment(parts["year"], parts.get("month") or next(named, 0), parts["day"], parts)
    return found


def minutes_of_day(text: str) -> int:
    """Read a time with no date, from 00:00 to 24:00. Of a span such as 14:00-14:05, its end."""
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
    """Tell whether the text is a `date`, a `moment` on a date, a `clock` time or a small `number`."""
    plain = _plain(text)
    if re.fullmatch(r"(?:H|HE|HR|HOUR|I|INT|INTERVAL)? ?\d{1,3}(?:\.0+)?", plain):
        return "number"
    for moment in readings(plain).values():
        return "date" if moment.time() == time.min and "24:00" not in plain else "moment"
    ending = _SPAN.fullmatch(plain)
    is_clock = _TIME_OF_DAY.fullmatch(ending[1] if ending else plain) or _DAY_FRACTION.fullmatch(plain)
    return "clock" if is_clock else ""
