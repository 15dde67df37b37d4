"""A clerk often leaves the date as it is on the day's last row, and writes 00:00 for 24:00."""

from collections.abc import Iterator
from typing import Any

from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.layouts import Row
from addcom.market.ingest.notes import Notes
from addcom.market.rules.intervals import PER_DAY

MIDNIGHT = "A 00:00 that follows the last interval of the same date was read as 24:00"
END_OF_SPAN = "A row that runs up to 00:00 was read as the last of its date"
STEPS = [minutes // 5 for minutes in limits.INTERVAL_MINUTES]
MOST_SERIES = 120_000  # That are followed: more than the codes that a file may have.

Series = tuple[Any, ...]


def _is_near(slot: int, other: int) -> bool:
    return 0 < abs(slot - other) <= max(STEPS)


def _end_day(row: Row, notes: Notes, remark: str) -> Row:
    notes.add(remark, row["line"])
    row["slot"] += PER_DAY
    return row


def ending_days(rows: Iterator[Row], header: Header, notes: Notes) -> Iterator[Row]:
    """A row from 23:55 to 00:00 ends its date, unless a row next to it shows that the date is its end's."""
    names = [name for name in header.layout.table.key if name != "slot"] + ["contract", "quantity"]
    latest: dict[Series, tuple[int, int]] = {}  # Each series' last slot, and its step.
    waiting: dict[Series, Row] = {}  # For the next row of its series.
    for row in rows:
        slot, series = row["slot"], tuple(map(row.get, names))
        if held := waiting.pop(series, None):
            yield held if _is_near(slot, held["slot"]) else _end_day(held, notes, END_OF_SPAN)
            latest[series] = held["slot"], 0
        before, step = latest.get(series, (slot, 0))
        to_midnight = slot + PER_DAY - before
        if slot % PER_DAY == 0 and to_midnight in STEPS and step in (to_midnight, 0):
            _end_day(row, notes, MIDNIGHT)
        elif header.shape.has_spans and row["time"] == 0 and not _is_near(slot, before):
            waiting[series] = row
            continue
        if len(latest) < MOST_SERIES or series in latest:
            latest[series] = row["slot"], row["slot"] - before
        yield row
    for held in waiting.values():
        yield _end_day(held, notes, END_OF_SPAN)
