"""Rows that cover more than five minutes, in a table of five-minute rows."""

from collections.abc import Iterator

from addcom.core.words import counted
from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.intervals import spacing
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility.evidence import Culprits, Examined, Found
from addcom.market.rules.intervals import PER_DAY
from addcom.market.store.tables import Table

EVEN_ROWS, EVEN_SLOTS = 3, 48  # Fewer rows, or under four hours of them, can be evenly spaced by chance.
QUARTERS_OF_SALES = EVEN_SLOTS // 3


def longer_rows(examined: Examined, among: list[str], around: str = "") -> Iterator[Found]:
    """`among` are the codes whose rows may be spaced. `around` is SQL for the rows with their neighbours."""
    table, rows = examined.table, around or examined.rows
    if not among:
        return
    rows = f"(FROM {rows} WHERE {table.lead} IN (SELECT unnest({examined.listed('spaced', among)})))"
    doubted = set()
    for minutes in spacing.TELLING_RUNS:
        spaced = spacing.longer_rows(rows, table, minutes)
        if minutes == 60 and table.name == "consumption":
            spaced = f"({spaced}) UNION ({_only_on_the_hour(examined.rows, rows)})"
        if minutes == 15 and table.name == "contracts":
            # A few hours of sales in every third interval can be just that, if the unit could make them.
            for_long = spacing.longer_rows(rows, table, minutes, at_least=QUARTERS_OF_SALES)
            oversold = examined.listed("oversold", _oversold(examined))
            spaced = (
                f"({for_long}) UNION (FROM ({spaced}) WHERE list_contains({oversold}, part || ':' || unit))"
            )
        touching = f"({spaced}) WHERE slot BETWEEN {examined.first} AND {examined.last + minutes // 5 - 1}"
        for found in examined.culprits(touching, "0"):
            if found.part not in doubted:
                doubted.add(found.part)
                yield found.part, length_doubt(table.name, minutes, found)
    within = f"({_evenly_spaced(rows, table)}) WHERE slot BETWEEN {examined.first} AND {examined.last}"
    for found in examined.culprits(within, "step"):
        if found.part not in doubted:
            yield found.part, length_doubt(table.name, int(found.value) * 5, found)


def _evenly_spaced(rows: str, table: Table) -> str:
    """SQL for the rows of each series that keeps one `step` for hours on end, wherever in the hour it falls.

    A row at the same time of each day may be a real interval, but one at each midnight is the day's total.
    """
    same = spacing.series(table)
    return f"""
        FROM (
            SELECT *, min(gap) OVER series AS step FROM (
                SELECT {same}, slot, slot - lag(slot) OVER (PARTITION BY {same} ORDER BY slot) AS gap
                FROM {rows}
            ) WINDOW series AS (PARTITION BY {same})
        ) WHERE step > 1 AND (step < {PER_DAY} OR (step = {PER_DAY} AND slot % {PER_DAY} = 0))
        WINDOW series AS (PARTITION BY {same})
        QUALIFY bool_and(gap % step = 0) OVER series
            AND 1 + count_if(gap = step) OVER series >= greatest({EVEN_ROWS}, {EVEN_SLOTS} / step)"""


def _oversold(examined: Examined) -> list[str]:
    """Each `part:unit` that has a contract row above what the unit can make in five minutes."""
    rated = [one for one in examined.ranges["bcq_mwh"] if examined.plants[one.code].capacity]
    return [
        f"{one.part}:{one.code}" for one in rated if one.high * 12 > (examined.plants[one.code].capacity or 0)
    ]


def _only_on_the_hour(all_rows: str, rows: str) -> str:
    """SQL for the rows of customers that have only the hour's last interval, where another has all twelve."""
    return f"""
        SELECT part, customer, region, slot FROM (
            FROM {rows} QUALIFY bool_and(slot % 12 = 0) OVER (PARTITION BY part, customer)
        ) SEMI JOIN (
            SELECT part, slot + 11 - (slot - 1) % 12 AS slot FROM {all_rows} WHERE slot % 12 <> 0
            GROUP BY ALL HAVING count(DISTINCT slot) = 11
        ) USING (part, slot)"""


def length_doubt(table: str, minutes: int, found: Culprits | None = None) -> Doubt:
    length = {60: "hourly", PER_DAY * 5: "daily"}.get(minutes, f"{minutes} minutes apart")
    text = f"The rows are {length}."
    if found:
        text = f"The rows of {some(found.codes)} look {length}:"
        text += f" {counted(found.size, 'row')}, from {found.place}."
    text += " Read as five-minute rows, each would fall in one interval and leave the others empty."
    first = found.first if found else None
    if table not in spacing.SPREAD:
        advice = "A claim needs five-minute metering, so load the five-minute readings."
        return Doubt(text, advice, first=first)
    if minutes not in spacing.TELLING_RUNS or (found and found.slot % (minutes // 5)):
        advice = "Give rows of 5, 15, 30 or 60 minutes, each named by its end: 15:00 for the hour from 14:00."
        return Doubt(text, advice, first=first)
    advice = f"To spread them evenly, state their interval: --interval {minutes}."
    return Doubt(text, advice, (Fix.of_length(minutes),), first)
