"""Turning files into checked Parquet segments, in a scratch folder. Nothing is stored here."""

import json
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from addcom.core import clock
from addcom.core.words import counted
from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.containers import text
from addcom.market.ingest.doubts import SKIP_HIDDEN, Doubt, Fix
from addcom.market.ingest.intervals import spacing
from addcom.market.ingest.notes import Fault, Notes, some
from addcom.market.ingest.readers import bulk, bulk_plans, known_times, repeats, row_by_row
from addcom.market.ingest.values import cells, numbers, times
from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, YEARS, end_time, parse_slot, slot_before
from addcom.market.store import engine
from addcom.market.store.tables import Table

PLACED = ("prices", "constrained_on", "dispatch")  # The tables that say where a node is.
OF_REGISTERED_UNITS = ("constrained_on", "dispatch", "generation", "contracts", "forecasts", "exclusions")
# Codes fit a dictionary of this size. Readings rarely do, and are quicker to write as differences.
PARQUET = "FORMAT parquet, PARQUET_VERSION v2, DICTIONARY_SIZE_LIMIT 8192"
QUARTERS, HOUR_END = 0b100100100100, 0b100000000000  # Of an hour's twelve bits.
BLOCK = 48  # Slots to a bit mask: it fits 64 bits, and divides a day.
HOURS = [f"(mask >> {12 * hour})" for hour in range(BLOCK // 12)]


@dataclass
class Sheet:
    """A table of a known kind, and the import that it is to become."""

    path: Path
    header: Header
    record: Import
    notes: Notes = field(default_factory=Notes)
    file_name: str = ""
    title: str = ""  # Its name in a workbook.
    signature: str = ""  # Of its header, unless that is a layout's own.
    minutes: int | None = None  # The length of a row, as a person stated it.
    has_known_length: bool = False
    hidden_rows: frozenset[int] = frozenset()
    fixes: list[str] = field(default_factory=list)  # The names of those that a person has taken.
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def key(self) -> str:
        return f"{self.record.sha256}:{self.title}"


class Extent(NamedTuple):
    """The times of one unit's rows."""

    unit: str
    first: int
    last: int
    rows: int
    grid: int  # A bit for each of an hour's twelve intervals, set if a row ends with it in any hour.


@dataclass
class Staged:
    """A segment, whose part N holds the rows of `sheets[N]`."""

    path: Path
    sheets: list[Sheet]
    sightings: list[tuple[str, str, int]] = field(default_factory=list)
    spaced: list[str] = field(default_factory=list)  # Codes whose rows may be over five minutes apart.
    extents: list[Extent] = field(default_factory=list)  # Of forecasts only.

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
        key = list(table.key)
        part = "part" if len(self.staged.sheets) > 1 else "0 AS part"  # A constant is not grouped by.
        sums, derived = f"min({table.extent[0]}) AS first, max({table.extent[1]}) AS last", "1 AS different"
        if table.by_slot and table.values:  # A bit for each slot: far smaller than a set of all keys.
            block = f"(slot - 1) // {BLOCK}"
            key[key.index("slot")] = f"{block} AS block"
            sums = f"bit_or(1::BIGINT << (slot - 1 - {block} * {BLOCK})) AS mask"
            derived = f"""bit_count(mask) AS different,
                block * {BLOCK} + bit_count(xor(mask, mask - 1)) AS first,
                block * {BLOCK} + strlen(bin(mask))::INTEGER AS last"""
        self.connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE blocks AS SELECT *, {derived} FROM (
                    SELECT {part}, {", ".join(key)}, count(*) AS size, {sums}
                           {", any_value(region) AS region" if table.name in PLACED else ""}
                    FROM {self._segment} GROUP BY ALL
                )"""
        )

    def repeats(self) -> int:
        return int(self.rows("SELECT coalesce(sum(size - different), 0) FROM blocks")[0][0])

    def has_too_many_codes(self) -> bool:
        return self.rows(f"SELECT count(DISTINCT {self.table.lead}) FROM blocks")[0][0] > limits.CODES

    def unclean_codes(self) -> dict[str, list[str]]:
        """By column: the codes that the reader for single rows would change, refuse or take for a total."""
        unclean: dict[str, list[str]] = {}
        for column in self.staged.sheets[0].header.columns.values():
            if column.read is cells.code:
                found = self.connection.execute(f"SELECT DISTINCT {column.target} FROM blocks")
                while codes := found.fetchmany(10_000):
                    for (code,) in codes:
                        if not code or not cells.is_code(code) or cells.is_total(code):
                            unclean.setdefault(column.target, []).append(code)
        return unclean

    def may_misdate_midnight(self) -> bool:
        """Whether a day has a 00:00 that may stand for its 24:00. Only the order of the rows can tell."""
        if not self.staged.sheets[0].header.layout.example:
            return False
        same = spacing.series(self.table)
        found = self.rows(
            f"""SELECT DISTINCT part FROM blocks JOIN (
                    SELECT {same}, min(first) AS midnight FROM blocks
                    GROUP BY ALL HAVING midnight % {PER_DAY} = 0
                ) USING ({same})
                WHERE block = (midnight + {PER_DAY - 1}) // {BLOCK} AND last >= midnight + {PER_DAY - 12}"""
        )
        return not all(_begins_at_midnight(self.staged.sheets[part]) for (part,) in found)

    def is_clean(self) -> bool:
        """What the bulk reader leaves unchecked: codes, years, repeated keys and midnights."""
        if self.has_too_many_codes() or self.unclean_codes() or self.repeats():
            return False
        extent = self.rows("SELECT min(first), max(last) FROM blocks")[0]
        first, last = parse_slot(f"{YEARS[0]}-01-01 00:00"), parse_slot(f"{YEARS[-1]}-12-31 23:55")
        return (
            all(slot is None or first <= slot <= last for slot in extent) and not self.may_misdate_midnight()
        )

    def collapse(self, rows: str) -> None:
        """Rows with one key become one, unless they disagree."""
        (sheet,) = self.staged.sheets
        merged = repeats.merged(self.connection, sheet.header, rows, sheet.notes)
        self.write(f"SELECT 0 AS part, *, false AS rounded FROM ({merged})")

    def _spaced(self) -> list[str]:
        """The codes with an hour in which rows end only on the quarters, or a series with no two in a row."""
        sparse = " OR ".join(f"{hour} & {0xFFF - QUARTERS + HOUR_END} = {HOUR_END}" for hour in HOURS)
        found = self.rows(
            f"""SELECT DISTINCT {self.table.lead} FROM blocks GROUP BY {spacing.series(self.table)}
                HAVING bool_or({sparse}) OR (sum(size) > 1 AND bit_or(mask & (mask >> 1)) = 0)"""
        )
        return [code for (code,) in found]

    def _extents(self) -> list[Extent]:
        found = self.rows(
            f"""SELECT unit, min(first), max(last), sum(size), bit_or({" | ".join(HOURS)}) & {0xFFF}
                FROM blocks GROUP BY unit ORDER BY unit"""
        )
        return list(map(Extent._make, found))

    def _warn_of_lookalikes(self) -> None:
        for column in self.staged.sheets[0].header.columns.values():
            if column.read is cells.code and column.target in self.table.stored:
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
        for part, count in self.rows(f"SELECT part, count(*) FROM {self._segment} WHERE rounded GROUP BY 1"):
            self.staged.sheets[part].notes.add(f"{numbers.ROUNDED}, in {counted(count, 'row')}")
        self._warn_of_lookalikes()
        if table.name in spacing.FIVE_MINUTE_TABLES:
            self.staged.spaced = self._spaced()
        if table.name == "forecasts":
            self.staged.extents = self._extents()
        for part, sheet in enumerate(self.staged.sheets):
            sheet.record.part, sheet.record.parts = part, len(found)
        if table.name in PLACED:
            self.staged.sightings = self.rows(
                "SELECT unit, arg_max(region, last * 4096::BIGINT + part), max(last) FROM blocks GROUP BY 1"
            )
        self.connection.execute("DROP TABLE blocks")
        return self.staged


def _begins_at_midnight(sheet: Sheet) -> bool:
    with suppress(Fault):
        header = sheet.header
        (at,) = (at for at, column in header.columns.items() if column.read is cells.interval)
        for _, row, _ in text.rows(sheet.path, header.encoding, header.delimiter, header.line, Notes()):
            if at < len(row) and row[at]:
                return times.kind_of(row[at]) == "date"
    return False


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
            files = engine.define(connection, "files", list(map(str, paths)))
            stager.write(bulk.query(plan, files, known_times.define(connection, paths, plan)))
        except unclean:
            return None
        if not stager.is_clean():
            return None
        for sheet in sheets:
            for warning in plan.warnings:
                sheet.notes.add(warning)
        return stager.describe()


def is_readable(connection: engine.Connection, sample: Path, plan: bulk_plans.Plan) -> bool:
    """Whether the bulk reader takes every row of a sample, which is in UTF-8 and begins with its header."""
    import duckdb

    files = engine.define(connection, "files", [str(bulk_plans.readable(sample, sample))])
    try:
        found = connection.execute(bulk.query(plan, files)).fetchall()
    except (duckdb.InvalidInputException, duckdb.DataError, duckdb.NotImplementedException):
        return False
    return not any(isinstance(cell, str) and cells.is_total(cell) for row in found for cell in row)


def clean_rows(connection: engine.Connection, header: Header, path: Path) -> str:
    """SQL for the file that the reader for single rows writes."""
    kinds = {"line": "BIGINT", **header.layout.table.stored, **row_by_row.EXTRA_COLUMNS}
    columns = ", ".join(f"{name}: '{kind}'" for name, kind in kinds.items())
    return f"""read_csv(
        {engine.define(connection, "clean", [str(path)])}, columns = {{{columns}}}, header = false,
        auto_detect = false, delim = ',', quote = '"', escape = '"', hive_partitioning = false
    )"""


def _hidden_doubt(lines: list[int]) -> Doubt:
    which = f"Row {lines[0]} is" if len(lines) == 1 else f"Rows {some(list(map(str, lines)))} are"
    fix = Fix(SKIP_HIDDEN, "Leave the hidden rows out")
    return Doubt(
        f"{which} hidden or filtered out, but not empty.", "Show what counts, and delete the rest.", (fix,)
    )


def carefully(connection: engine.Connection, sheet: Sheet, target: Path) -> Staged:
    clean, header = target.with_suffix(".csv"), sheet.header
    rows = clean_rows(connection, header, clean)
    skip_hidden = SKIP_HIDDEN in sheet.fixes
    rewriter = row_by_row.Rewriter(
        sheet.path, header, sheet.notes, hidden=sheet.hidden_rows, skip_hidden=skip_hidden
    )
    try:
        text.refuse_long_lines(sheet.path, header.encoding)
        rewriter.write(clean)
        if rewriter.hidden_data:
            sheet.doubts.append(_hidden_doubt(rewriter.hidden_data))
        stager = Stager(connection, Staged(target, [sheet]))
        stager.write(
            f"SELECT 0 AS part, {', '.join(header.layout.table.stored)}, false AS rounded FROM {rows}"
        )
        if stager.has_too_many_codes():
            raise Fault(f"It names more than the limit of {limits.CODES:,} different {stager.table.lead}s.")
        if stager.repeats():
            stager.collapse(rows)
        return stager.describe()
    except Fault as fault:
        if fault.line in sheet.hidden_rows:
            fault.cause += " This row is hidden."
        raise
    finally:
        clean.unlink(missing_ok=True)
