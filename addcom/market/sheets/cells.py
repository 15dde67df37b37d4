"""Reads one cell. Each function turns trimmed text, which is never blank, into a value."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any

from addcom.market.rules.intervals import end_time, slot_before
from addcom.market.sheets import limits, times
from addcom.market.sheets.faults import Fault, shown
from addcom.market.sheets.style import Style

Reader = Callable[[str, Style], Any]
TOTALS = {"total", "totals", "subtotal", "subtotals", "grandtotal", "dailytotal"}
LEFT_BY_A_SPREADSHEET = {
    r"#(?:N/A|[A-Z/0]+[!?]|UNCALCULATED FORMULA)|#{3,}": "an error that a spreadsheet shows",
    r"\d(?:[.,]\d+)?E\+\d\d": "a long number that a spreadsheet has rounded",
    r'(?i)-do-|ditto|"|′′': "a mark for the cell above",
}


@dataclass(frozen=True)
class Column:
    header: str
    read: Reader
    to: str = ""  # Its name in the store, if that differs.
    optional: bool = False  # The file may lack the column.
    blank: bool = False  # A cell may be blank.
    dash_is_zero: bool = False
    contrary: str = ""  # A pattern for the words that, in a cell that is not read, turn its meaning.
    also: tuple[str, ...] = ()  # Patterns for its other headings, as `squash` leaves them. The best first.

    @property
    def target(self) -> str:
        return self.to or self.header

    @property
    def names(self) -> tuple[str, ...]:
        """The patterns for its headings. Its own name comes first, unless one of the others covers it."""
        own = squash(self.header)
        return self.also if any(re.fullmatch(pattern, own) for pattern in self.also) else (own, *self.also)

    @property
    def words(self) -> list[str]:
        return list(self.read.meanings) if isinstance(self.read, Choice) else []


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """Strip a name of its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def is_code(text: str) -> bool:
    """Tell whether `code` would take this text as it is."""
    is_tidy = (
        text == " ".join(text.split()) and text.isprintable() and unicodedata.is_normalized("NFKC", text)
    )
    is_fit = 0 < len(text) <= limits.CODE_CHARACTERS and not text.startswith('="')
    return is_tidy and is_fit and not any(re.fullmatch(pattern, text) for pattern in LEFT_BY_A_SPREADSHEET)


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """Tell whether a cell that stands where a code should marks its row as a total."""
    return len(text) <= limits.CODE_CHARACTERS and squash(text) in TOTALS


def code(text: str, style: Style) -> str:
    tidy = re.sub(" +", " ", unicodedata.normalize("NFKC", text))
    for pattern, what in LEFT_BY_A_SPREADSHEET.items():
        if re.fullmatch(pattern, tidy):
            raise Fault(f"{shown(text)} is {what}. Write the code itself, as text.")
    if not is_code(tidy):
        raise Fault(f"{shown(text)} is not a code: up to {limits.CODE_CHARACTERS} characters, on one line.")
    if not squash(tidy):
        style.warn(
            f"{shown(tidy)} was read as a code. If it is none, withdraw this import and correct the row"
        )
    return tidy


def prose(text: str, style: Style) -> str:
    if len(text) > limits.TEXT_CHARACTERS:
        raise Fault(f"The text is longer than the limit of {limits.TEXT_CHARACTERS:,} characters.")
    if (
        text.startswith("#")
        and re.fullmatch(next(iter(LEFT_BY_A_SPREADSHEET)), text)
        and style.sheet.is_in_workbook
    ):
        raise Fault(f"{shown(text)} is an error that a spreadsheet shows.")
    return unicodedata.normalize("NFC", " ".join(text.split()))


def number(text: str, style: Style) -> Decimal:
    return style.number(text, 10**12)


def stored_number(text: str, style: Style) -> Decimal:
    """Read a number that the interval store can hold."""
    return style.number(text, 10**9)


def capacity(text: str, style: Style) -> Decimal:
    if (value := stored_number(text, style)) < 0:
        raise Fault(f"A capacity cannot be negative, as {shown(text)} is.")
    return value


def moment(text: str, style: Style) -> datetime:
    return style.in_manila(style.written_time(text))


def interval(text: str, style: Style) -> int:
    end = moment(text, style)
    if end_time(slot := slot_before(end)) != end:
        raise _off_the_grid(text)
    return slot


def _off_the_grid(text: str) -> Fault:
    return Fault(f"{shown(text)} is off the five-minute grid: an interval ends at :00, :05, :10 and so on.")


def day(text: str, style: Style) -> date:
    start = style.written_time(text)
    start = style.in_manila(start) if start.tzinfo else start
    if start.time() != time.min:
        raise Fault(f"{shown(text)} is {start:%H:%M} in Manila, but this column takes a date with no time.")
    return start.date()


def any_day(text: str, style: Style) -> date:
    """Read a date, and drop any time beside it."""
    return moment(text, style).date()


def time_of_day(text: str, style: Style) -> int:
    """Read a time as the minutes from midnight."""
    minutes = times.minutes_of_day(text)
    if minutes % 5:
        raise _off_the_grid(text)
    return minutes


def hour(text: str, style: Style) -> int:
    """Read an hour, which is named by its end: hour 1 runs from 00:00 to 01:00."""
    found = re.fullmatch(r"(?i)(?:h|he|hr|hour)? ?(\d\d?)(?:\.0+|:?00(?::00)?h?)?", text, re.A)
    if not found or not 1 <= int(found[1]) <= 24:
        raise Fault(f"{shown(text)} is not an hour from 1 to 24. Hour 1 is the one that ends at 01:00.")
    return int(found[1])


def interval_number(text: str, style: Style) -> int:
    found = re.fullmatch(r"(?i)(?:i|int|interval)? ?(\d{1,3})(?:\.0+)?", text, re.A)
    if not found or not int(found[1]):
        raise Fault(f"{shown(text)} is not the number of an interval. The first of an hour or a day is 1.")
    return int(found[1])


@dataclass(frozen=True, eq=False)
class Choice:
    """One of a few words, each with the value that it stands for."""

    meanings: Mapping[str, str]

    def __call__(self, text: str, style: Style) -> str:
        for word, meaning in self.meanings.items():
            if squash(word) == squash(text):
                return meaning
        raise Fault(f"{shown(text)} is not one of {', '.join(self.meanings)}.")


def one_of(*words: str, **others: str) -> Choice:
    return Choice({word: word for word in words} | others)


NUMBERS = (number, stored_number, capacity)
TIMES = (moment, interval, day, any_day)
PARTS_OF_A_DAY = (time_of_day, hour, interval_number)
