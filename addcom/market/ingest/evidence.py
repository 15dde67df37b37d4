"""Gathers what is known of a unit, to judge new rows by: the store, and the files that came along."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from addcom.core.manila import stamp
from addcom.core.words import counted
from addcom.market import store
from addcom.market.ingest import measures
from addcom.market.ingest.staging import Segment, as_table
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import end_time
from addcom.market.sheets.faults import some
from addcom.market.store import engine
from addcom.market.store.tables import Table


def figure(value: Decimal | float | None) -> str:
    return f"{value or 0:,.4f}".rstrip("0").removesuffix(".")


@dataclass
class Plant:
    """A unit at any date. If its capacity has changed, the larger one gets the benefit of the doubt."""

    capacity: float | None = None
    technologies: set[str] = field(default_factory=set)


@dataclass
class Knowledge:
    reader: store.Reader
    pending: list[Segment] = field(default_factory=list)  # Read, and not refused so far.
    passed: list[Segment] = field(default_factory=list)

    def _scan(self, table: str, segments: list[Segment]) -> str:
        paths = [segment.path for segment in segments if segment.table.name == table]
        return engine.parquet(self.reader.connection, f"{table}_beside", paths) if paths else ""

    def plants(self, units: Iterable[str]) -> dict[str, Plant]:
        found = {unit: Plant() for unit in units}
        stated = list(UnitVersion.objects.values_list("unit", "capacity_mw", "technology").distinct())
        if rows := self._scan("units", self.passed):
            stated += self.reader.sql(f"SELECT DISTINCT unit, capacity_mw, technology FROM {rows}").fetchall()
        for unit, capacity, technology in stated:
            if plant := found.get(unit):
                plant.capacity = max(plant.capacity or 0, float(capacity or 0)) or None
                plant.technologies |= {technology} if technology else set()
        return found

    def rows(
        self, table: str, columns: str, first: int, last: int, keys: Iterable[str], with_pending: bool = False
    ) -> str:
        """Return SQL for these columns of a table. A key can come twice: stored, and in a new file."""
        self.reader.view(table, first, last, keys)
        query = f"SELECT {columns} FROM {table}"
        if rows := self._scan(table, self.pending if with_pending else self.passed):
            query += f" UNION ALL SELECT {columns} FROM {rows} WHERE slot BETWEEN {first} AND {last}"
        return f"({query})"


class Range(NamedTuple):
    """One column of one unit's or customer's rows."""

    code: str
    minutes: int
    low: Decimal
    high: Decimal
    size: int


class Culprits(NamedTuple):
    """The rows that fail a check, and the first of them."""

    size: int
    codes: list[str]
    code: str
    slot: int
    value: Decimal
    other: float | None  # What the value was compared with.

    @property
    def place(self) -> str:
        return f"{self.code} at {stamp(end_time(self.slot))}"

    @property
    def others(self) -> str:
        """A sentence on the other rows, with a space before it, if there are any."""
        more = f" The same goes for {counted(self.size - 1, 'more row')} of {some(self.codes)}."
        return more if self.size > 1 else ""


@dataclass
class Subject:
    """Rows of one table that are being checked. `rows` is SQL for them, with their `minutes`."""

    known: Knowledge
    table: Table
    rows: str
    first: int
    last: int
    size: int
    headings: dict[str, str]  # The columns that are there, and what the file calls them.
    segment: Segment | None = None

    @classmethod
    def of(cls, segment: Segment, known: Knowledge, minutes: int | None) -> "Subject":
        pending, rows = segment.imports[0], segment.scan("subject")
        first, last = pending.record.first or 0, pending.record.last or 0
        rows = f"(SELECT *, {minutes} AS minutes FROM {rows})" if minutes else rows
        return cls(
            known, segment.table, rows, first, last, pending.record.rows, pending.shape.headings, segment
        )

    def sql(self, query: str) -> list[tuple[Any, ...]]:
        return self.known.reader.sql(query).fetchall()

    def listed(self, name: str, codes: list[str]) -> str:
        return engine.define(self.known.reader.connection, name, codes)

    @cached_property
    def ranges(self) -> dict[str, list[Range]]:
        """By column of numbers. This one pass over all the rows shows where a closer look is needed."""
        names = [name for name in self.table.values if name in self.headings and measures.allowed(name)]
        sums = "".join(f", (min({name}), max({name}), count({name}))" for name in names)
        minutes = "minutes" if self.table.name == "forecasts" else "5 AS length"
        found = defaultdict(list)
        for code, length, *columns in self.sql(
            f"SELECT {self.table.lead}, {minutes}{sums} FROM {self.rows} GROUP BY ALL"
        ):
            for name, (low, high, size) in zip(names, columns, strict=True):
                if size:
                    found[name].append(Range(code, length, low, high, size))
        return dict(found)

    @cached_property
    def codes(self) -> list[str]:
        return sorted({one.code for column in self.ranges.values() for one in column})

    @cached_property
    def plants(self) -> dict[str, Plant]:
        return self.known.plants(self.codes) if self.table.lead == "unit" else defaultdict(Plant)

    def capacities(self) -> str:
        """Return SQL for each `unit` with its `capacity`."""
        rated = ((unit, plant.capacity) for unit, plant in self.plants.items())
        return as_table(self.known.reader.connection, "capacities", rated, unit="VARCHAR", capacity="DOUBLE")

    def output(self, first: int = 0, last: int = 0, *, with_pending: bool = False) -> str:
        """Return SQL for each unit and slot, with the MW that it was `told` to make, and `metered`."""
        where = first or self.first, last or self.last, self.codes
        sources = [
            self.known.rows("prices", "unit, slot, sched_mw AS scheduled", *where),
            self.known.rows("dispatch", "unit, slot, instruction_mw AS instructed", *where),
            self.known.rows("generation", "unit, slot, gesq_mwh", *where, with_pending),
        ]
        return f"""(
            SELECT unit, slot, coalesce(max(instructed), max(scheduled))::DOUBLE AS told,
                   max(gesq_mwh)::DOUBLE * 12 AS metered
            FROM ({" UNION ALL BY NAME ".join(sources)}) GROUP BY ALL
        )"""

    def culprits(self, rows: str, value: str, other: str = "NULL") -> Culprits | None:
        """Sum up the rows that fail a check. `rows` is a FROM clause for them, with its conditions."""
        lead = self.table.lead
        ((size, codes, first),) = self.sql(
            f"SELECT count(*), list(DISTINCT {lead}), min((slot, {lead}, {value}, ({other})::DOUBLE))"
            f" FROM {rows}"
        )
        return Culprits(size, sorted(codes), first[1], first[0], *first[2:]) if size else None
