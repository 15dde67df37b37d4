"""Settles what one cell cannot tell: the decimal mark, the order of a date, and the zone."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from decimal import Decimal

from addcom.core.manila import MANILA, long_date
from addcom.market.rules.intervals import YEARS
from addcom.market.sheets import numbers, times
from addcom.market.sheets.faults import Fault, Notes, Option, Question, shown
from addcom.market.sheets.text import Sheet

Cells = Callable[[], Iterable[tuple[int, str, str]]]  # Reads the sheet afresh: (line, column, text).
MARKS = {".": "a decimal point", ",": "a decimal comma"}
PLAIN_NUMBER = re.compile(r"-?\d{1,9}(\.(?:\d\d?|\d{4,9}))?", re.A)
DATE_CELL = re.compile(r"\d{4}-(\d\d)-(\d\d) \d\d:\d\d:\d\d")  # As a workbook's is written out.
SHOWN_DATES = 3


@dataclass
class Style:
    """The conventions of one table. `line` and `column` are those of the cell being read."""

    sheet: Sheet
    notes: Notes
    number_cells: Cells
    time_cells: Cells
    stated_orders: tuple[str, ...] = ()  # By a heading or a title, then a person. The cells outrank them.
    expected_days: tuple[date, date] | None = None  # If only one order keeps within these, it is that.
    zone: tzinfo = MANILA  # Of the times that name none.
    line: int = 0
    column: str = ""
    order: str = field(default="", init=False)
    is_order_assumed: bool = field(default=False, init=False)  # The cells alone did not settle it.
    _proof: str = field(default="", init=False)  # The cell that settled the order.
    _marks: dict[str, tuple[str, int]] = field(default_factory=dict, init=False)  # By column, with its line.
    _has_surveyed_marks: bool = field(default=False, init=False)

    def warn(self, text: str) -> None:
        self.notes.add(text, self.line)

    def number(self, text: str, limit: int) -> Decimal:
        plain = PLAIN_NUMBER.fullmatch(text)
        if plain and (not plain[1] or self._marks.get(self.column, ",")[0] == "."):
            return Decimal(text)
        found = numbers.readings(text)
        if not found:
            raise numbers.not_a_number(text)
        if len(found) == 1:
            ((mark, value),) = found.items()
            usual, line = self._marks.setdefault(self.column, (mark, self.line))
            if mark != usual:
                raise Fault(
                    f"{shown(text)} reads only with {MARKS[mark]}, but line {line} has {MARKS[usual]}."
                )
        else:
            value = found["." if found["."] == found[","] else self._mark_for(text)]
        kept = numbers.kept(value, text, limit)
        if kept != value:
            self.warn(numbers.ROUNDED)
        return kept

    def _mark_for(self, text: str) -> str:
        if self.column not in self._marks and not self._has_surveyed_marks:
            for line, column, other in self.number_cells():
                if column not in self._marks and len(found := numbers.readings(other)) == 1:
                    self._marks[column] = (next(iter(found)), line)
                    if column == self.column:
                        break
            else:
                self._has_surveyed_marks = True
        if self.column in self._marks:
            return self._marks[self.column][0]
        marks = {mark for mark, _ in self._marks.values()}
        if len(marks) == 1:
            return marks.pop()
        if not marks and "." in text and self.sheet.delimiter != ";":
            return "."
        if not marks and self.sheet.delimiter == ",":
            self.notes.add("A comma before three digits, as in 1,200, was read as a thousands separator")
            return "."
        one, other = (f"{value.normalize():f}" for value in sorted(numbers.readings(text).values()))
        raise Fault(
            f"{shown(text)} is ambiguous: it could be {one} or {other}, and the other numbers do not tell."
            " Write it with no thousands separator, or with a fourth decimal."
        )

    def written_time(self, text: str) -> datetime:
        """Read a date or a time as it is written: with a zone only if the cell names one."""
        found = times.readings(text, self.sheet.counts_from_1904)
        if not found:
            raise Fault(f"{shown(text)} is not a real date or time. Write it like 2026-06-25 14:05.")
        if "" not in found and not self.order:
            self._settle_order()
        moment = found.get("") or found.get(self.order)
        if moment is None:
            raise Fault(f"{shown(text)} and {self._proof} put the day and the month in different orders.")
        if moment.year not in YEARS:
            raise Fault(f"{shown(text)} is outside the years {YEARS[0]} to {YEARS[-1]}.")
        if times.SERIAL.fullmatch(text):
            self.notes.add("Numbers in a column of dates were read as a spreadsheet's day numbers")
        return moment

    def in_manila(self, moment: datetime) -> datetime:
        if moment.tzinfo is None and self.zone is MANILA:
            return moment
        return moment.replace(tzinfo=moment.tzinfo or self.zone).astimezone(MANILA).replace(tzinfo=None)

    def _settle_order(self) -> None:
        """Find the one order in which all the dates in figures are real, or else ask for it."""
        orders, seen, converted = list(times.ORDERS), dict[str, dict[str, datetime]](), ""
        for line, _, text in self.time_cells():
            if (cell := DATE_CELL.fullmatch(text)) and int(cell[2]) <= 12 and cell[1] != cell[2]:
                converted = converted or text
            if text in seen or "" in (found := times.readings(text)) or found.keys().isdisjoint(orders):
                continue
            seen[text] = found
            if not found.keys() >= set(orders):
                orders = [order for order in orders if order in found]
                self._proof = f"{shown(text)} on line {line}"
            if len(orders) == 1 and not self.sheet.is_in_workbook:
                break
        if converted and self.sheet.is_in_workbook:
            raise Fault(
                f"Some dates are text, as this one is, and others are date cells, such as {converted[:10]}."
                " The spreadsheet may have swapped the day and the month of those. Enter all as dates."
            )
        days = {order: [found[order].date() for found in seen.values()] for order in orders}
        if len(set(map(tuple, days.values()))) > 1:
            orders = [order for order in self.stated_orders if order in orders][:1] or self._likely(days)
            self._proof, self.is_order_assumed = "the stated order", True
            if len(orders) > 1:
                raise _question(orders, seen)
        self.order = orders[0]
        if self.order != times.MONTH_FIRST:
            self.notes.add(f"The dates were read {self.order.replace('-', ' ')}")

    def _likely(self, days: dict[str, list[date]]) -> list[str]:
        """Leave out the orders that scatter the rows over many years, or off the expected days."""
        orders = [order for order, own in days.items() if max(own).year - min(own).year <= 1] or list(days)
        first, last = self.expected_days or (date.min, date.max)
        return [order for order in orders if first <= min(days[order]) and max(days[order]) <= last] or orders


def _question(orders: list[str], seen: dict[str, dict[str, datetime]]) -> Question:
    unclear = [text for text, found in seen.items() if len({found[order] for order in orders}) > 1]
    samples = list({seen[text][orders[0]].date(): text for text in unclear}.values())[:SHOWN_DATES]
    options = [
        Option(
            order,
            f"The {order.partition('-')[0]} comes first",
            "; ".join(f"{text} is {long_date(seen[text][order])}" for text in samples),
        )
        for order in orders
    ]
    ways = " or ".join(long_date(seen[unclear[0]][order]) for order in orders)
    return Question(
        f"{shown(unclear[0])} is ambiguous: is it {ways}? Nothing in the file tells.", "dates", options
    )
