"""Reads numbers as people write them."""

import re
import unicodedata
from decimal import ROUND_HALF_UP, Context, Decimal

from addcom.market.sheets.faults import Fault, shown

PLACES = 9
EXACT = Context(prec=60, rounding=ROUND_HALF_UP)
MAX_CHARACTERS = 400
ROUNDED = f"A number with more than {PLACES} decimals was rounded half up"

DASH = "A dash was read as 0, as the accounting format shows it. An unknown value must be blank"

_SIGNED = re.compile(
    r"(?P<sign>[+-]?) ?(?:₱|PHP|P)? ?(?P<inner>-?)(?P<body>[\d.,' ]*?[\d.,])(?P<power>E[+-]?\d{1,4})?", re.A
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'"})
_GROUPS = r"[1-9]\d{{0,2}}(?P<gap>[{0}' ])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
_BODY = {
    ".": re.compile(rf"(?P<whole>\d*|{_GROUPS.format(',')})(?:\.(?P<fraction>\d*))?", re.A),
    ",": re.compile(rf"(?P<whole>\d*|{_GROUPS.format('.')})(?:,(?P<fraction>\d+))?", re.A),
}
_NOT_FINITE = re.compile(r"[+-]?(S?NAN|INF|INFINITY|∞|#DIV/0!|#NUM!)")


def readings(text: str) -> dict[str, Decimal]:
    """Return what the text means under each decimal mark that fits it: 1,234 has two readings."""
    plain = unicodedata.normalize("NFKC", text[: MAX_CHARACTERS + 1]).translate(_PLAIN).upper()
    if plain.startswith("(") and plain.endswith(")"):
        plain = f"-{plain[1:-1].strip()}"
    elif plain.endswith("-"):
        plain = f"-{plain[:-1]}"
    signed = _SIGNED.fullmatch(plain) if len(plain) <= MAX_CHARACTERS else None
    if signed is None or (signed["sign"] and signed["inner"]):
        return {}
    found = {}
    for mark, pattern in _BODY.items():
        body = pattern.fullmatch(signed["body"])
        if body and (body["whole"] or body["fraction"]):
            whole = body["whole"].replace(body["gap"], "") if body["gap"] else body["whole"]
            if not (body["gap"] and signed["power"]):
                sign = signed["sign"] or signed["inner"]
                found[mark] = Decimal(f"{sign}{whole or 0}.{body['fraction'] or 0}{signed['power'] or ''}")
    return found


def is_dash(text: str) -> bool:
    """Tell whether this is how the accounting format shows 0."""
    return text.removeprefix("₱").strip() in ("-", "–", "—")


class NotANumber(Fault):
    """Such as n/a, which people write for a value that they do not know."""


def not_a_number(text: str) -> Fault:
    if text == "#UNCALCULATED FORMULA":
        return Fault("The formula was saved with no result. Open the workbook in a spreadsheet, and save it.")
    if _NOT_FINITE.fullmatch(text.upper()):
        return Fault(f"{shown(text)} is not a finite number.")
    return NotANumber(f"{shown(text)} is not a number.")


def kept(value: Decimal, text: str, limit: int) -> Decimal:
    """Round a value to nine decimals, and hold it to its limit."""
    if value.copy_abs() < limit:
        value = EXACT.quantize(value, Decimal(1).scaleb(-PLACES))
    if value.copy_abs() >= limit:
        raise Fault(f"{shown(text)} is too large to store. A number must be smaller than {limit:,}.")
    return value
