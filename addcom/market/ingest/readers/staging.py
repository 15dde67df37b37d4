"""Turning files into checked Parquet segments, in a scratch folder. Nothing is stored here."""

import json
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from addcom.core import clock
from addcom.core.words import counted
from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.readers import bulk, bulk_plans, row_by_row
from addcom.market.ingest.values import cells, numbers
from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, YEARS, end_time, slot_before
from addcom.market.store import engine
from addcom.market.store.tables import Table

PLACED = ("prices", "constrained_on", "dispatch")  # The tables that say where a node is.
OF_REGISTERED_UNITS = ("constrained_on", "dispatch", "generation", "contracts", "forecasts", "exclusions")
# Codes fit a dictionary of this size. Readings rarely do, and are quicker to write as differences.
PARQUET = "FORMAT parquet, PARQUET_VERSION v2, DICTIONARY_SIZE_LIMIT 8192"
BLOCK = 48  # Slots to a bit mask: it fits 64 bits, and divides a day.


@dataclass
class Sheet:
    """A table of a known kind, and the import that it is to become."""

    path: Path
    header: Header
    record: Import
    notes: Notes = field(default_factory=Notes)


@dataclass
class Staged:
    """A segment, whose part N holds the rows of `sheets[N]`."""

    path: Path
    sheets: list[Sheet]
    sightings: list[tuple[str, str, int]] = field(default_factory=list)

    @property
    def table(self) -> Table:
        return self.sheets[0].header.layout.table


class Stager:
    """Writes one segment. `blocks` then sums it up: a row for each key and stretch of slots."""

    def __init__(self, connection: engine.Connection, staged: Staged) -> None:
        self.connection, self.staged, self.table = connection, staged, staged.table
        self._segment = engine.parquet(connection, "segment", [staged.path])

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(query).fetchall()

    def write(self, query: str) -> None:
        table, path = self.table, str(self.staged.path)
        self.connection.execute(f"COPY ({query}) TO $path ({PARQUET})", {"path": path})
        key, distinct = list(table.key), "1"
        if table.by_slot and table.values:  # A bit for each slot: far smaller than a set of all keys.
            key[key.index("slot")] = f"(slot - 1) // {BLOCK} AS block"
            distinct = f"bit_count(bit_or(1::BIGINT << ((slot - 1) % {BLOCK})))"
        self.connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE blocks AS
                SELECT part, {", ".join(key)}, count(*) AS size, {distinct} AS different,
                       count_if(rounded) AS rounded,
                       min({table.extent[0]}) AS first, max({table.extent[1]}) AS last
                       {", any_value(region) AS region" * (table.name in PLACED)}
                FROM {self._segment} GROUP BY ALL"""
        )

    def repeats(self) -> int:
        return int(self.rows("SELECT coalesce(sum(size - different), 0) FROM blocks")[0][0])

    def has_too_many_codes(self) -> bool:
        return self.rows(f"SELECT count(DISTINCT {self.table.lead}) FROM blocks")[0][0] > limits.CODES

    def is_clean(self) -> bool:
        """What the fast reader leaves unchecked: codes, years and repeated keys."""
        if self.has_too_many_codes():
            return False
        for column in self.staged.sheets[0].header.columns.values():
            if column.read is cells.code:
                found = self.connection.execute(f"SELECT DISTINCT {column.target} FROM blocks")
                while codes := found.fetchmany(10_000):
                    if not all(code and cells.is_code(code) for (code,) in codes):
                        return False
        extent = self.rows("SELECT min(first), max(last) FROM blocks")[0]
        return not self.repeats() and all(slot is None or end_time(slot).year in YEARS for slot in extent)

    def collapse(self, rows: str) -> None:
        """Rows with one key become one, unless they disagree."""
        table, sheet = self.table, self.staged.sheets[0]
        key, values = ", ".join(table.key), [name for name in table.values if name in table.stored]
        named = {column.target: column.header for column in sheet.header.columns.values()}
        for name in filter(named.__contains__, values):
            found = self.rows(
                f"""SELECT list_sort([arg_min(line, {name}), arg_max(line, {name})]) AS lines FROM {rows}
                    GROUP BY {key} HAVING min({name}) <> max({name}) ORDER BY lines[2] LIMIT 1"""
            )
            for ((earlier, later),) in found:
                same = " and ".join(named[part] for part in table.key if part in named)
                raise Fault(
                    f"The value disagrees with line {earlier}, which has the same {same}.", later, named[name]
                )
        sheet.notes.add(f"Repeats of another row were counted once: {counted(self.repeats(), 'row')}")
        merged = ", ".join(name if name in table.key else f"max({name}) AS {name}" for name in table.stored)
        self.write(f"SELECT 0 AS part, {merged}, false AS rounded FROM {rows} GROUP BY {key}")

    def _warn_of_lookalikes(self) -> None:
        for column in self.staged.sheets[0].header.columns.values():
            if column.read is cells.code:
                rows = "blocks" if column.target in self.table.key else self._segment
                codes = f"(SELECT DISTINCT {column.target} AS code FROM {rows})"
                if not self.rows(f"SELECT 1 FROM {codes} GROUP BY lower(code) HAVING count(*) > 1 LIMIT 1"):
                    continue
                found = self.rows(
                    f"""SELECT part, min(code), max(code)
                        FROM (SELECT DISTINCT part, {column.target} AS code FROM {rows})
                        GROUP BY part, lower(code) HAVING count(code) > 1 ORDER BY ALL LIMIT 20"""
                )
                for part, one, other in found:
                    warning = f"{one} and {other} differ only in case, and were kept as two codes"
                    self.staged.sheets[part].notes.add(warning)

    def describe(self) -> Staged:
        """Fill in each import's entry in the catalogue."""
        table, lead = self.table, self.table.lead
        conditions = "CASE WHEN validated THEN 'validated' ELSE condition END"
        found = self.rows(
            f"""SELECT part, sum(size), min(first), max(last), min({lead}), max({lead}),
                       {"list(DISTINCT unit)" if table.name in OF_REGISTERED_UNITS else "[]"},
                       {f"list(DISTINCT {conditions})" if table.name == "dispatch" else "[]"},
                       to_json(list(DISTINCT [(first - 1) // {PER_DAY}, (last - 1) // {PER_DAY}]))
                FROM blocks GROUP BY part"""
        )
        for part, size, first, last, first_key, last_key, units, kinds, days in found:
            sheet = self.staged.sheets[part]
            record = sheet.record
            record.rows, record.first, record.last = size, first, last
            record.first_key, record.last_key = first_key, last_key
            record.units, record.conditions = sorted(units), sorted(kinds)
            dated = runs.merge(run for run in json.loads(days) if run[0] is not None)
            record.days = [[start * PER_DAY + 1, (end + 1) * PER_DAY] for start, end in dated]
            if last is not None and last > slot_before(clock.now()) + 1:
                sheet.notes.add(f"Some rows are dated in the future, up to {end_time(last):%Y-%m-%d}")
        for part, count in self.rows("SELECT part, sum(rounded) FROM blocks WHERE rounded > 0 GROUP BY part"):
            self.staged.sheets[part].notes.add(f"{numbers.ROUNDED}, in {counted(count, 'row')}")
        self._warn_of_lookalikes()
        for part, sheet in enumerate(self.staged.sheets):
            sheet.record.part, sheet.record.parts = part, len(found)
        if table.name in PLACED:
            self.staged.sightings = self.rows(
                "SELECT unit, arg_max(region, last * 4096::BIGINT + part), max(last) FROM blocks GROUP BY 1"
            )
        self.connection.execute("DROP TABLE blocks")
        return self.staged


def _prepared(sheet: Sheet, spare: Path, stack: ExitStack) -> Path:
    """The sheet as DuckDB can read it. Its own path keeps its line numbers, for the careful reader."""
    if bulk_plans.is_plain(sheet.header):
        sheet.path = bulk_plans.readable(sheet.path, spare)
        return sheet.path
    stack.callback(spare.unlink, missing_ok=True)
    return bulk_plans.readable(bulk_plans.recoded(sheet.path, sheet.header, spare), spare)


def quickly(
    shared: engine.Connection, sheets: list[Sheet], plan: bulk_plans.Plan, target: Path
) -> Staged | None:
    """Several clean files of one plan as one segment, or None if any of them is not clean."""
    import duckdb

    unclean = (UnicodeError, duckdb.InvalidInputException, duckdb.DataError, duckdb.NotImplementedException)
    with ExitStack() as stack:
        try:
            paths = [_prepared(sheet, target.with_suffix(f".{n}"), stack) for n, sheet in enumerate(sheets)]
            outside = [path for path in paths if path.parent != target.parent]
            connection = stack.enter_context(engine.connect([target.parent], outside)) if outside else shared
            stager = Stager(connection, Staged(target, sheets))
            stager.write(bulk.query(plan, engine.define(connection, "files", list(map(str, paths)))))
        except unclean:
            return None
        if not stager.is_clean():
            return None
        for sheet in sheets if plan.warning else []:
            sheet.notes.add(plan.warning)
        return stager.describe()


def carefully(connection: engine.Connection, sheet: Sheet, target: Path) -> Staged:
    clean = target.with_suffix(".csv")
    stored = sheet.header.layout.table.stored
    columns = ", ".join(f"{name}: '{kind}'" for name, kind in {"line": "BIGINT", **stored}.items())
    rows = f"""read_csv(
        {engine.define(connection, "files", [str(clean)])}, columns = {{{columns}}}, header = false,
        auto_detect = false, delim = ',', quote = '"', escape = '"', hive_partitioning = false
    )"""
    try:
        row_by_row.rewrite(sheet.path, sheet.header, clean, sheet.notes)
        stager = Stager(connection, Staged(target, [sheet]))
        stager.write(f"SELECT 0 AS part, {', '.join(stored)}, false AS rounded FROM {rows}")
        if stager.has_too_many_codes():
            raise Fault(f"It names more than the limit of {limits.CODES:,} different {stager.table.lead}s.")
        if stager.repeats():
            stager.collapse(rows)
        return stager.describe()
    finally:
        clean.unlink(missing_ok=True)
