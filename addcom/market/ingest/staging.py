"""Writes rows as a Parquet segment in a scratch folder, and describes it. Nothing is stored here."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from addcom.core.words import counted
from addcom.market.ingest.answers import Doubt, in_words
from addcom.market.ingest.codes import party_columns
from addcom.market.ingest.shapes import Shape
from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY
from addcom.market.sheets import limits, numbers
from addcom.market.sheets.faults import Fault, Notes
from addcom.market.sheets.sources import Source
from addcom.market.sheets.text import Sheet
from addcom.market.store import engine
from addcom.market.store.tables import Table

PLACED = ("prices", "constrained_on", "dispatch")  # The tables that say where a node is.
OF_REGISTERED_UNITS = ("constrained_on", "dispatch", "generation", "contracts", "forecasts", "exclusions")
# Codes fit a dictionary of this size. Readings rarely do, and are quicker to write as differences.
PARQUET = "FORMAT parquet, PARQUET_VERSION v2, DICTIONARY_SIZE_LIMIT 8192"
BLOCK = 48  # Slots to a bit mask: it fits 64 bits, and divides a day.
HOURS = [f"(mask >> {12 * hour})" for hour in range(BLOCK // 12)]


@dataclass(eq=False)
class PendingImport:
    """A table of a known kind, and the import that it is to become."""

    source: Source
    sheet: Sheet
    shape: Shape
    record: Import
    said: dict[str, str]  # The answers that came with it.
    remembered: dict[str, str]  # The earlier answers for its headings.
    fixes: list[str]  # The names of those that a person has taken.
    signature: str = ""  # Of its header, if staff may want to say what its columns are.
    is_published: bool = False  # It is the operator's, as downloaded, and so loads whatever its values.
    notes: Notes = field(default_factory=Notes)
    doubts: list[Doubt] = field(default_factory=list)
    to_remember: dict[str, str] = field(default_factory=dict)
    unknown_flags: set[str] = field(default_factory=set)

    @property
    def key(self) -> str:
        return f"{self.record.sha256}:{self.sheet.title}"

    def peek(self, name: str) -> str:
        return self.said.get(name) or self.remembered.get(name, "")

    def answer(self, name: str) -> str:
        """Use the answer to something that the sheet leaves open: today's, else the earlier one."""
        if name in self.said:
            self.to_remember[name] = self.said[name]
        elif name in self.remembered:
            earlier = in_words({name: self.remembered[name]})
            self.notes.add(f"It was read with {earlier}, as was answered before for these headings")
        return self.peek(name)


class Extent(NamedTuple):
    """The times of one unit's or customer's rows."""

    code: str
    first: int
    last: int
    rows: int
    grid: int  # A bit for each of an hour's twelve intervals, set if a row ends with it in any hour.
    is_sparse: bool  # Some of its rows may be over five minutes apart.


@dataclass(eq=False)
class Segment:
    """A Parquet file, whose part N holds the rows of `imports[N]`."""

    connection: engine.Connection
    path: Path
    imports: list[PendingImport]
    sightings: list[tuple[str, str, int]] = field(default_factory=list)
    extents: list[Extent] = field(default_factory=list)
    spread_over: int = 1  # How many of its rows may have been one in the file.

    @property
    def table(self) -> Table:
        return self.imports[0].shape.layout.table

    def scan(self, role: str = "segment") -> str:
        """Return SQL for its rows. Two segments in one query need different roles."""
        return engine.parquet(self.connection, role, [self.path])

    def sql(self, query: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(query).fetchall()

    def write(self, query: str) -> None:
        """Write these rows, which may be made from its own. The table `blocks` then sums them up."""
        table, written = self.table, self.path.with_suffix(".new")
        self.connection.execute(f"COPY ({query}) TO $path ({PARQUET})", {"path": str(written)})
        written.replace(self.path)
        key = list(table.key)
        part = "part" if len(self.imports) > 1 else "0 AS part"  # A constant is not grouped by.
        sums, derived = f"min({table.extent[0]}) AS first, max({table.extent[1]}) AS last", "1 AS different"
        if table.by_slot and table.values:  # A bit for each slot: far smaller than a set of all keys.
            block = f"(slot - 1) // {BLOCK}"
            key[key.index("slot")] = f"{block} AS block"
            sums = f"bit_or(1::BIGINT << (slot - 1 - {block} * {BLOCK})) AS mask"
            derived = f"""bit_count(mask) AS different,
                block * {BLOCK} + bit_count(xor(mask, mask - 1)) AS first,
                block * {BLOCK} + strlen(bin(mask))::INTEGER AS last"""
        self.sql(
            f"""CREATE OR REPLACE TEMP TABLE blocks AS SELECT *, {derived} FROM (
                    SELECT {part}, {", ".join(key)}, count(*) AS size, {sums}
                           {", any_value(region) AS region" if table.name in PLACED else ""}
                    FROM {self.scan()} GROUP BY ALL
                )"""
        )

    def has_repeats(self) -> bool:
        return bool(self.sql("FROM blocks WHERE size > different LIMIT 1"))

    def describe(self) -> None:
        """Fill in each import's entry in the catalogue, from the rows just written."""
        table, lead = self.table, self.table.lead
        if self.sql(f"SELECT count(DISTINCT {lead}) FROM blocks")[0][0] > limits.CODES:
            raise Fault(f"It names more than the limit of {limits.CODES:,} different {lead}s.")
        conditions = "CASE WHEN validated THEN 'validated' ELSE condition END"
        found = self.sql(
            f"""SELECT part, sum(size), min(first), max(last), min({lead}), max({lead}),
                       {"list(DISTINCT unit)" if table.name in OF_REGISTERED_UNITS else "[]"},
                       {f"list(DISTINCT {conditions})" if table.name == "dispatch" else "[]"},
                       to_json(list(DISTINCT [(first - 1) // {PER_DAY}, (last - 1) // {PER_DAY}]))
                FROM blocks GROUP BY part"""
        )
        for part, size, first, last, first_key, last_key, units, kinds, days in found:
            record = self.imports[part].record
            record.rows, record.first, record.last = size, first, last
            record.first_key, record.last_key = first_key, last_key
            record.units, record.conditions = sorted(units), sorted(kinds)
            dated = runs.merge(run for run in json.loads(days) if run[0] is not None)
            record.days = [[start * PER_DAY + 1, (end + 1) * PER_DAY] for start, end in dated]
        parties = sorted(
            {
                code
                for name in party_columns(table)
                for (code,) in self.sql(
                    f"SELECT DISTINCT {name} FROM {'blocks' if name in table.key else self.scan()}"
                )
                if code
            }
        )
        for part, pending in enumerate(self.imports):
            pending.record.part, pending.record.parts, pending.record.parties = part, len(found), parties
        if table.name in PLACED:
            self.sightings = self.sql(
                "SELECT unit, arg_max(region, last * 4096::BIGINT + part), max(last) FROM blocks GROUP BY 1"
            )
        elif table.by_slot and table.values:
            self.extents = self._extents()

    def note_rounding(self) -> None:
        for part, count in self.sql(f"SELECT part, count(*) FROM {self.scan()} WHERE rounded GROUP BY 1"):
            self.imports[part].notes.add(f"{numbers.ROUNDED}, in {counted(count, 'row')}")

    def _extents(self) -> list[Extent]:
        """Sparse is an hour whose rows end only on its quarters, or a series with no two in a row."""
        off_the_quarters, hour_end = 0b011011011011, 0b100000000000
        sparse = " OR ".join(f"{hour} & {off_the_quarters + hour_end} = {hour_end}" for hour in HOURS)
        lead = self.table.lead
        found = self.sql(
            f"""SELECT {lead}, min(first), max(last), sum(size), bit_or(grid), bool_or(is_sparse) FROM (
                    SELECT {lead}, min(first) AS first, max(last) AS last, sum(size) AS size,
                           bit_or({" | ".join(HOURS)}) & {0xFFF} AS grid,
                           bool_or({sparse}) OR (sum(size) > 1 AND bit_or(mask & (mask >> 1)) = 0)
                               AS is_sparse
                    FROM blocks GROUP BY {series(self.table)}
                ) GROUP BY 1 ORDER BY 1"""
        )
        return list(map(Extent._make, found))


def series(table: Table) -> str:
    """Return SQL for the columns that a run of rows has in common."""
    return ", ".join(name for name in table.key if name != "slot")


def as_table(connection: engine.Connection, name: str, rows: Iterable[tuple[Any, ...]], **kinds: str) -> str:
    """Return SQL for a table of these rows, whose columns have the names and types of `kinds`."""
    named = [dict(zip(kinds, row, strict=True)) for row in rows]
    return f"(SELECT unnest({engine.define(connection, name, named, [kinds])}, recursive := true))"
