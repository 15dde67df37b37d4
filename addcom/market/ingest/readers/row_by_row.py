"""The reader that takes every spelling and names every fault. It rewrites a file as clean CSV."""

import csv
import re
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from addcom.core.words import counted
from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.containers import text
from addcom.market.ingest.layouts import Column, Row
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.values import cells
from addcom.market.ingest.values.conventions import Style
from addcom.market.ingest.values.numbers import NotANumber

REMEMBERED = 120_000  # Readings kept for each column: a year's intervals, and every code.
MARKERS = {"EOF", "RESOURCE_INACTIVE"}
SPLIT_NUMBER = re.compile(r"-?\d+,\d[\d.]*")
PLAIN_NUMBER = re.compile(r"-?\d{1,9}\.(?:\d\d?|\d{4,9})", re.A)


class Rewriter:
    def __init__(self, path: Path, header: Header, notes: Notes) -> None:
        self.path, self.header, self.notes = path, header, notes
        self.columns = header.columns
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
        header = self.header
        rows = text.rows(self.path, header.encoding, header.delimiter, header.line, Notes())
        return min(len(row) for _, row, _ in rows if len(row) >= len(header.names))

    def _records(self, notes: Notes) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold data, trimmed and as wide as the header."""
        header, width = self.header, self.header.width
        heading = list(header.names[:width])
        inactive = False
        for line, raw, ended in text.rows(self.path, header.encoding, header.delimiter, header.line, notes):
            row = [cell.strip(text.PADDING) for cell in raw]
            filled = len(row) - row.count("")
            alone = self._marker(row) if not MARKERS.isdisjoint(row) else ""
            if not filled or alone == "EOF":
                inactive = inactive and not filled
            elif alone == "RESOURCE_INACTIVE" and header.layout.name == "capacity":
                inactive = True
            elif inactive:
                notes.add("A unit under RESOURCE_INACTIVE has no owner, and was not registered", line)
            elif row[:width] == heading:
                notes.add("The header is repeated, and was passed over", line)
            elif len(row) == width:
                yield line, row
            else:
                yield line, self._evened(row, line, ended, notes)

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
        return row + [""] * (width - len(row))

    def _cells(self, kinds: tuple[Any, ...]) -> Iterator[tuple[int, str, str]]:
        wanted = [(at, column.header) for at, column in self.columns.items() if column.read in kinds]
        for line, row in self._records(Notes()):
            for at, name in wanted:
                if row[at]:
                    yield line, name, row[at]

    def _read(self, column: Column, cell: str, line: int) -> Any:
        if cell.startswith('="') and cell.endswith('"'):  # How a CSV tells Excel to keep text as it is.
            cell = cell[2:-1].strip(text.PADDING)
        if not cell and column.blank:
            return None
        self.style.line, self.style.column = line, column.header
        try:
            if not cell:
                raise Fault("The cell is blank, and this column needs a value.")
            return column.read(cell, self.style)
        except Fault as fault:
            if fault.line is None:
                fault.line, fault.column = line, column.header
            if column.blank and isinstance(fault, NotANumber):
                fault.cause += " Leave the cell blank if the value is not known."
            raise

    def rows(self) -> Iterator[Row]:
        layout = self.header.layout
        readers: list[tuple[int, Column, str, bool, dict[str, Any]]] = [
            (at, column, column.target, column.read in cells.NUMBERS, {})
            for at, column in self.columns.items()
        ]
        pointed: set[int] = set()  # Columns known to use a decimal point: their plain numbers need no work.
        for count, (line, record) in enumerate(self._records(self.notes), start=1):
            if count > limits.SMALL_TABLE_ROWS and not layout.table.by_slot:
                raise Fault(f"A file of this kind is limited to {limits.SMALL_TABLE_ROWS:,} rows.", line)
            row: Row = {"line": line}
            for at, column, target, numeric, seen in readers:
                cell = record[at]
                if cell in seen:
                    row[target] = seen[cell]
                elif not numeric:
                    row[target] = self._read(column, cell, line)
                    if len(seen) < REMEMBERED and len(cell) <= limits.CODE_CHARACTERS:
                        seen[cell] = row[target]
                elif (plain := PLAIN_NUMBER.fullmatch(cell)) and at in pointed:
                    row[target] = cell
                else:
                    value = self._read(column, cell, line)
                    row[target] = None if value is None else f"{value:f}"
                    if plain and column.read is cells.number:
                        pointed.add(at)
            if layout.finish:
                try:
                    layout.finish(row)
                except Fault as fault:
                    raise Fault(fault.cause, line, fault.column) from None
            yield row


def rewrite(path: Path, header: Header, target: Path, notes: Notes) -> None:
    """Write `line` and then the table's stored columns, as DuckDB reads them with no guessing."""
    text.refuse_long_lines(path, header.encoding)
    names = ["line", *header.layout.table.stored]
    with target.open("w", encoding="utf-8", newline="") as clean:
        writer = csv.writer(clean, lineterminator="\n")
        writer.writerows(map(row.get, names) for row in Rewriter(path, header, notes).rows())
