"""The reader that takes every spelling and names every fault. It rewrites a file as clean CSV."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from addcom.market.ingest import cells, limits, text
from addcom.market.ingest.headers import Header
from addcom.market.ingest.layouts import Column, Row
from addcom.market.ingest.notes import Fault, Notes, counted
from addcom.market.ingest.style import Style

REMEMBERED = 120_000  # Readings kept for each column: a year's intervals, and every code.
PLAIN_NUMBER = re.compile(r"-?\d{1,9}\.(?:\d\d?|\d{4,9})", re.A)


class Rewriter:
    def __init__(self, path: Path, header: Header, notes: Notes) -> None:
        self.path, self.header, self.notes = path, header, notes
        self.columns = header.columns
        self.encoding = header.encoding
        if self.encoding == "utf-8" and not text.is_utf8(path):
            self.encoding = text.FALLBACK
            notes.add("The file is not UTF-8, and was read as Windows-1252")
        surveys = partial(self._cells, cells.NUMBERS), partial(self._cells, cells.TIMES)
        self.style = Style(header.delimiter, notes, *surveys)

    def _records(self, notes: Notes) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold data, trimmed and as wide as the header."""
        header, width = self.header, self.header.width
        needed = max(at for at, column in self.columns.items() if not column.optional) + 1
        heading = list(header.names[:width])
        inactive = False
        for line, raw, ended in text.rows(self.path, self.encoding, header.delimiter, header.line):
            row = [cell.strip(text.PADDING) for cell in raw]
            filled = len(row) - row.count("")
            alone = "".join(row).upper() if filled == 1 else ""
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
            elif any(row[width:]) or len(row) < needed or (len(row) < width and not ended):
                size = max(at for at, cell in enumerate(row, 1) if cell) if len(row) > width else len(row)
                hint = "A comma in a value needs quotes around it." if size > width else "Is it cut short?"
                missing = header.names[size] if size < width else ""
                raise Fault(
                    f"The row has {counted(size, 'cell')}, but the header has {width}. {hint}", line, missing
                )
            else:
                if len(row) < width:
                    notes.add("A row is shorter than the header, and its last cells were read as blank", line)
                yield line, row + [""] * (width - len(row))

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
    names = ["line", *header.layout.table.stored]
    with target.open("w", encoding="utf-8", newline="") as clean:
        writer = csv.writer(clean, lineterminator="\n")
        writer.writerows(map(row.get, names) for row in Rewriter(path, header, notes).rows())
