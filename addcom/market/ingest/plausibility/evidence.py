"""The rows under examination, and what is known to judge them by."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from addcom.core.manila import stamp
from addcom.core.words import counted
from addcom.market import store
from addcom.market.ingest.doubts import Doubt
from addcom.market.ingest.notes import some
from addcom.market.ingest.readers.staging import Staged
from addcom.market.ingest.values import measures
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import end_time
from addcom.market.store import engine
from addcom.market.store.tables import TABLES, Table

Found = tuple[int, Doubt]  # With the part of the segment that it is about.


def figure(value: Decimal | float) -> str:
    """A number as a message gives it."""
    return f"{value:,.4f}".rstrip("0").removesuffix(".")


@dataclass
class Plant:
    """A unit at any date. If its capacity has changed, the larger one gets the benefit of the doubt."""

    capacity: float | None = None
    technologies: set[str] = field(default_factory=set)

    def add(self, capacity: Decimal | str | None, technology: str | None) -> None:
        if capacity and float(capacity):
            self.capacity = max(self.capacity or 0, float(capacity))
        if technology:
            self.technologies.add(technology)


@dataclass
class Knowledge:
    """What is stored, and what the files that came along with this one will add."""

    reader: store.Reader
    beside: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))  # Segments, by table.
    forecasts: list[Staged] = field(default_factory=list)  # All that came along, even if not yet judged.

    def plants(self, units: Iterable[str]) -> dict[str, Plant]:
        found: dict[str, Plant] = {unit: Plant() for unit in units}
        stated = list(UnitVersion.objects.values_list("unit", "capacity_mw", "technology").distinct())
        if self.beside["units"]:
            rows = engine.parquet(self.reader.connection, "units_beside", self.beside["units"])
            stated += self.reader.sql(f"SELECT DISTINCT unit, capacity_mw, technology FROM {rows}").fetchall()
        for unit, capacity, technology in stated:
            if unit in found:
                found[unit].add(capacity, technology)
        return found

    def rows(self, table: str, columns: str, first: int, last: int, keys: Iterable[str]) -> str:
        """SQL for these columns of a table. A key can come twice: once stored, and once in a new file."""
        self.reader.view(table, first, last, keys)
        query = f"SELECT {columns} FROM {table}"
        if self.beside[table]:
            rows = engine.parquet(self.reader.connection, f"{table}_beside", self.beside[table])
            query += f" UNION ALL SELECT {columns} FROM {rows} WHERE slot BETWEEN {first} AND {last}"
        return f"({query})"


class Range(NamedTuple):
    """One column of one unit's or customer's rows."""

    part: int
    code: str
    minutes: int
    low: Decimal
    high: Decimal
    size: int
    total: float


class Culprits(NamedTuple):
    """The rows of one part that fail a check, and the first of them."""

    part: int
    size: int
    codes: list[str]
    code: str
    slot: int
    value: Decimal
    other: float | None  # What the value was compared with.

    @property
    def first(self) -> tuple[str, int]:
        return self.code, self.slot

    @property
    def place(self) -> str:
        return f"{self.code} at {stamp(end_time(self.slot))}"

    @property
    def others(self) -> str:
        """A sentence on the other rows, with a space before it, if there are any."""
        if self.size == 1:
            return ""
        return f" The same goes for {counted(self.size - 1, 'more row')} of {some(self.codes)}."


def culprits(
    connection: engine.Connection, lead: str, rows: str, value: str, other: str = "NULL"
) -> list[Culprits]:
    """`rows` is a FROM clause, with its conditions, for the rows that fail a check."""
    found = connection.execute(
        f"""SELECT part, count(*), list(DISTINCT {lead}), min((slot, {lead}, {value}, ({other})::DOUBLE))
            FROM {rows} GROUP BY part ORDER BY part"""
    )
    return [
        Culprits(part, size, sorted(codes), code, slot, first, compared)
        for part, size, codes, (slot, code, first, compared) in found.fetchall()
    ]


@dataclass
class Examined:
    """Rows of one table. `rows` is SQL for them, with their `part` and `minutes`."""

    known: Knowledge
    table_name: str
    rows: str
    first: int
    last: int
    size: int
    headings: dict[str, str]  # The value columns that are there, and what the file calls them.
    spread_over: int = 1  # How many of the rows were one row in the file.

    @property
    def table(self) -> Table:
        return TABLES[self.table_name]

    def sql(self, query: str) -> list[tuple[Any, ...]]:
        return self.known.reader.sql(query).fetchall()

    def listed(self, name: str, values: Any, shape: Any = ("VARCHAR",)) -> str:
        return engine.define(self.known.reader.connection, name, values, shape)

    @cached_property
    def numbers(self) -> list[str]:
        return [name for name in self.table.values if name in self.headings and measures.allowed(name)]

    @cached_property
    def ranges(self) -> dict[str, list[Range]]:
        """By column. This is the one pass over all the rows; it shows where a closer look is needed."""
        code = "''" if self.table_name == "prices" else self.table.lead
        minutes = "minutes" if self.table_name == "forecasts" else "5"
        sums = ", ".join(
            f"(min({name}), max({name}), count({name}), sum({name})::DOUBLE)" for name in self.numbers
        )
        found: dict[str, list[Range]] = {name: [] for name in self.table.values}
        for part, whose, length, *columns in self.sql(
            f"SELECT part, {code} AS code, {minutes} AS length, {sums} FROM {self.rows} GROUP BY ALL"
        ):
            for name, (low, high, size, total) in zip(self.numbers, columns, strict=True):
                if size:
                    found[name].append(Range(part, whose, length, low, high, size, total))
        return found

    @cached_property
    def codes(self) -> list[str]:
        return sorted({one.code for column in self.ranges.values() for one in column})

    @cached_property
    def plants(self) -> dict[str, Plant]:
        if self.table.lead != "unit" or self.table_name == "prices":
            return {code: Plant() for code in self.codes}
        return self.known.plants(self.codes)

    def beside(self, table: str, columns: str, codes: Iterable[str] | None = None) -> str:
        """SQL for another table's rows about the same units and times."""
        return self.known.rows(table, columns, self.first, self.last, self.codes if codes is None else codes)

    def culprits(self, rows: str, value: str, other: str = "NULL") -> list[Culprits]:
        return culprits(self.known.reader.connection, self.table.lead, rows, value, other)

    def is_whole_column(self, column: str, found: Culprits) -> bool:
        """Whether the fault is the column's, and not a few rows' or units'. Only then does one fix serve."""
        ((size, codes),) = self.sql(
            f"""SELECT count(*), count(DISTINCT {self.table.lead}) FROM {self.rows}
                WHERE part = {found.part} AND {column} <> 0"""
        )
        return bool(len(found.codes) >= codes and 3 * found.size >= size)
