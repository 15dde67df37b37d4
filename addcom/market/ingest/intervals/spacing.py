"""Rows that stand an hour, half an hour or a quarter apart, in a table of five-minute rows.

Five-minute rows may be sparse too, as when only the claimed intervals are sent. So it takes a run of
evenly spaced rows, and a longer run on a day that also has rows between them.
"""

from addcom.market.ingest.values import measures
from addcom.market.rules.intervals import PER_DAY
from addcom.market.store.tables import Table

# By minutes: the rows that it takes on a day with no other rows, and on any day.
TELLING_RUNS = {60: (2, 3), 30: (3, 6), 15: (4, 8)}
SPREAD = {"contracts": "bcq_mwh", "consumption": "gesq_mwh"}  # The tables whose longer rows are shared out.
FIVE_MINUTE_TABLES = ("generation", "snapshots", *SPREAD)


def series(table: Table) -> str:
    """SQL for the columns that a run of rows has in common."""
    return ", ".join(["part", *(name for name in table.key if name != "slot")])


def longer_rows(rows: str, table: Table, minutes: int, at_least: int = 0) -> str:
    """SQL for the keys of the `rows` that look as if they covered so many minutes."""
    step, same = minutes // 5, series(table)
    alone, among_others = (max(run, at_least) for run in TELLING_RUNS[minutes])
    value = table.values[0]
    # One row in the place of a whole hour's, and about as large as all of them would be.
    lump = (
        f"gap = {step} AND gap_before = 1 AND value_before > 0 "
        f"AND {value} > {step * 0.6}::DOUBLE * value_before"
    )
    return f"""
        SELECT {same}, slot FROM (
            SELECT *, slot // {step} - row_number() OVER (PARTITION BY {same} ORDER BY slot) AS run FROM (
                SELECT *, slot - lag(slot) OVER earlier AS gap, lag({value}) OVER earlier AS value_before,
                       lag(slot) OVER earlier - lag(slot, 2) OVER earlier AS gap_before,
                       bool_and(slot % {step} = 0)
                           OVER (PARTITION BY {same}, (slot - 1) // {PER_DAY}) AS even_day
                FROM {rows} WINDOW earlier AS (PARTITION BY {same} ORDER BY slot)
            ) WHERE slot % {step} = 0 AND coalesce(gap >= {step}, true)
        ) WINDOW whole_run AS (PARTITION BY {same}, run)
        QUALIFY count(*) OVER whole_run >= {among_others} OR count_if(even_day) OVER whole_run >= {alone}
            OR ({lump if minutes == 60 and table.name == "consumption" else "false"})"""


def with_lengths(rows: str, table: Table, minutes: int) -> str:
    """SQL for the `rows`, each with its `minutes`: the stated length, unless it is among shorter rows."""
    same = series(table)
    return f"""(
        SELECT * EXCLUDE (spaced),
               CASE WHEN spaced OR bool_and(slot % {minutes // 5} = 0) OVER (PARTITION BY {same})
                    THEN {minutes} ELSE 5 END AS minutes
        FROM {rows} LEFT JOIN (SELECT *, true AS spaced FROM ({longer_rows(rows, table, minutes)}))
        USING ({same}, slot)
    )"""


def spread(rows: str, table: Table) -> str:
    """SQL for rows with `minutes`, shared out evenly over their five-minute intervals.

    The shares add up exactly: the odd billionths go to the earliest intervals.
    """
    value = SPREAD[table.name]
    share = "sign(whole) * (abs(whole) // pieces + (piece < abs(whole) % pieces)::INTEGER)"
    return f"""
        SELECT * EXCLUDE (minutes, whole, pieces, piece)
               REPLACE ((slot - pieces + 1 + piece)::INTEGER AS slot,
                        {measures.from_billionths(share)} AS {value})
        FROM (
            SELECT *, {measures.in_billionths(value)} AS whole, minutes // 5 AS pieces,
                   unnest(range(minutes // 5)) AS piece
            FROM {rows}
        )"""
