"""The kinds of cell. Each turns trimmed text, which is never blank, into the value to store."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache

from addcom.market.ingest import limits
from addcom.market.ingest.notes import Fault, shown
from addcom.market.ingest.values import times
from addcom.market.ingest.values.conventions import Style
from addcom.market.rules.intervals import end_time, slot_before

FLAGS = ("OK", "PSM", "AP", "SEC", "PEN")
NO_NAMES = {"", "total", "totals", "subtotal", "subtotals", "grandtotal", "dailytotal"}


def squash(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def is_code(text: str) -> bool:
    """Whether `code` would leave this text as it is."""
    tidy = text == text.strip() and text.isprintable() and unicodedata.is_normalized("NFC", text)
    return tidy and 0 < len(text) <= limits.CODE_CHARACTERS and not text.startswith('="')


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """Whether a cell that stands where a code should marks its row as a total."""
    return len(text) <= limits.CODE_CHARACTERS and squash(text) in NO_NAMES - {""}


def code(text: str, style: Style) -> str:
    tidy = unicodedata.normalize("NFC", text.replace("\xa0", " "))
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
    return unicodedata.normalize("NFC", " ".join(text.split()))


def number(text: str, style: Style) -> Decimal:
    return style.number(text)


def capacity(text: str, style: Style) -> Decimal:
    if (value := style.number(text)) < 0:
        raise Fault(f"A capacity cannot be negative, as {shown(text)} is.")
    return value


def moment(text: str, style: Style) -> datetime:
    return style.moment(text)


def interval(text: str, style: Style) -> int:
    end = style.moment(text)
    if end_time(slot := slot_before(end)) != end:
        raise Fault(
            f"{shown(text)} is off the five-minute grid: an interval ends at :00, :05, :10 and so on."
        )
    return slot


def day(text: str, style: Style) -> date:
    start = style.moment(text)
    if start.time() != time.min:
        raise Fault(f"{shown(text)} is {start:%H:%M} in Manila, but this column takes a date with no time.")
    return start.date()


def time_of_day(text: str, style: Style) -> int:
    """Minutes from midnight."""
    minutes = times.minutes_of_day(text)
    if minutes % 5:
        raise Fault(
            f"{shown(text)} is off the five-minute grid: an interval ends at :00, :05, :10 and so on."
        )
    return minutes


def hour(text: str, style: Style) -> int:
    """An hour is named by its end: hour 1 runs from 00:00 to 01:00."""
    found = re.fullmatch(r"(?i)(?:h|he|hr|hour)? ?(\d\d?)(?:\.0+|:?00(?::00)?h?)?", text, re.A)
    if not found or not 1 <= int(found[1]) <= 24:
        raise Fault(f"{shown(text)} is not an hour from 1 to 24. Hour 1 is the one that ends at 01:00.")
    return int(found[1])


def interval_number(text: str, style: Style) -> int:
    found = re.fullmatch(r"(?i)(?:i|int|interval)? ?(\d{1,3})(?:\.0+)?", text, re.A)
    if not found or not int(found[1]):
        raise Fault(f"{shown(text)} is not the number of an interval. The first of an hour or a day is 1.")
    return int(found[1])


def flag(text: str, style: Style) -> str:
    if (name := code(text, style).upper()) not in FLAGS:
        style.notes.add(f"A price flag other than {', '.join(FLAGS)} was kept, and marks no event")
    return name


def is_discrepancy(text: str, style: Style) -> bool:
    return text.upper().startswith("DISCREPANCY")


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


NUMBERS = (number, capacity)
TIMES = (moment, interval, day)
