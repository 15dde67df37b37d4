"""Splits a sheet into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

import charset_normalizer

from addcom.market.sheets import limits
from addcom.market.sheets.faults import Fault, NoTable

NARROW, WIDE = ["utf_8", "cp1252"], ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
DELIMITERS = "\t;|,"  # Where two split the rows alike, the earlier is the delimiter.
PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
BLOCK_BYTES = 64 << 10
SAMPLE_ROWS = 30
LONGEST_CELL = 200  # Of the first rows, in which headings are looked for.
FOOT_BYTES = 4096
FIGURE, SIGNED = re.compile(r"[-(₱P ]*\d[-\d.,:/ )]*"), re.compile(r"(?i)^\W*\w+ed (by|on|at)\b")
NOT_TEXT = "The line holds bytes that are not text. Save the file again as CSV UTF-8."
NOT_A_TABLE = "This is not a table. Addcom reads CSV and other delimited text, workbooks and zips."


class TopRow(NamedTuple):
    line: int
    cells: tuple[str, ...]


def _telling_block(path: Path) -> bytes:
    """Return the first block that is not plain ASCII, or else the first, up to a whole character."""
    with path.open("rb") as stream:
        blocks = iter(lambda: stream.read(BLOCK_BYTES), b"")
        first = next(blocks, b"")
        block = next((one for one in blocks if not one.isascii()), first) if first.isascii() else first
        while block[-1:] > b"\x7f" and len(block) < 2 * BLOCK_BYTES and (more := stream.read(4)):
            block += more
    return block


@dataclass
class Sheet:
    """A text file, or a workbook's sheet as one, with what the workbook showed besides its values."""

    path: Path
    title: str = ""
    is_in_workbook: bool = False
    counts_from_1904: bool = False
    has_merged_cells: bool = False
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    struck_cells: list[list[int]] = field(default_factory=list)  # Each one's line and position.

    @cached_property
    def encoding(self) -> str:
        if self.is_in_workbook:
            return "utf_8"
        block = _telling_block(self.path)
        if not block:
            raise NoTable("The file is empty.")
        fits = charset_normalizer.from_bytes(
            block, cp_isolation=WIDE if 0 in block[:20] else NARROW, threshold=1
        )
        found = next((fit for fit in fits if fit.encoding == "utf_8"), fits.best())
        if found is None or block.startswith(b"%PDF") or "\0" in str(found)[:20]:
            raise NoTable(NOT_A_TABLE)
        if str(found).lstrip(PADDING).lower().startswith(("<html", "<!doctype", "<table", "<?xml", "<meta")):
            raise NoTable(
                "It is a web page or XML, whatever its name. Open it in a spreadsheet and save as XLSX."
            )
        return found.encoding

    def lines(self) -> Iterator[str]:
        encoding, number = "utf_8_sig" if self.encoding == "utf_8" else self.encoding, 0
        with self.path.open(encoding=encoding) as stream:
            try:
                while line := stream.readline(limits.LINE_CHARACTERS + 1):
                    number += 1
                    if len(line) > limits.LINE_CHARACTERS and not line.endswith("\n"):
                        longest = f"{limits.LINE_CHARACTERS:,} characters"
                        raise Fault(f"The line is longer than the limit of {longest}.", number)
                    if "\0" in line:
                        raise Fault(NOT_TEXT, number)
                    yield line
            except UnicodeError:
                raise Fault("It mixes kinds of text. Save the file again as CSV UTF-8.") from None

    def _split(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        lines = self.lines()
        is_exhausted, number, taken = False, 0, 0

        def watched() -> Iterator[str]:
            nonlocal is_exhausted
            yield from lines
            is_exhausted = True

        reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
        unclosed = "A quote opens here and is not closed."
        try:
            for number, cells in enumerate(reader, start=1):
                if is_exhausted or (reader.line_num > taken + 1 and _swallows_rows(cells, delimiter)):
                    raise Fault(unclosed, number)
                taken = reader.line_num
                yield number, [cell.strip(PADDING) for cell in cells]
        except csv.Error:  # The cell has outgrown the module's limit.
            raise Fault(unclosed, number + 1) from None

    def _first_rows(self, delimiter: str) -> tuple[TopRow, ...]:
        rows = []
        with suppress(Fault):  # Whoever reads all the rows meets it again.
            for line, cells in islice(self._split(delimiter), limits.TITLE_LINES + SAMPLE_ROWS):
                if any(cells):
                    rows.append(TopRow(line, tuple(cell[:LONGEST_CELL] for cell in cells)))
        return tuple(rows)

    @cached_property
    def delimiter(self) -> str:
        """The mark that splits most of the first rows into the same number of cells."""

        def evenness(mark: str) -> int:
            widths = Counter(len(row.cells) for row in self._first_rows(mark))
            return max((count * min(width - 1, 2) for width, count in widths.items()), default=0)

        if self.is_in_workbook:
            return ","
        with self.path.open(encoding=self.encoding, errors="replace") as stream:
            head = stream.read(BLOCK_BYTES)
        marks = [mark for mark in DELIMITERS if mark in head] or [","]
        return max(marks, key=evenness) if len(marks) > 1 else marks[0]

    @cached_property
    def top(self) -> tuple[TopRow, ...]:
        """The first rows that are not blank: titles, headings, and a sample of the rest."""
        return self._first_rows(self.delimiter)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's number, as a spreadsheet counts, and its trimmed cells."""
        return self._split(self.delimiter)

    @cached_property
    def footnotes(self) -> tuple[str, ...]:
        """The last lines, under the last that has a figure in a cell of its own. Sign-offs are left out."""
        lines = self.tail(FOOT_BYTES).decode(self.encoding, errors="ignore").splitlines()[1:]
        cells = [[cell.strip(f'{PADDING}"') for cell in line.split(self.delimiter)] for line in lines]
        under = takewhile(lambda row: not any(map(FIGURE.fullmatch, row)), reversed(cells))
        notes = [" ".join(filter(None, dict.fromkeys(row)))[:LONGEST_CELL] for row in under]
        is_under_figures = len(notes) < len(cells)
        return tuple(note for note in notes if is_under_figures and note and not SIGNED.search(note))

    def tail(self, size: int = 200) -> bytes:
        with self.path.open("rb") as stream:
            stream.seek(max(0, self.path.stat().st_size - size))
            return stream.read()


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell whether a quoted cell holds a line that is a whole row, or too many lines to be a remark."""
    lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return len(lines) >= limits.ROW_LINES or any(
        line.count(delimiter) >= max(len(cells) - 1, 2) and any(map(str.isdigit, line)) for line in lines
    )
