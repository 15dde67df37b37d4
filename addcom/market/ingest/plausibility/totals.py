"""A total that is listed as one more buyer or customer, and so would count everything twice."""

import re
from collections.abc import Iterator

from addcom.market.ingest.doubts import Doubt
from addcom.market.ingest.plausibility.evidence import Examined, Found, figure

# A company can have such a name, so the numbers must bear it out too.
LIKE_A_TOTAL = re.compile(r"(?i)total|(?<![a-z])(all|overall|sum|combined|consolidated|aggregate)(?![a-z])")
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


def among_buyers(examined: Examined) -> Iterator[Found]:
    buyers = [buyer for (buyer,) in examined.sql(f"SELECT DISTINCT buyer FROM {examined.rows} ORDER BY 1")]
    for name in list(filter(LIKE_A_TOTAL.search, buyers))[:MOST_NAMES]:
        yield from _adding_up(examined, "bcq_mwh", "buyer", name, [", unit"])


def among_customers(examined: Examined) -> Iterator[Found]:
    for name in list(filter(LIKE_A_TOTAL.search, examined.codes))[:MOST_NAMES]:
        yield from _adding_up(examined, "gesq_mwh", "customer", name, [", region", ""])
