"""Reads a sheet row by row. It takes every spelling and shape, and names every fault."""

import csv
import re
from collections.abc import Iterator
from datetime import tzinfo
from decimal import Decimal
from typing import Any

from addcom.core.manila import MANILA
from addcom.core.words import counted
from addcom.market.ingest.answers import SKIP_MARKED, Doubt, Fix
from addcom.market.ingest.codes import PARTIES, Codes
from addcom.market.ingest.layouts import FLAGS, Row
from addcom.market.ingest.shapes import Shape
from addcom.market.ingest.staging import PendingImport, Segment
from addcom.market.rules.intervals import PER_DAY, end_time, first_slot, slot_before
from addcom.market.sheets import cells, limits, times
from addcom.market.sheets.cells import Column
from addcom.market.sheets.faults import Fault, Option, Question, shown
from addcom.market.sheets.qualifiers import scaling
from addcom.market.sheets.rows import Rows
from addcom.market.store import engine
from addcom.market.store.tables import NUMBER

REMEMBERED = 120_000  # Readings kept for each column: a year's intervals, and every code.
STEPS = [minutes // 5 for minutes in limits.INTERVAL_MINUTES]
CLOCK = re.compile(r"(?<![\d:+-])(\d\d?):\d\d(?::\d\d)? ?([AP]\.?M)?", re.I)
BETWEEN = "\x1f"  # Parts the cells of a row that were not read.
MIDNIGHT = "A 00:00 that follows the last interval of the same date was read as 24:00"
END_OF_SPAN = "A row that runs up to 00:00 was read as the last of its date"


def read_rows(segment: Segment, codes: Codes) -> None:
    """Write a segment from its one sheet."""
    (pending,), table = segment.imports, segment.table
    kinds = {"line": "BIGINT", **table.stored, "contract": "VARCHAR", "unread": "VARCHAR"}
    clean = segment.path.with_suffix(".csv")
    try:
        with clean.open("w", encoding="utf-8", newline="") as stream:
            written = (map(row.get, kinds) for row in RowReader(pending, codes).rows())
            csv.writer(stream, lineterminator="\n").writerows(written)
        rows = f"""read_csv(
            {engine.define(segment.connection, "clean", [str(clean)])}, columns = {kinds}, header = false,
            auto_detect = false, delim = ',', quote = '"', escape = '"', hive_partitioning = false
        )"""
        segment.write(f"SELECT 0 AS part, {', '.join(table.stored)}, false AS rounded FROM {rows}")
        if segment.has_repeats():
            segment.write(f"SELECT 0 AS part, *, false AS rounded FROM ({_merged(segment, rows)})")
    except Fault as fault:
        if fault.line in pending.sheet.hidden_rows:
            fault.cause += " This row is hidden."
        raise
    finally:
        clean.unlink(missing_ok=True)
    segment.describe()


class RowReader:
    def __init__(self, pending: PendingImport, codes: Codes) -> None:
        self.pending, self.codes, self.shape = pending, codes, pending.shape
        shape, self.is_own = pending.shape, bool(pending.shape.layout.example)
        self.table = Rows(
            pending.sheet,
            shape.line,
            shape.names,
            shape.placed,
            pending.notes,
            outside=shape.outside,
            skip_marked=SKIP_MARKED in pending.fixes,
            ends_at="RESOURCE_INACTIVE" if shape.layout.name == "capacity" else "",
        )
        self.style = self.table.style
        self.is_order_open = self.is_own and not any(self.style.stated_orders)
        self.style.stated_orders += ("" if self.is_own else times.MONTH_FIRST, pending.peek("dates"))
        self.style.zone = self._zone()
        if self.style.zone is not MANILA:
            pending.notes.add(f"The times were read as {self.style.zone}, and stored as Manila's")
        self.hours: set[str] = set()  # As written, with any AM or PM.

    def _zone(self) -> tzinfo:
        """Find the zone of the times. A template's is Manila, so no other is remembered for it."""
        shape, pending = self.shape, self.pending
        if not self.is_own or shape.layout.name in ("units", "memberships"):
            return MANILA
        if named := times.zone_named(shape.zone):
            return named
        answer = pending.said.get("zone", "") if shape.has_own_names else pending.answer("zone")
        if shape.zone and not answer:
            options = [Option("Asia/Manila", "The times are Manila's"), Option("UTC", "The times are UTC")]
            raise Question(f"Addcom does not know the zone {shown(shape.zone)}.", "zone", options)
        return times.zone_named(answer) or MANILA

    def rows(self) -> Iterator[Row]:
        pending = self.pending
        self.table.refuse_hidden_columns()
        rows = self._completed()
        is_by_end = (self.shape.stamp or pending.peek("stamp")) != "start"
        yield from (
            self._in_order(rows, is_by_end) if self.is_own and self.shape.layout.table.by_slot else rows
        )
        if self.is_order_open and self.style.is_order_assumed:
            pending.answer("dates")
        for text, advice in self.table.marked():
            pending.doubts.append(Doubt(text, advice, (Fix(SKIP_MARKED, "Leave these rows out"),)))
        if scaled := self.is_own and scaling(self.table.titles):
            text = f"{shown(scaled)} says that the figures are scaled, and Addcom does not apply that."
            pending.doubts.append(Doubt(text, "Write them out in full, and delete that line."))
        if all(hour.isdigit() and 1 <= int(hour) <= 12 for hour in self.hours):
            for hour in sorted(hour for hour in self.hours if len(hour) == 1)[:1]:
                self._doubt_clock(f"Its times, such as {hour}:00, have no AM or PM, and none is past 12:55.")

    def _doubt_clock(self, text: str) -> None:
        advice = "Write AM or PM, or use the 24-hour clock, with two digits: 02:05 or 14:05."
        if not any(doubt.advice == advice for doubt in self.pending.doubts):
            self.pending.doubts.append(Doubt(f"{text} Are some in the afternoon?", advice, is_question=True))

    def _value(self, column: Column, cell: str, line: int, at: int) -> Any:
        is_in_heading = len(self.shape.picks) > 1 and at < len(self.shape.names)
        value = self.table.value(column, cell, line, self.shape.names[at] if is_in_heading else column.header)
        if isinstance(value, Decimal):
            return f"{value:f}"
        if value and column.target in ("unit", *PARTIES):
            beside = (cell for row in self.pending.sheet.top for cell in row.cells[at : at + 1])
            spelt = self.codes.spelt(column.target, value, self.shape.layout.table.name, beside)
            if spelt != value:
                self.pending.notes.add(f"{shown(value)} was read as the code {spelt}", line)
            return spelt
        if value and column.target == "flag" and value not in FLAGS:
            self.pending.unknown_flags.add(value)
        if self.is_own and column.target in ("slot", "time") and (clock := CLOCK.search(cell)):
            self.hours.add(clock[1] + (clock[2] or ""))
        return value

    def _records(self) -> Iterator[Row]:
        """Yield a row's values, once for each of the shape's picks that has any."""
        shape, table = self.shape, self.table
        readers = [(one, one.target, one.read in cells.NUMBERS, dict[str, Any]()) for one in shape.columns]
        picks = [[(at, *reader) for at, reader in zip(pick, readers, strict=True)] for pick in shape.picks]
        after = [""] * (len(shape.names) - table.width) + list(shape.constants)
        values = [column.target for column in shape.columns if column.read in cells.NUMBERS]
        halves = [at for at, column in shape.placed.items() if column.target == "half"]
        clocks = [at for at, column in shape.placed.items() if column.target in ("slot", "time")]
        for line, record in table:
            if table.last_note and shape.has_titled_codes:
                cause = "More rows follow this line, and the titles may not hold for them."
                raise Fault(f"{cause} Give each table a sheet.", table.last_note)
            if shape.timing and (length := shape.timing.minutes(record)) not in (0, shape.minutes):
                raise Fault(
                    f"This row covers {length} minutes, unlike the first. Give each length a file.", line
                )
            for half in halves:
                for at in clocks:
                    record[at] = f"{record[at]} {record[half]}".strip()
            unread = BETWEEN.join([record[at] for at in shape.unread]) if shape.unread else None
            record += after
            for pick in picks:
                row: Row = {"line": line, "unread": unread}
                for at, column, target, is_numeric, seen in pick:
                    cell = record[at]
                    if cell in seen:
                        row[target] = seen[cell]
                        continue
                    row[target] = self._value(column, cell, line, at)
                    if not is_numeric and len(seen) < REMEMBERED and len(cell) <= limits.CODE_CHARACTERS:
                        seen[cell] = row[target]
                if len(picks) == 1 or any(row[target] is not None for target in values):
                    yield row

    def _slot(self, row: Row) -> int:
        """Find the slot from a date and a time, or an hour and the number of an interval."""
        minutes = row.get("time")
        if minutes is None:
            step, span = self.shape.numbered_minutes, 60 if "hour" in row else times.DAY_MINUTES
            minutes = row["interval"] * step if "interval" in row else 60
            if minutes > span:
                within = "An hour" if "hour" in row else "A day"
                cause = f"{within} has {span // step} intervals of {step} minutes, not {row['interval']}."
                raise Fault(cause, row["line"], self.shape.headings["interval"])
            minutes += (row.get("hour", 1) - 1) * 60
        slot = first_slot(row["date"]) - 1 + int(minutes) // 5
        return slot if self.style.zone is MANILA else slot_before(self.style.in_manila(end_time(slot)))

    def _completed(self) -> Iterator[Row]:
        layout, targets = self.shape.layout, self.shape.targets
        is_small = not layout.table.by_slot
        for count, row in enumerate(self._records(), start=1):
            if is_small and count > limits.SMALL_TABLE_ROWS:
                raise Fault(
                    f"A file of this kind is limited to {limits.SMALL_TABLE_ROWS:,} rows.", row["line"]
                )
            if "date" in targets and "slot" not in row:
                row["slot"] = self._slot(row)
            if "quantity" in targets:
                row[row["quantity"]] = row.get("value")
            if layout.finish:
                try:
                    layout.finish(row)
                except Fault as fault:
                    raise Fault(fault.cause, row["line"], fault.column) from None
            yield row

    def _in_order(self, rows: Iterator[Row], is_by_end: bool) -> Iterator[Row]:
        """Follow each series, for what only the order of its rows shows.

        A clerk often leaves the date as it is on the day's last row, and writes 00:00 for 24:00. A row from
        23:55 to 00:00 ends its date too, unless a row next to it shows that the date is its end's.
        """
        names = [name for name in self.shape.layout.table.key if name != "slot"] + ["contract", "quantity"]
        has_spans = (
            self.shape.timing is not None and self.shape.timing.has_start and "time" in self.shape.targets
        )
        midnight = slot_before(self.style.in_manila(end_time(20_000 * PER_DAY))) % PER_DAY
        latest: dict[tuple[Any, ...], tuple[int, int]] = {}  # Each series' last slot, and its step.
        waiting: dict[tuple[Any, ...], Row] = {}  # For the next row of its series.
        for row in rows:
            slot, series = row["slot"], tuple(map(row.get, names))
            if waiting and (held := waiting.pop(series, None)):
                yield held if _is_near(slot, held["slot"]) else self._end_day(held, END_OF_SPAN)
                latest[series] = held["slot"], 0
            before, step = latest.get(series, (slot, 0))
            to_midnight = slot + PER_DAY - before
            if slot % PER_DAY == midnight and is_by_end and to_midnight in STEPS and step in (to_midnight, 0):
                self._end_day(row, MIDNIGHT)
            elif has_spans and row["time"] == 0 and not _is_near(slot, before):
                waiting[series] = row
                continue
            elif (
                slot < before
                and 0 < slot + PER_DAY // 2 - before <= 12
                and step >= 0
                and before % PER_DAY // 12 == 12
            ):
                self._doubt_clock(
                    f"On line {row['line']}, {end_time(slot):%H:%M} follows {end_time(before):%H:%M}."
                )
            if len(latest) < REMEMBERED or series in latest:
                latest[series] = row["slot"], row["slot"] - before
            yield row
        for held in waiting.values():
            yield self._end_day(held, END_OF_SPAN)

    def _end_day(self, row: Row, remark: str) -> Row:
        self.pending.notes.add(remark, row["line"])
        row["slot"] += PER_DAY
        return row


def _is_near(slot: int, other: int) -> bool:
    return 0 < abs(slot - other) <= max(STEPS)


def _differing_column(shape: Shape, one: str | None, other: str | None) -> str:
    """Name the first column, of those not read, in which two rows differ."""
    cells = zip(shape.unread, (one or "").split(BETWEEN), (other or "").split(BETWEEN), strict=False)
    at = next((at for at, this, that in cells if this != that), None)
    if at is None:
        return ""
    return shown(shape.names[at]) if shape.names[at] else f"number {at + 1}"


def _refuse_differences(connection: engine.Connection, shape: Shape, rows: str, name: str) -> None:
    """Refuse rows with one key, unless they are true repeats or parts of one row."""
    table, named = shape.layout.table, shape.headings
    found = connection.execute(
        f"""SELECT min({name}) <> max({name}) AS disagree,
                   list_sort([arg_min(line, ({name}, coalesce(unread, ''))),
                              arg_max(line, ({name}, coalesce(unread, '')))]) AS lines,
                   min(coalesce(unread, '')) AS one, max(coalesce(unread, '')) AS other
            FROM {rows} WHERE {name} IS NOT NULL GROUP BY {", ".join(table.key)}, contract
            HAVING disagree OR one <> other ORDER BY lines[2] LIMIT 1"""
    ).fetchone()
    if found is None:
        return
    disagree, (earlier, later), one, other = found
    same = " and ".join(named[part] for part in table.key if part in named)
    column = _differing_column(shape, one, other)
    cause = f"The value disagrees with line {earlier}, which has the same {same}."
    if not disagree:
        cause = f"Line {earlier} has the same {same}, but is no repeat of this row."
    if column:
        cause += f" They differ in the column {column}, which Addcom does not read."
    if column and table.name == "contracts":
        cause += " If it tells one contract from another, head it “contract”, and they are added up."
    elif column:
        cause += " Add such rows up, or keep only the right one."
    raise Fault(cause, later, named[name])


def _merged(segment: Segment, rows: str) -> str:
    """Return SQL for the clean CSV's `rows`, one for each key. One buyer's contracts are added up."""
    (pending,), table = segment.imports, segment.table
    shape, notes = pending.shape, pending.notes
    key = ", ".join(table.key)
    values = [name for name in table.values if name in table.stored and name in shape.headings]
    for name in values:
        _refuse_differences(segment.connection, shape, rows, name)
    copies = f"greatest({', '.join(f'count({name})' for name in values)}, 1)" if values else "count(*)"
    ((repeated, contracts),) = segment.sql(
        f"""SELECT coalesce(sum(copies - 1), 0), count(*) - count(DISTINCT ({key}))
            FROM (SELECT {key}, {copies} AS copies FROM {rows} GROUP BY {key}, contract)"""
    )
    if repeated:
        notes.add(f"Repeats of another row were counted once: {counted(repeated, 'row')}")
    single = ", ".join(name if name in table.key else f"max({name}) AS {name}" for name in table.stored)
    query = f"SELECT {single} FROM {rows} GROUP BY {key}, contract"
    if not contracts:
        return query
    if "contract" in (column.target for column in shape.placed.values()):
        notes.add("Different contracts with one buyer in one interval were added up")
    added = ", ".join(
        name if name in table.key else f"sum({name})::{NUMBER} AS {name}" for name in table.stored
    )
    return f"SELECT {added} FROM ({query}) GROUP BY {key}"
