"""Tells a table's data from its totals, notes and stray rows, and reads the cells of the data."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

from addcom.core.words import counted
from addcom.market.sheets import cells, numbers, times
from addcom.market.sheets.cells import Column, squash
from addcom.market.sheets.faults import Fault, Notes, shown, some
from addcom.market.sheets.qualifiers import qualifies
from addcom.market.sheets.style import Style
from addcom.market.sheets.text import PADDING, Sheet

SHOWN_AS = "\x1f"  # In a workbook's cell, parts a number from the code that its format makes of it.
TOTAL, SIGN_OFF = "A row of totals was passed over", "A note or a sign-off line was passed over"
TOTAL_WORDS = re.compile(r"(?i)\b(?:sub-? ?)?totals?\b|^(?:sum|average|avg|mean|max|min)(?:imum)?\W*$")
SIGN_OFF_WORDS = re.compile(
    r"(?i)\W*(?:\w+ed(?: and \w+ed| correct| true and correct)? (?:by|on)\b"
    r"|(?:notes?|source|remarks|date|signature)\s*:"
    r"|nothing follows|end of (?:report|file|data)|page \d+ of)|[_*=`-]{3,}$"
)
SPILLED = re.compile(r"[-(]?(?:₱|PHP|P)? ?[1-9]\d{0,2},\d{3}(\.\d+)?\)?")
MEASURED = re.compile(r"(?i)(.*\d) ?([kmg]wh?|k?l|mt|kg|bbl|mmbtu)")
REMARKS = re.compile(r"remarks?|notes?|comments?|description|particulars|memo|details?|narration")


@lru_cache(maxsize=4096)
def _is_label(cell: str) -> bool:
    return not cell or cells.is_total(cell) or SIGN_OFF_WORDS.match(cell[:200]) is not None


def _without_measure(cell: str, heading: str) -> str:
    """Take the kWh off "8,250 kWh", if the heading names that measure too."""
    found = MEASURED.fullmatch(cell[:200])
    return found[1] if found and found[2].lower() in re.split("[^a-z]+", heading.lower()) else cell


class Rows:
    """The rows under a sheet's headings, which end on `line`. Iterating gives each one's line and cells."""

    def __init__(
        self,
        sheet: Sheet,
        line: int,
        names: Sequence[str],
        columns: dict[int, Column],
        notes: Notes,
        *,
        outside: Sequence[tuple[Column, str]] = (),
        skip_marked: bool = False,
        ends_at: str = "",
    ) -> None:
        """`outside` holds the cells that headings and titles give. A row of just `ends_at` ends the data."""
        self.sheet, self.line, self.names, self.columns, self.notes = sheet, line, names, columns, notes
        self.outside, self.skip_marked, self.ends_at = outside, skip_marked, ends_at
        self.width = max(at for at, name in enumerate(names) if name or at in columns) + 1
        self.numeric = [at for at, column in columns.items() if column.read in cells.NUMBERS]
        self.keys = [at for at, column in columns.items() if not column.blank and at not in self.numeric]
        self.timed = [at for at in self.keys if columns[at].read in (*cells.TIMES, *cells.PARTS_OF_A_DAY)]
        self.codes = [at for at in self.keys if columns[at].read is cells.code]
        self.unread = [at for at in range(self.width) if at not in columns]
        self.totals: list[tuple[int, list[str]]] = []
        self.last_note, self.section = 0, ""  # The latest note or sign-off: its line, and its words.
        self._marked: dict[tuple[str, str], list[int]] = {}
        self.style = Style(
            sheet, notes, partial(self._cells, cells.NUMBERS), partial(self._cells, cells.TIMES)
        )
        self.style.stated_orders = (times.order_in([*names, *self.titles]),)

    @cached_property
    def titles(self) -> list[str]:
        """The cells above the headings, and the notes under the figures."""
        above = [cell for row in self.sheet.top if row.line < self.line for cell in row.cells if cell]
        return [*above, *(self.sheet.footnotes if self.numeric else [])]

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        hidden = set(self.sheet.hidden_rows)
        struck = {line for line, at in self.sheet.struck_cells if at in self.columns}
        splittable = [at for at in self.numeric if at + 1 < self.width and self.sheet.delimiter == ","]
        contrary = "|".join({column.contrary for column in self.columns.values()} - {""})
        for line, row in self._data(self.notes):
            why = None
            if line in hidden:
                why = "hidden or filtered out, but not empty", "Show what counts, and delete the rest."
            elif line in struck:
                why = "struck through", "Delete what does not count."
            for at in self.unread:
                if row[at] and qualifies(self.names[at], row[at], contrary):
                    said = f"marked {shown(row[at])} in the column {shown(self.names[at])}"
                    why = why or (said, "Addcom does not apply that. Correct or delete such rows.")
            for at in splittable:
                if len(row[at + 1]) >= 3 and "." not in row[at]:
                    self._refuse_spill(row, at, line)
            if why and self.skip_marked:
                self.notes.add(f"A row was left out, as it is {why[0]}", line)
                continue
            if why:
                self._marked.setdefault(why, []).append(line)
            yield line, row

    def marked(self) -> list[tuple[str, str]]:
        """Name the rows that were read though hidden, struck through or qualified, and advise on them."""
        found = []
        for (why, advice), lines in list(self._marked.items())[:5]:
            which = f"Row {lines[0]} is" if len(lines) == 1 else f"Rows {some(list(map(str, lines)))} are"
            found.append((f"{which} {why}.", advice))
        return found

    def refuse_hidden_columns(self) -> None:
        for at in self.columns.keys() & self.sheet.hidden_columns:
            raise Fault(
                "The column is hidden. Show it if it counts, or delete it.", self.line, self.names[at]
            )

    def value(self, column: Column, cell: str, line: int, heading: str) -> Any:
        """Read one cell. A fault gets its place."""
        if cell.startswith('="') and cell.endswith('"'):  # How a CSV tells Excel to keep text as it is.
            cell = cell[2:-1].strip(PADDING)
        if SHOWN_AS in cell:
            number, _, code = cell.partition(SHOWN_AS)
            cell = code if column.read in (cells.code, cells.prose) else number
        if cell[-1:].isalpha() and column.read in cells.NUMBERS:
            cell = _without_measure(cell, heading)
        if not cell and column.blank:
            return None
        self.style.line, self.style.column = line, column.header
        try:
            if not cell:
                raise Fault("The cell is blank, and this column needs a value.")
            if column.dash_is_zero and numbers.is_dash(cell):
                self.style.warn(numbers.DASH)
                cell = "0"
            return column.read(cell, self.style)
        except Fault as fault:
            if fault.line is None:
                fault.line, fault.column = line, heading
            if column.blank and isinstance(fault, numbers.NotANumber):
                fault.cause += " Leave the cell blank if the value is not known."
            raise

    def _cells(self, kinds: tuple[Any, ...]) -> Iterator[tuple[int, str, str]]:
        """Yield every cell of these kinds, those in the headings and titles first."""
        yield from ((self.line, one.header, cell) for one, cell in self.outside if cell and one.read in kinds)
        wanted = [(at, column.header) for at, column in self.columns.items() if column.read in kinds]
        for line, row in self._data(Notes()):
            yield from ((line, name, row[at]) for at, name in wanted if row[at])

    def _below(self) -> Iterable[tuple[int, list[str]]]:
        return (found for found in self.sheet.rows() if found[0] > self.line and any(found[1]))

    def _data(self, notes: Notes) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that hold data, as wide as the headings."""
        width = self.width
        headings = [
            list(row.cells[:width]) for row in self.sheet.top if self.line - 2 < row.line <= self.line
        ]
        has_ended = is_signed = False  # The names and titles of those who signed may follow.
        for line, row in self._below():
            if "EOF" in row and not {row[at] for at in self.columns if at < len(row)} - {"EOF", ""}:
                has_ended = False
            elif has_ended or (self.ends_at and self.ends_at in row):
                if has_ended:
                    notes.add(f"A row under {self.ends_at} was passed over", line)
                has_ended = True
            elif row[:width] in headings:
                notes.add("The header is repeated, and was passed over", line)
            elif (is_signed or not self._is_plainly_data(row)) and (
                note := self._footer(row, line, is_signed)
            ):
                notes.add(note, line)
                is_signed = note == SIGN_OFF
                if notes is self.notes and is_signed:
                    self.last_note, self.section = line, next(filter(None, row))[:200]
                elif notes is self.notes and note == TOTAL:
                    self.totals.append((line, row + [""] * width))
            else:
                is_signed = False
                yield line, row if len(row) == width else self._evened(row, line, notes)

    def _is_plainly_data(self, row: list[str]) -> bool:
        """Take a quick look, which settles nearly every row."""
        if len(row) < self.width or not self.keys:
            return False
        for at in self.timed:
            if not row[at][-1:].isdigit() and not row[at].endswith("M"):
                return False
        return not any(_is_label(row[at]) for at in self.keys)

    def _footer(self, row: list[str], line: int, is_signed: bool) -> str:
        """Say why a row is no data. Nothing is said of data, or of a row with a fault to be named."""
        row = row + [""] * (self.width - len(row))
        filled = [cell[:200] for cell in dict.fromkeys(row) if cell]
        figures = [at for at in self.numeric if numbers.readings(row[at])]
        has_key = all(row[at] for at in self.keys) and all(times.kind_of(row[at]) for at in self.timed)
        has_key = has_key and not any(SIGN_OFF_WORDS.match(row[at][:200]) for at in self.codes)
        has_key = has_key and bool(self.keys or len(filled) > 1)
        if any(cells.is_total(row[at]) for at in self.codes) or (not self.keys and cells.is_total(filled[0])):
            return TOTAL
        if not has_key and self.keys and any(TOTAL_WORDS.search(cell) for cell in filled):
            return TOTAL
        if figures and not any(row[at] for at in self.keys) and self._adds_up(row, figures[0], line):
            return TOTAL
        is_under_headings = line == self.line + 1 and not has_key and not re.search(r"\d", "".join(row))
        if is_under_headings and any(row[at] and not numbers.is_dash(row[at]) for at in self.numeric):
            raise Fault("The row seems to give measures. Name each in its heading, and delete the row.", line)
        if all(map(numbers.is_dash, filled)):
            return "A row of dashes was passed over"
        if figures or (has_key and self.timed):
            return ""
        is_words = len(filled) == 1 and " " in filled[0] and not times.kind_of(filled[0])
        follows_signing = is_signed and (bool(self.timed) or len(filled) == 1)
        return (
            SIGN_OFF
            if SIGN_OFF_WORDS.match(filled[0]) or follows_signing or (is_words and self.timed)
            else ""
        )

    def _adds_up(self, total: list[str], at: int, line: int) -> bool:
        """Tell whether a row with no label holds the sum of a column. Floats serve, since nothing is kept."""

        def number(row: list[str]) -> float:
            return float(next(iter(numbers.readings(row[at]).values()), 0))

        above = (row for before, row in self._below() if before < line and self._is_plainly_data(row))
        return math.isclose(sum(map(number, above)), number(total), rel_tol=1e-4)

    def _evened(self, row: list[str], line: int, notes: Notes) -> list[str]:
        width = self.width
        unlike = f"The row has {counted(len(row), 'cell')}, but the header has {width}."
        is_longer = len(row) > len(self.names) and self.sheet.delimiter == ","
        is_split = is_longer and any(
            re.fullmatch(r"-?\d+,\d[\d.]*", ",".join(row[at : at + 2])) for at in self.numeric
        )
        if any(row[width:]) or (is_split and len(row) > self._shortest):
            raise Fault(f"{unlike} A value with a comma in it needs quotes, and every column a name.", line)
        if len(row) < width:
            needs_more = any(at >= len(row) and not column.optional for at, column in self.columns.items())
            if needs_more or (self.numeric and line == self._unended_line):
                raise Fault(f"{unlike} Is it cut short?", line, self.names[len(row)])
            notes.add("A row is shorter than the header, and its last cells were read as blank", line)
        return row[:width] + [""] * (width - len(row))

    @cached_property
    def _shortest(self) -> int:
        """The fewest cells in a full row. Some programs end every row with a delimiter."""
        return min(len(row) for _, row in self._below() if len(row) >= len(self.names))

    @cached_property
    def _unended_line(self) -> int:
        """The last line, if the file stops in it."""
        is_ended = self.sheet.tail().rstrip(b"\0").endswith((b"\n", b"\r"))
        return 0 if is_ended else max(line for line, _ in self._below())

    def _refuse_spill(self, row: list[str], at: int, line: int) -> None:
        """Refuse 57,375.00 with no quotes, unless the next column is one of numbers."""
        whole = f"{row[at]},{row[at + 1]}"
        found = None if self.sheet.is_in_workbook else SPILLED.fullmatch(whole)
        if found is None:
            return
        if at + 1 in self.numeric:
            is_spilled = row[at + 1].startswith("0")
        elif at + 1 in self.columns:
            is_spilled = bool(found[1])
        else:
            below = [one.cells[at + 1 :][:1] for one in self.sheet.top if one.line > self.line]
            holds_numbers = all(own and numbers.readings(own[0]) for own in below)
            is_spilled = not holds_numbers or bool(REMARKS.fullmatch(squash(self.names[at + 1])))
        if is_spilled:
            cause = f"{shown(whole)} seems to be one number, split at its comma. Put it in quotes."
            raise Fault(cause, line, self.names[at])
