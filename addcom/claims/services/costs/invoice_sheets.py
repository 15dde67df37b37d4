"""Reading a list of invoices as a clerk keeps it: pasted from a spreadsheet, or the file itself."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path

from addcom.claims.rules.statement import Purchase, letters_and_digits
from addcom.claims.rules.statement_checks import MAX_LINES
from addcom.core.errors import Invalid
from addcom.core.numbers import peso, round_half_up
from addcom.core.words import counted, listed
from addcom.market.ingest.columns import headers
from addcom.market.ingest.containers import text
from addcom.market.ingest.containers.sources import Finder
from addcom.market.ingest.notes import Fault, Notes, shown
from addcom.market.ingest.values import numbers, times
from addcom.market.store import scratch

MAX_MB = 2
MEASURES = "l|li|lit(er|re)s?|kl|t|mt|kg|tons?|tonnes?|bbl|mmbtu|gj"
HEADINGS = {
    "supplier": r"(supplier|vendor|seller|payee)(name)?",
    "invoice": r"(salesinvoice|invoice|inv|si|or|receipt|reference|ref)(no|number|num)?",
    "date": r"(invoice|purchase|delivery)?date(of(invoice|purchase|delivery))?",
    "quantity": rf"(quantity|qty|volume)(in)?({MEASURES})?|lit(er|re)s|tonnes|tons",
    "amount": r"(total|invoice|net)?(amount|value|cost)(in)?(php|pesos?)?|total(php)?",
    "fuel": r"fuel(type|name)?|product",
}
PURCHASE_COLUMNS = ["supplier", "invoice", "date", "quantity", "amount"]
Row = tuple[int, dict[str, str]]  # Its line, and its cells by column.


@dataclass(frozen=True)
class Read:
    invoices: list[Purchase]  # With a quantity of 0 where none was asked for.
    notes: list[str]


def _column_of(heading: str) -> str:
    plain = letters_and_digits(heading)
    return next((name for name, pattern in HEADINGS.items() if re.fullmatch(pattern, plain)), "")


def _rows(path: Path, wanted: list[str], notes: Notes, *, pasted: bool) -> Iterator[Row]:
    """Under its header. Rows that are pasted without one have the wanted columns, in order."""
    encoding = headers.encoding_of(path)
    found = [
        (number, delimiter, names)
        for number, ways in headers.candidates(path, encoding)
        for delimiter, names in ways.items()
    ]
    header = next(
        (own for own in found if len({_column_of(name) for name in own[2]} & set(wanted)) >= 3), None
    )
    if header:
        number, delimiter, names = header
        columns = [_column_of(name) for name in names]
        if wrong := [name for name in wanted if columns.count(name) != 1]:
            raise Fault(f"The header must have each of these once: {listed(wrong)}.", number)
        if unread := [
            shown(name) for name, column in zip(names, columns, strict=True) if name and not column
        ]:
            notes.add(f"Other columns were passed over: {listed(unread, at_most=8)}")
    elif pasted and found:
        number, columns = 0, wanted
        delimiter = next(
            (mark for _, mark, names in found if mark == "\t" or len(names) == len(wanted)), "\t"
        )
    else:
        return
    for line, cells, _ in text.rows(path, encoding, delimiter, number, notes):
        cells = [" ".join(unicodedata.normalize("NFKC", cell).split()) for cell in cells]
        if any(cells[len(columns) :]):
            raise Fault(
                f"It has more cells than the {len(columns)} columns: {listed(filter(None, columns))}.", line
            )
        if any(cells):
            yield line, dict.fromkeys(wanted, "") | dict(zip(columns, cells, strict=False))


def _decimal_mark(rows: list[Row]) -> str:
    """A point, unless some number can only have a comma and none can only have a point."""
    cells = [row.get(name, "") for _, row in rows for name in ("quantity", "amount")]
    only = {next(iter(found)) for found in map(numbers.readings, cells) if len(found) == 1}
    return "," if only == {","} else "."


def _number(row: dict[str, str], name: str, mark: str, places: int, line: int, notes: Notes) -> Decimal:
    value = numbers.readings(row[name]).get(mark)
    if value is None or not 0 <= value < 10**12:
        raise Fault(
            f"{shown(row[name])} is not a number from 0 up." if row[name] else "It is empty.", line, name
        )
    rounded = round_half_up(value, places)
    if rounded != value:
        notes.add(f"A number with more than {places} decimals was rounded half up", line)
    return rounded if name == "amount" else Decimal(f"{rounded.normalize():f}")


def _invoices(rows: list[Row], notes: Notes) -> list[Purchase]:
    mark = _decimal_mark(rows)
    orders = {times.shows_day_first(row["date"]) for _, row in rows} - {None}
    day_first = orders == {True}
    if day_first:
        notes.add("The dates were read day first, since some can only be")
    found: list[Purchase] = []
    for line, row in rows:
        if not row["date"] and re.match(
            r"(grand|sub)?total", letters_and_digits(row["supplier"] + row["invoice"])
        ):
            stated, listed_total = numbers.readings(row["amount"]).get(mark), sum(own.amount for own in found)
            if stated is not None and abs(stated - listed_total) > Decimal("0.01") * len(found):
                notes.add(
                    f"Its total is {peso(stated)}, but its rows come to {peso(Decimal(listed_total))}",
                    line,
                )
            continue
        if not (row["amount"] or row.get("quantity") or row["invoice"]):
            notes.add("A line with no invoice and no figure was passed over", line)
            continue
        try:
            day = times.parse(row["date"], lambda _: day_first).date()
        except Fault:
            raise Fault(f"{shown(row['date'])} is not a date like 2026-06-25.", line, "date") from None
        quantity = _number(row, "quantity", mark, 9, line, notes) if "quantity" in row else Decimal(0)
        amount = _number(row, "amount", mark, 2, line, notes)
        found.append(Purchase(row["supplier"], row["invoice"], day, amount, quantity=quantity))
    return found


def _of_this_fuel(rows: list[Row], fuel: str, notes: Notes) -> list[Row]:
    """A sheet may list several fuels. Its total is then not this fuel's."""
    named = {letters_and_digits(row.get("fuel", "")) for _, row in rows} - {""}
    if len(named) < 2:
        return rows
    own = [(line, row) for line, row in rows if letters_and_digits(row["fuel"]) == letters_and_digits(fuel)]
    if not own:
        raise Fault(
            f"It lists several fuels, and none is called {shown(fuel)}. Name the fuel as the sheet does."
        )
    notes.add(f"{counted(len(rows) - len(own), 'row')} not of {fuel} went unread")
    return own


def read(content: bytes, name: str, fuel: str | None, *, pasted: bool = False) -> Read:
    """Purchases of `fuel`, or with None, invoices that have no quantity."""
    if len(content) > MAX_MB << 20:
        raise Invalid(f"{name} is larger than the limit of {MAX_MB} MB.")
    wanted = [column for column in PURCHASE_COLUMNS if fuel is not None or column != "quantity"]
    notes = Notes()
    found: list[Purchase] = []
    with scratch.folder() as folder:
        finder = Finder(folder)
        path = finder.fresh()
        path.write_bytes(content)
        try:
            for source in finder.given(path, name):
                if source.fault:
                    raise source.fault
                for title, sheet in source.sheets.items():
                    rows = list(islice(_rows(sheet, wanted, notes, pasted=pasted), MAX_LINES + 1))
                    if len(found) + len(rows) > MAX_LINES:
                        raise Fault(f"A cost statement can have at most {MAX_LINES} invoices.")
                    if any(line in source.hidden_rows.get(title, ()) for line, _ in rows):
                        notes.add("Hidden rows were read too")
                    if fuel is None:
                        rows = [(line, {name: row[name] for name in wanted}) for line, row in rows]
                    found += _invoices(_of_this_fuel(rows, fuel or "", notes), notes)
        except Fault as fault:
            raise Invalid(fault.of(name)) from None
    if not found:
        raise Invalid(f"{name} has no table of invoices. It needs the columns {listed(wanted)}.")
    return Read(found, notes.sentences())
