"""Tells whether a cell that is not read, or a title, changes what the figures mean."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from addcom.market.sheets.cells import squash

FOREIGN = "usd|eur|jpy|sgd|gbp|cny|aud|hkd"
NO = "no?|0|false"
MULTIPLIER = (
    r".*multiplier.*|x|mult|mf|scale|scaling|(meter|kwh)?constant|(ct|pt|vt|ctpt|meter|transformer)?ratio"
    r"|(k|scale|scaling|meter|multiplying|multiplication|loss|conversion|correction|adjustment)?factor"
)
# By a column's heading, the cells that say that all is ordinary.
ORDINARY = {
    r".*(status|quality|flag|validity)(code|flag)?|state|result|q|qc|qual|read(ing)?type|ea|ae": (
        "ok|okay|good|valid|validated|a|actual|final|normal|measured|metered|active|invited|cleared|posted"
        "|paid|completed?|success|successful|credited|settled|received|delivered|approved|confirmed|verified"
        "|registered|operational|declared|submitted|nominated|online|running|inservice|0"
    ),
    r"(is)?(active|enabled|approved|confirmed|verified|valid(ated)?|included?|posted|final|use|counts?"
    r"|paid|received|cleared|credited)": f"(?!({NO}|not.*|pending)$).*",
    r"(is)?(estimated?|substituted|missing|void(ed)?|cancell?ed|reversed|returned|deleted|bounced|rejected"
    r"|excluded?|ignored?|inactive|duplicate|superseded)": NO,
    r"drcr|crdr|dc|debitcredit|creditdebit|sign": "c|cr|credit",
    r"buysell|sellbuy|position": "s|sell|seller|sold|sales?",
    r"channel": "(?!(kwh)?(rec|received|import)$).*",
    r"direction|flow": "delivered|del|export|incoming",
    r"(debits?|withdrawals?|\d*vat\d*|discounts?|rebates?)(amount)?(php)?": "0+",
    r"vat(incl?|included|inclusive)|(incl?|includes|including|with)vat": NO,
    r"currency(code)?|ccy|curr?": "php|p|pesos?|philippinepesos?",
    rf"{MULTIPLIER}|(exchange|fx|forex)rate": "1",
    r"share": "1|100",
    r"ampm|ap|meridiem": "",
    r"timezone|tz|utcoffset": "pht|pst|manila|asiamanila|(utc|gmt)?0?8(00)?",
}
# Under any heading, the cells that say that it is not.
QUALIFYING_CELL = re.compile(
    rf"(?i)^(?:dr|debit|returned|estimate|missing|invalid|bad|duplicate|{FOREIGN})$|^returned\W+(?!to\b)"
    r"|\b(?:bounced|dishonou?red|daif|daud|stop payment|void(?:ed)?|cancell?ed|revers(?:ed|al)"
    r"|credit (?:note|memo)|(?:cheque|check) returned|estimated|substituted|superseded|do not use"
    r"|no (?:reading|data)|(?:meter|comm\w*|telemetry) (?:offline|down|error|loss|fail\w*|fault\w*))\b"
)
SCALED = re.compile(r"(?i)\b(?:thousands?|millions?|centavos|cents)\b|(?<![\d,.])['’]?000s?\b|\bx ?1,?000\b")
ON_THE_FIGURES = re.compile(r"(?i)\bin\b|[(\[]|currency")  # As against a title that names the sheet.


@lru_cache(maxsize=4096)
def qualifies(heading: str, cell: str, contrary: str = "") -> bool:
    """Judge a cell of a column that is not read. `contrary` has more words, for this kind of table."""
    for named, ordinary in ORDINARY.items():
        if re.fullmatch(named, squash(heading)):
            is_sign = cell in ("$", "€", "¥", "£") or (cell == "-" and squash(heading) == "sign")
            plain = squash(re.sub(r"\.0*$", "", cell))
            if is_sign or (plain and not re.fullmatch(ordinary, plain)):
                return True
            break
    return bool(QUALIFYING_CELL.search(cell[:200]) or (contrary and re.search(contrary, cell[:200], re.I)))


def scaling(texts: Sequence[str]) -> str:
    """Return the title or note, if any, which says that the figures are in thousands or have a multiplier."""
    for text, following in pairwise([*texts, ""]):
        label, _, value = text.replace("=", ":").partition(":")
        value = value.strip() or following
        if re.fullmatch(MULTIPLIER, squash(label)) and value[:1].isdigit() and qualifies(label, value):
            return f"{label}: {value}"
        if ON_THE_FIGURES.search(text) and SCALED.search(text):
            return text
    return ""
