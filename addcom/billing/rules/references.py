"""Telling that two spellings are one bank reference, once a spreadsheet took it for a number or a date."""

import re
import unicodedata
from collections import Counter
from decimal import Decimal

SPREADSHEET_DIGITS = 15  # A spreadsheet keeps this many digits of a number, and fills the rest with zeros.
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


def _may_come_from(mangled: str, original: str) -> bool:
    short, full = bare(mangled), bare(original)
    if not all(text.isascii() and text.isdigit() for text in (short, full)):
        return False
    if has_lost_digits(mangled):
        kept = _digits_kept(mangled)
    elif len(short) <= SPREADSHEET_DIGITS:
        return False
    elif short in (f"{float(full):.0f}", f"{Decimal(repr(float(full))):f}"):  # Stored in binary.
        return True
    else:
        kept = SPREADSHEET_DIGITS
    step = 10 ** (len(short) - kept)
    cut, rounded = int(full) // step * step, (int(full) + step // 2) // step * step
    return int(short) in (cut, rounded)


def _date_parts(reference: str) -> Counter[int]:
    """The day, the month and the year of its century, in any order. Empty if it is like no date."""
    found = LIKE_A_DATE.fullmatch(_unwrapped(reference))
    parts = re.split("[-/]", found[1]) if found else []
    return Counter(MONTHS.index(part) + 1 if part in MONTHS else int(part) % 2000 for part in parts)


def may_be_same(one: str, other: str) -> bool:
    """Whether either could be the other with its last digits lost, or rewritten as a date."""
    fewer, more = sorted([_date_parts(one), _date_parts(other)], key=Counter.total)
    if fewer:
        return fewer <= more
    return _may_come_from(one, other) or _may_come_from(other, one)
