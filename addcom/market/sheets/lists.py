"""Reads a short list, such as payments, purchases or users, in a process of its own."""

import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from addcom.core.errors import Invalid, Unavailable
from addcom.core.words import listed
from addcom.market.sheets import cells, limits, numbers
from addcom.market.sheets.cells import Column, squash
from addcom.market.sheets.faults import Fault, NoTable, Notes, Option, Question, shown, some
from addcom.market.sheets.qualifiers import FOREIGN, ON_THE_FIGURES, SCALED, scaling
from addcom.market.sheets.rows import Rows
from addcom.market.sheets.sources import Finder
from addcom.market.sheets.text import Sheet

SECONDS = 20
IN_BRACKETS = re.compile(r"[(\[（].*?[)\]）]")
CURRENCY = re.compile(rf"(?i)(?<![a-z])(?:{FOREIGN}|dollars?|euros?)(?![a-z])|[$€¥£]")


class Unanswered(Invalid):
    """The order of the dates is open. Read the list again with `dates` set to one of the choices."""

    def __init__(self, message: str, choices: list[Option]) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True)
class Row:
    line: int
    sheet: str  # Its title, if the file has several.
    values: dict[str, Any]
    headings: dict[str, str]  # What the sheet calls each column that it has.
    titles: list[str]  # The cells above the headings, and the notes under the rows.
    section: str  # The last line of words between the headings and this row.

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    @property
    def place(self) -> str:
        return f"line {self.line}" + (f" of the sheet {self.sheet}" if self.sheet else "")


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    notes: list[str]  # What was passed over or assumed.


@dataclass
class _Reader:
    columns: Sequence[Column]
    most_rows: int
    dates: str
    expected_days: tuple[date, date] | None
    may_lack_header: bool
    notes: Notes = field(default_factory=Notes)

    def read(self, path: Path, name: str) -> Table:
        rows: list[Row] = []
        others, has_table = [], False
        for source in Finder(path.parent).given(path, name):
            if source.fault and source.must_load:
                raise source.fault
            for sheet in source.sheets:
                title = sheet.title if len(source.sheets) > 1 else ""
                try:
                    rows += islice(self._rows(sheet, title), self.most_rows + 1)
                    has_table = True
                except NoTable:
                    if source.name == name and not sheet.is_in_workbook:
                        raise
                    others.append(sheet.title or source.name)
                except Fault as fault:
                    fault.cause += f" This is on the sheet {title}." if title else ""
                    raise
                if len(rows) > self.most_rows:
                    raise Fault(f"A list of this kind is limited to {self.most_rows:,} rows. Split it.")
        if not has_table:
            raise self._no_table()
        if others:
            self.notes.add(f"These are hidden or hold no such table, and were passed over: {some(others)}")
        return Table(rows, self.notes.sentences())

    def _no_table(self) -> NoTable:
        needed = [one.header for one in self.columns if not one.optional] or [
            one.header for one in self.columns
        ]
        return NoTable(f"It holds no table with the columns {listed(needed)}.")

    def _places(self, names: Sequence[str]) -> dict[Column, list[int]]:
        """Find the headings that fit each column, by the first of its names that any heading has."""
        forms = [{squash(name), squash(IN_BRACKETS.sub("", name))} for name in names]
        found: dict[Column, list[int]] = {}
        for column in self.columns:
            free = [at for at in range(len(names)) if not any(at in taken for taken in found.values())]
            for pattern in column.names:
                if places := [at for at in free if any(re.fullmatch(pattern, form) for form in forms[at])]:
                    found[column] = places
                    break
        return found

    def _header(self, sheet: Sheet) -> tuple[int, list[str], dict[int, Column]]:
        """Find the row that names most of the columns: its line, its headings, and where each column is."""
        needed = [column for column in self.columns if not column.optional]
        above = [row for row in sheet.top if row.line <= limits.TITLE_LINES + 1]
        best = max(above, key=lambda row: len(self._places(row.cells)), default=None)
        places = self._places(best.cells) if best else {}
        if best is None or len(places) < (2 if needed else 1):
            if not self.may_lack_header:
                raise self._no_table()
            return 0, [column.header for column in needed], dict(enumerate(needed))
        if lacking := [column.header for column in needed if column not in places]:
            raise Fault(f"The header has no column for {listed(lacking)}.", best.line)
        for column, twins in places.items():
            if len(twins) > 1:
                rivals = listed([shown(best.cells[at]) for at in twins])
                raise Fault(f"More than one column could be {column.header}: {rivals}. Keep one.", best.line)
        columns = {at: column for column, (at,) in places.items()}
        line, names = best.line, list(best.cells)
        under = next((row for row in sheet.top if row.line == line + 1), None)
        if under and needed and _gives_measures(under.cells, columns):
            line += 1
            for at, measure in enumerate(under.cells[: len(names)]):
                names[at] += f" ({measure})" if squash(measure) or CURRENCY.search(measure) else ""
        return line, names, columns

    def _rows(self, sheet: Sheet, title: str) -> Iterator[Row]:
        line, names, columns = self._header(sheet)
        table = Rows(sheet, line, names, columns, self.notes)
        table.refuse_hidden_columns()
        table.style.stated_orders += (self.dates,)
        table.style.expected_days = self.expected_days
        self._refuse_other_money(table)
        if unread := [shown(names[at]) for at in table.unread if names[at]]:
            self.notes.add(f"Other columns were passed over: {some(unread)}")
        headings = {column.header: names[at] for at, column in columns.items()}
        total, count = Decimal(0), 0
        for line, row in table:
            for text, advice in table.marked():
                raise Fault(f"{text} {advice}")
            values = {one.header: table.value(one, row[at], line, names[at]) for at, one in columns.items()}
            total, count = total + (values.get("amount") or 0), count + 1
            yield Row(line, title, values, headings, table.titles, table.section)
        for at in (at for at in table.numeric if columns[at].header == "amount"):
            for line, row in table.totals[-1:]:
                stated = list(numbers.readings(row[at]).values())
                if stated and all(abs(one - total) > Decimal("0.01") * count for one in stated):
                    self.notes.add(f"Its total is {stated[0]:,.2f}, but its rows come to {total:,.2f}", line)

    def _refuse_other_money(self, table: Rows) -> None:
        """Refuse figures in thousands, or in another currency where the list has no column for one."""
        takes_currency = any(column.header == "currency" for column in self.columns)
        names, titles = [table.names[at] for at in table.numeric], table.titles if table.numeric else []
        if scaled := next(filter(SCALED.search, names), scaling(titles)):
            raise Fault(f"{shown(scaled)} says that the figures are scaled. Write them out in full.")
        for text in [*names, *filter(ON_THE_FIGURES.search, titles)]:
            if CURRENCY.search(text) and not takes_currency:
                raise Fault(f"{shown(text)} names another currency. Give the amounts in pesos.")


def _gives_measures(row: Sequence[str], columns: dict[int, Column]) -> bool:
    """Tell whether the row under the headings holds only measures and hints, such as L or dd/mm/yyyy."""
    texts = [
        row[at] for at, one in columns.items() if at < len(row) and one.read in (cells.code, cells.prose)
    ]
    return not any(map(squash, texts)) and not re.search("[1-9]", "".join(row))


def read(
    content: bytes,
    name: str,
    columns: Sequence[Column],
    *,
    most_rows: int,
    dates: str = "",
    expected_days: tuple[date, date] | None = None,
    may_lack_header: bool = False,
) -> Table:
    """Read these columns from every sheet of a file, or raise `Invalid` with the place and the cause.

    `dates` and `expected_days` settle the order of dates where the file does not. Rows that `may_lack_header`
    then have the needed columns, in order.
    """
    reader = _Reader(columns, most_rows, dates, expected_days, may_lack_header)
    command = [sys.executable, "-c", f"import {__name__}; {__name__}.serve()"]
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            (path := Path(folder) / "sent").write_bytes(content)
            request, root = pickle.dumps((reader, path, name)), Path(__file__).parents[3]
            done = subprocess.run(
                command, input=request, stdout=subprocess.PIPE, timeout=SECONDS, cwd=root, check=True
            )
    except subprocess.TimeoutExpired:
        raise Invalid(
            f"{name}: It takes over {SECONDS} seconds to read. Save only the list, as CSV."
        ) from None
    except (OSError, subprocess.CalledProcessError) as error:
        raise Unavailable(f"{name} could not be read just now. Try again shortly.") from error
    table, message, choices = pickle.loads(done.stdout)
    if table is None:
        raise Unanswered(message, choices) if choices else Invalid(message)
    return table


def serve() -> None:
    """Answer one request of `read`, on standard input."""
    reader, path, name = pickle.load(sys.stdin.buffer)
    limits.WORKBOOK_SECONDS = SECONDS - 2  # So that the workbook's process never outlives this one.
    answer: tuple[Table | None, str, list[Option]]
    try:
        answer = reader.read(path, name), "", []
    except Question as question:
        advice = "Head the column dd/mm/yyyy or mm/dd/yyyy, or write the dates like 2026-06-25."
        answer = None, f"{question.of(name)} {advice}", question.options
    except Fault as fault:
        answer = None, fault.of(name), []
    pickle.dump(answer, sys.stdout.buffer)
