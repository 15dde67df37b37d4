"""Telling that two spellings are one bank reference, once a spreadsheet took it for a number or a date."""

import re
import unicodedata
from decimal import Decimal
from itertools import combinations
from typing import Generic, TypeVar

Found = TypeVar("Found")
SPREADSHEET_DIGITS = 15  # A spreadsheet keeps this many digits of a number, and fills the rest with zeros.
STORED_DIGITS = 17  # A workbook may write up to this many.
WHOLE_NUMBER = re.compile(r"\+?(\d+|\d{1,3}(?:,\d{3})+|\d{1,3}(?:\.\d{3}){2,})(?:[.,]0{1,2}|\.0+)?", re.A)
WITH_EXPONENT = re.compile(r"(\d+(?:[.,]\d+)?)e\+?(\d{1,2})", re.A)
SHORTENED = re.compile(r"\d(?:[.,]\d+e\+?|e\+)\d{1,2}", re.A)  # As a spreadsheet writes it; 12E45 is not.
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE_PART = rf"(?:\d{{1,4}}|{'|'.join(MONTHS)})"
LIKE_A_DATE = re.compile(rf"({DATE_PART}[-/]{DATE_PART}(?:[-/]{DATE_PART})?)(?:t?00:00(?::00)?)?", re.A)


def fold(reference: str) -> str:
    """Without its case and spaces."""
    return "".join(reference.casefold().split())


def _unwrapped(reference: str) -> str:
    """Folded, and without the marks that tell a spreadsheet to keep a cell as text."""
    return fold(unicodedata.normalize("NFKC", reference)).removeprefix("=").strip("'\"’")


def bare(reference: str) -> str:
    """One spelling for 000123000, 123000.0, 123,000 and 1.23E+05."""
    text = _unwrapped(reference)
    if whole := WHOLE_NUMBER.fullmatch(text):
        return re.sub(r"\D", "", whole[1]).lstrip("0") or "0"
    if WITH_EXPONENT.fullmatch(text):
        return f"{Decimal(text.replace(',', '.')):f}"
    return text


def _digits_kept(reference: str) -> int:
    return sum(character.isdigit() for character in _unwrapped(reference).partition("e")[0])


def has_lost_digits(reference: str) -> bool:
    """Whether it is like 1.23E+11, which a thousand million references would give."""
    return bool(SHORTENED.fullmatch(_unwrapped(reference))) and _digits_kept(reference) < len(bare(reference))


def _date_parts(reference: str) -> list[int]:
    """The day, the month and the year of its century, the lowest first. Empty if it is like no date."""
    found = LIKE_A_DATE.fullmatch(_unwrapped(reference))
    parts = re.split("[-/]", found[1]) if found else []
    return sorted(MONTHS.index(part) + 1 if part in MONTHS else int(part) % 2000 for part in parts)


def what_is_left(reference: str) -> str:
    """If it has been mangled, the original has this among its `manglings`."""
    if parts := _date_parts(reference):
        return f"date {parts}"
    if has_lost_digits(reference):
        return f"{_digits_kept(reference)} digits of {bare(reference)}"
    return bare(reference)


def manglings(reference: str) -> set[str]:
    """What could be left of it once its last digits are lost, or it is rewritten as a date."""
    if parts := _date_parts(reference):  # A spreadsheet reorders the parts, and adds or hides the year.
        return {f"date {list(some)}" for size in (2, 3) for some in combinations(parts, size)}
    digits = bare(reference)
    if not (digits.isascii() and digits.isdigit()):
        return set()
    number, found = int(digits), set()
    for kept in range(1, min(len(digits), STORED_DIGITS + 1)):
        step = 10 ** (len(digits) - kept)
        for short in (number // step * step, (number + step // 2) // step * step):
            found.add(f"{kept} digits of {short}")
            if kept == SPREADSHEET_DIGITS:
                found.add(str(short))
    if len(digits) > SPREADSHEET_DIGITS:  # As a workbook stores it, in binary.
        found |= {f"{float(number):.0f}", str(int(Decimal(repr(float(number)))))}
    return found


class Lookalikes(Generic[Found]):
    """References, each with its record, that can be searched for a mangled form or for an original."""

    def __init__(self) -> None:
        self._as_given: dict[str, Found] = {}
        self._as_mangled: dict[str, Found] = {}

    def add(self, reference: str, record: Found) -> None:
        self._as_given[what_is_left(reference)] = record
        self._as_mangled |= dict.fromkeys(manglings(reference), record)

    def find(self, reference: str) -> Found | None:
        if not self._as_given:
            return None
        given_mangled = [form for form in manglings(reference) if form in self._as_given]
        if given_mangled:
            return self._as_given[min(given_mangled)]
        return self._as_mangled.get(what_is_left(reference))
