"""What one cell cannot tell, and the rest of its file can: the decimal mark and the order of a date."""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice

from addcom.market.ingest.notes import Fault, Notes, shown
from addcom.market.ingest.values import numbers, times

Cells = Callable[[], Iterable[tuple[int, str, str]]]  # Reads the file afresh: (line, column, text).
FIRST_NUMBERS = 5000
THOUSANDS = "A comma before three digits, as in 1,200, was read as a thousands separator"
MARKS = {".": "a decimal point", ",": "a decimal comma"}


def day_first_note(example: str) -> str:
    note = "The dates were read day first"
    return f"{note}, as {shown(example)} must be" if example else note


class Unsettled(Exception):
    """Part of a file contradicts what was assumed of the whole, which must now be read row by row."""


class Style:
    """The conventions of one file. `line` and `column` are those of the cell being read."""

    def __init__(self, delimiter: str, notes: Notes, number_cells: Cells, time_cells: Cells) -> None:
        self.delimiter, self.notes = delimiter, notes
        self._number_cells, self._time_cells = number_cells, time_cells
        self.line, self.column = 0, ""
        self._marks: dict[str, tuple[str, int]] = {}  # By column: its mark, and the line that shows it.
        self._surveyed = False

    def assume(self, mark: str, columns: Iterable[str], day_first: bool, example: str) -> None:
        """Take the conventions in which the rest of the file was read. Its first numbers may prove them."""
        for line, column, text in islice(self._number_cells(), FIRST_NUMBERS):
            if list(numbers.readings(text)) == [mark]:
                self._marks.setdefault(column, (mark, line))
        for column in columns:
            self._marks.setdefault(column, (mark, 0))
        self.order = (day_first, 0, example)

    def warn(self, text: str) -> None:
        self.notes.add(text, self.line)

    def number(self, text: str) -> Decimal:
        found = numbers.readings(text)
        if not found:
            raise numbers.not_a_number(text)
        if len(found) == 1:
            ((mark, value),) = found.items()
            usual, line = self._marks.setdefault(self.column, (mark, self.line))
            if mark != usual and not line:
                raise Unsettled
            if mark != usual:
                raise Fault(
                    f"{shown(text)} reads only with {MARKS[mark]}, but line {line} has {MARKS[usual]}."
                )
        else:
            value = found["." if found["."] == found[","] else self._mark_for(text)]
        kept = numbers.kept(value, text)
        if kept != value:
            self.warn(numbers.ROUNDED)
        return kept

    def _mark_for(self, text: str) -> str:
        if self.column not in self._marks and not self._surveyed:
            for line, column, other in self._number_cells():
                if column not in self._marks and len(found := numbers.readings(other)) == 1:
                    self._marks[column] = (next(iter(found)), line)
                    if column == self.column:
                        break
            else:
                self._surveyed = True
        if self.column in self._marks:
            return self._marks[self.column][0]
        marks = {mark for mark, _ in self._marks.values()}
        if len(marks) == 1:
            return marks.pop()
        if not marks and "." in text and self.delimiter != ";":
            return "."
        if not marks and self.delimiter == ",":
            self.notes.add(THOUSANDS)
            return "."
        one, other = (f"{value.normalize():f}" for value in sorted(numbers.readings(text).values()))
        raise Fault(
            f"{shown(text)} is ambiguous: it could be {one} or {other}, and the other numbers do not tell."
            " Write it with no thousands separator, or with a fourth decimal."
        )

    def first_mark(self, most: int) -> str | None:
        """The decimal mark of the first number that has only one reading, among the first `most`."""
        found = (numbers.readings(text) for _, _, text in islice(self._number_cells(), most))
        return next((next(iter(marks)) for marks in found if len(marks) == 1), None)

    @cached_property
    def order(self) -> tuple[bool, int, str] | None:
        """Whether the day comes first, and the first cell that shows it."""
        for line, _, text in self._time_cells():
            if (day_first := times.shows_day_first(text)) is not None:
                return day_first, line, text
        return None

    def moment(self, text: str) -> datetime:
        def day_first(gap: str) -> bool:
            if self.order is None and gap == "-":
                raise Fault(
                    f"{shown(text)} is ambiguous: the day or the month could be first. Write the year first."
                )
            order, line, example = self.order or (gap == ".", 0, "")
            if times.shows_day_first(text) not in (None, order):
                if not example:
                    raise Unsettled
                other = f"{shown(example)} on line {line}" if line else shown(example)
                raise Fault(f"{shown(text)} and {other} put the day and the month in different orders.")
            if order:
                self.notes.add(day_first_note(example))
            return order

        if times.SERIAL.fullmatch(text):
            self.notes.add("Numbers in a column of dates were read as a spreadsheet's day numbers")
        return times.parse(text, day_first)
