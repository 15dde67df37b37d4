"""Buyers and customers that are none: a total, or what a spreadsheet has left in the place of a code."""

import re
from collections.abc import Iterator

from addcom.core.words import counted
from addcom.market.ingest.doubts import Doubt
from addcom.market.ingest.plausibility.evidence import Examined, Found, figure

# A company can have such a name, so the numbers must bear it out too.
LIKE_A_TOTAL = re.compile(r"(?i)total|(?<![a-z])(all|overall|sum|combined|consolidated|aggregate)(?![a-z])")
LEFT_BY_A_SPREADSHEET = {
    r"#(?:N/A|[A-Z/0]+[!?])|#{3,}": "an error that a spreadsheet shows",
    r"\d(?:[.,]\d+)?E\+\d\d": "a long number that a spreadsheet has rounded",
    r'(?i)-do-|ditto|"|″': "a mark for the cell above",
}
MOST_NAMES = 20


def _adding_up(examined: Examined, column: str, code: str, name: str, groups: list[str]) -> Iterator[Found]:
    """Whether the rows whose `code` is `name` are the sum of the others, in any of the `groups`."""
    named = examined.listed("total_name", name, "VARCHAR")
    others = [f"sum({column}) OVER (PARTITION BY part, slot{group}) - {column}" for group in groups]
    is_sum = " OR ".join(f"abs({rest} - {column}) <= abs({column}) / 100" for rest in others)
    rows = f"""(
        FROM (
            SELECT *, {is_sum} AS is_sum FROM {examined.rows}
            QUALIFY {code} = {named} AND {column} <> 0
        ) QUALIFY is_sum AND avg(is_sum::INTEGER) OVER (PARTITION BY part, {examined.table.lead}) >= 0.8
    )"""
    for found in examined.culprits(rows, column):
        text = (
            f"{examined.headings[column]} of {found.place} is {figure(found.value)} for the {code} {name},"
            f" which is the sum of the other {code}s' rows.{found.others} Is it their total?"
        )
        yield found.part, Doubt(text, "Leave those rows out, or everything counts twice.")


def _no_codes(examined: Examined, column: str, code: str, names: list[str]) -> Iterator[Found]:
    for pattern, what in LEFT_BY_A_SPREADSHEET.items():
        for name in list(filter(re.compile(pattern).fullmatch, names))[:MOST_NAMES]:
            rows = f"{examined.rows} WHERE {code} = {examined.listed('odd_code', name, 'VARCHAR')}"
            for found in examined.culprits(rows, column):
                text = f"The {code} of {counted(found.size, 'row')} is “{name}”, which is {what}."
                first = found.first if code == examined.table.lead else None  # It cannot tell buyers apart.
                yield found.part, Doubt(text, "Write the code itself, as text.", first=first)


def _among(
    examined: Examined, column: str, code: str, names: list[str], groups: list[str]
) -> Iterator[Found]:
    yield from _no_codes(examined, column, code, names)
    for name in list(filter(LIKE_A_TOTAL.search, names))[:MOST_NAMES]:
        yield from _adding_up(examined, column, code, name, groups)


def among_buyers(examined: Examined) -> Iterator[Found]:
    buyers = [buyer for (buyer,) in examined.sql(f"SELECT DISTINCT buyer FROM {examined.rows} ORDER BY 1")]
    return _among(examined, "bcq_mwh", "buyer", buyers, [", unit"])


def among_customers(examined: Examined) -> Iterator[Found]:
    return _among(examined, "gesq_mwh", "customer", examined.codes, [", region", ""])
