"""The reader that takes every spelling and shape, and names every fault. It rewrites a file as clean CSV."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from addcom.core.words import counted
from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.containers import text
from addcom.market.ingest.layouts import Column, Row
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.readers import asides, midnights
from addcom.market.ingest.values import cells, measures, numbers, times
from addcom.market.ingest.values.conventions import Style
from addcom.market.rules.intervals import first_slot

REMEMBERED = 120_000  # Readings kept for each column: a year's intervals, and every code.
MARKERS = {"EOF", "RESOURCE_INACTIVE"}
SPLIT_NUMBER = re.compile(r"-?\d+,\d[\d.]*")
PLAIN_NUMBER = re.compile(r"-?\d{1,9}\.(?:\d\d?|\d{4,9})", re.A)
BETWEEN = "\x1f"  # Parts the cells of a row that were not read.
SHOWN_AS = "\x1f"  # In a workbook's cell, parts a number from the code that its format makes of it.
EXTRA_COLUMNS = {"contract": "VARCHAR", "unread": "VARCHAR"}  # In the clean CSV, after the table's own.


class Piece(NamedTuple):
    """Whole lines cut from a file."""

    path: Path
    lines_before: int
    lines: int


class Rewriter:
    """Reads a file, or some `pieces` of it. `hidden` rows are noted, and read unless they are skipped."""

    def __init__(
        self,
        path: Path,
        header: Header,
        notes: Notes,
        *,
        pieces: list[Piece] | None = None,
        hidden: frozenset[int] = frozenset(),
        skip_hidden: bool = False,
    ) -> None:
        self.path, self.header, self.notes, self.pieces = path, header, notes, pieces
        self.columns, self.shape = header.columns, header.shape
        self.hidden, self.skip_hidden = hidden, skip_hidden
        self.hidden_data: list[int] = []
        surveys = partial(self._cells, cells.NUMBERS), partial(self._cells, cells.TIMES)
        self.style = Style(header.delimiter, notes, *surveys)

    def _marker(self, row: list[str]) -> str:
        """EOF or RESOURCE_INACTIVE, if the row has no data beside it."""
        data = {row[at] for at in self.columns if at < len(row)}
        return "" if data - MARKERS - {""} else next(cell for cell in row if cell in MARKERS)

    def _slipped(self, row: list[str]) -> bool:
        """An unquoted 1,234 makes a row longer than the others, though the cell at its end may be blank."""
        numeric = [at for at, column in self.columns.items() if column.read in cells.NUMBERS]
        split = any(SPLIT_NUMBER.fullmatch(",".join(row[at : at + 2])) for at in numeric)
        return split and self.header.delimiter == "," and len(row) > self._shortest

    @cached_property
    def _shortest(self) -> int:
        """The fewest cells in a full row. Some programs end every row with a delimiter."""
        return min(len(row) for _, row, _ in self._whole_file(Notes()) if len(row) >= len(self.header.names))

    def _whole_file(self, notes: Notes) -> Iterator[tuple[int, list[str], bool]]:
        header = self.header
        return text.rows(self.path, header.encoding, header.delimiter, header.line, notes)

    def _in_pieces(self, pieces: list[Piece]) -> Iterator[tuple[int, list[str], bool]]:
        for piece in pieces:
            yield from text.rows(
                piece.path, "utf-8", self.header.delimiter, 0, self.notes, piece.lines_before
            )

    def _records(
        self, rows: Iterable[tuple[int, list[str], bool]], notes: Notes
    ) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold data, trimmed and as wide as the header."""
        header, width = self.header, self.header.width
        headings = [list(cells[:width]) for cells in self.shape.heading_rows]
        others = asides.Asides(header)
        inactive, note_line = False, 0
        for line, raw, ended in rows:
            row = [cell.strip(text.PADDING) for cell in raw]
            filled = len(row) - row.count("")
            alone = self._marker(row) if not MARKERS.isdisjoint(row) else ""
            if not filled or alone == "EOF":
                inactive = inactive and not filled
            elif alone == "RESOURCE_INACTIVE" and header.layout.name == "capacity":
                inactive = True
            elif inactive:
                notes.add("A unit under RESOURCE_INACTIVE has no owner, and was not registered", line)
            elif row[:width] in headings:
                notes.add("The header is repeated, and was passed over", line)
            elif not others.is_plainly_data(row) and (remark := self._aside(others, row, line)):
                notes.add(remark, line)
                note_line = line if remark == asides.SIGN_OFF else note_line
            elif note_line and self.shape.from_outside:
                raise Fault(
                    "More rows follow this line, and the titles may not hold for them."
                    " Give each table a sheet.",
                    note_line,
                )
            elif len(row) == width:
                yield line, row
            else:
                yield line, self._evened(row, line, ended, notes)

    def _aside(self, others: asides.Asides, row: list[str], line: int) -> str:
        if self.pieces is None and others.has_only_numbers(row) and self._adds_up(others, row, line):
            return asides.TOTAL
        return others.remark_on(row)

    def _adds_up(self, others: asides.Asides, total: list[str], line: int) -> bool:
        """Whether a row with no label holds the sum of a column. Floats serve, since nothing is kept."""

        def number(row: list[str], at: int) -> float:
            return float(next(iter(numbers.readings(row[at].strip()).values()), 0)) if at < len(row) else 0

        at = next(at for at in others.numeric if others.has_numbers([""] * at + total[at : at + 1]))
        above = (row for before, row, _ in self._whole_file(Notes()) if before < line)
        added = sum(
            number(row, at) for row in above if others.is_plainly_data([cell.strip() for cell in row])
        )
        return math.isclose(added, number(total, at), rel_tol=1e-4)

    def _evened(self, row: list[str], line: int, ended: bool, notes: Notes) -> list[str]:
        names, width = self.header.names, self.header.width
        unlike = f"The row has {counted(len(row), 'cell')}, but the header has {width}."
        if any(row[width:]) or (len(row) > len(names) and self._slipped(row)):
            raise Fault(f"{unlike} A value with a comma in it needs quotes, and every column a name.", line)
        if len(row) < width:
            if not ended or any(
                at >= len(row) and not column.optional for at, column in self.columns.items()
            ):
                raise Fault(f"{unlike} Is it cut short?", line, names[len(row)])
            notes.add("A row is shorter than the header, and its last cells were read as blank", line)
        return row[:width] + [""] * (width - len(row))

    def _cells(self, kinds: tuple[Any, ...]) -> Iterator[tuple[int, str, str]]:
        """Every cell of these kinds, those in the headings and titles first."""
        shape, width = self.shape, len(self.header.names)
        for pick in shape.picks:
            for at, column in zip(pick, shape.columns, strict=True):
                if at >= width and column.read in kinds and shape.constants[at - width]:
                    yield self.header.line, column.header, shape.constants[at - width]
        wanted = [(at, column.header) for at, column in self.columns.items() if column.read in kinds]
        for line, row in self._records(self._whole_file(Notes()), Notes()):
            for at, name in wanted:
                if row[at]:
                    yield line, name, row[at]

    def _read(self, column: Column, cell: str, line: int, at: int) -> Any:
        if cell.startswith('="') and cell.endswith('"'):  # How a CSV tells Excel to keep text as it is.
            cell = cell[2:-1].strip(text.PADDING)
        if SHOWN_AS in cell:
            number, _, code = cell.partition(SHOWN_AS)
            cell = code if column.read in (cells.code, cells.prose) else number
        if not cell and column.blank:
            return None
        self.style.line, self.style.column = line, column.header
        try:
            if not cell:
                raise Fault("The cell is blank, and this column needs a value.")
            if takes_dash(column) and numbers.is_dash(cell):
                self.style.warn(numbers.DASH)
                cell = "0"
            return column.read(cell, self.style)
        except Fault as fault:
            if fault.line is None:
                in_heading = len(self.shape.picks) > 1 and at < len(self.header.names)
                fault.line, fault.column = line, self.header.names[at] if in_heading else column.header
            if column.blank and isinstance(fault, numbers.NotANumber):
                fault.cause += " Leave the cell blank if the value is not known."
            raise

    def _read_records(self) -> Iterator[Row]:
        shape, header = self.shape, self.header
        readers: list[tuple[Column, str, bool, dict[str, Any]]] = [
            (column, column.target, column.read in cells.NUMBERS, {}) for column in shape.columns
        ]
        picks = [[(at, *reader) for at, reader in zip(pick, readers, strict=True)] for pick in shape.picks]
        after = [""] * (len(header.names) - header.width) + list(shape.constants)
        values = [column.target for column in shape.columns if column.read in cells.NUMBERS]
        pointed: set[str] = set()  # Columns known to use a decimal point: their plain numbers need no work.
        rows = self._whole_file(self.notes) if self.pieces is None else self._in_pieces(self.pieces)
        for line, record in self._records(rows, self.notes):
            if line in self.hidden and self.skip_hidden:
                self.notes.add("A hidden row was left out", line)
                continue
            if line in self.hidden:
                self.hidden_data.append(line)
            unread = BETWEEN.join([record[at] for at in header.unread]) if header.unread else None
            record += after
            for pick in picks:
                row: Row = {"line": line, "unread": unread}
                for at, column, target, numeric, seen in pick:
                    cell = record[at]
                    if cell in seen:
                        row[target] = seen[cell]
                    elif not numeric:
                        row[target] = self._read(column, cell, line, at)
                        if len(seen) < REMEMBERED and len(cell) <= limits.CODE_CHARACTERS:
                            seen[cell] = row[target]
                    elif (plain := PLAIN_NUMBER.fullmatch(cell)) and target in pointed:
                        row[target] = cell
                    else:
                        value = self._read(column, cell, line, at)
                        row[target] = None if value is None else f"{value:f}"
                        if plain and column.read is cells.number:
                            pointed.add(target)
                if len(picks) == 1 or any(row[target] is not None for target in values):
                    yield row

    def _slot(self, row: Row) -> int:
        """From a date and a time, or an hour and the number of an interval."""
        minutes = row.get("time")
        if minutes is None:
            step, span = self.shape.numbered_minutes, 60 if "hour" in row else times.DAY_MINUTES
            minutes = row["interval"] * step if "interval" in row else 60
            if minutes > span:
                within = "An hour" if "hour" in row else "A day"
                cause = f"{within} has {span // step} intervals of {step} minutes, not {row['interval']}."
                raise Fault(cause, row["line"], self.header.headings["interval"])
            minutes += (row.get("hour", 1) - 1) * 60
        return first_slot(row["date"]) - 1 + int(minutes) // 5

    def _completed(self) -> Iterator[Row]:
        layout, shape = self.header.layout, self.shape
        has_date, has_quantity = "date" in shape.targets, "quantity" in shape.targets
        for count, row in enumerate(self._read_records(), start=1):
            if count > limits.SMALL_TABLE_ROWS and not layout.table.by_slot:
                raise Fault(
                    f"A file of this kind is limited to {limits.SMALL_TABLE_ROWS:,} rows.", row["line"]
                )
            if has_date and "slot" not in row:
                row["slot"] = self._slot(row)
            if shape.shift:
                row["slot"] += shape.shift
            if has_quantity:
                row[row["quantity"]] = row.get("value")
            if layout.finish:
                try:
                    layout.finish(row)
                except Fault as fault:
                    raise Fault(fault.cause, row["line"], fault.column) from None
            yield row

    def rows(self) -> Iterator[Row]:
        is_own = "interval_end" in (column.header for column in self.header.layout.columns)
        in_order = self.pieces is None and not self.shape.shift
        rows = self._completed()
        return midnights.ending_days(rows, self.header, self.notes) if is_own and in_order else rows

    def write(self, target: Path) -> None:
        """Write `line`, the table's stored columns and `EXTRA_COLUMNS`, for DuckDB to read."""
        names = ["line", *self.header.layout.table.stored, *EXTRA_COLUMNS]
        with target.open("w", encoding="utf-8", newline="") as clean:
            csv.writer(clean, lineterminator="\n").writerows(map(row.get, names) for row in self.rows())


def takes_dash(column: Column) -> bool:
    """A dash for a price is more likely to mean that there is none, and a price of 0 would raise a claim."""
    return column.read is cells.number and column.blank and column.target not in measures.PRICES


def rewrite(path: Path, header: Header, target: Path, notes: Notes) -> None:
    text.refuse_long_lines(path, header.encoding)
    Rewriter(path, header, notes).write(target)
