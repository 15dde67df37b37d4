"""Reads the store: each table as a view of its current values."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from addcom.core.errors import Unavailable
from addcom.market.models import Import
from addcom.market.store import engine, segments
from addcom.market.store.catalogue import Entry, contested, layers
from addcom.market.store.tables import TABLES, Table

MAX_LAYERS = 3  # Up to so many files on top of each other, joining them is quicker than grouping their rows.


def _by_segment(entries: list[Entry]) -> dict[str, dict[int, Entry]]:
    found: dict[str, dict[int, Entry]] = {}
    for entry in entries:
        found.setdefault(entry.path, {})[entry.part] = entry
    return found


class Reader:
    def __init__(self, connection: engine.Connection, chosen: Iterable[int] | None) -> None:
        self.connection = connection
        self.imports: set[int] = set()
        self._chosen = None if chosen is None else set(chosen)
        # Imports are numbered in the order of their commits, and are never deleted. So one query
        # fixes a consistent set: those up to the newest, less those that it saw withdrawn.
        marks = Import.objects.newest_and_withdrawn() if chosen is None else {}
        self._newest = max(self._chosen or marks, default=0)
        self._withdrawn = {pk for pk, withdrawn in marks.items() if withdrawn}

    def sql(self, query: str, params: Any = None) -> engine.Connection:
        """Run a query. Its result is good until the next call on this reader, so fetch it first."""
        return self.connection.execute(query, params)

    def table(self, name: str, columns: dict[str, str], rows: Iterable[Sequence[object]]) -> None:
        """Make a temporary table of these rows. `columns` gives each column's SQL type."""
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        listed = engine.define(self.connection, f"{name}_rows", records, [columns])
        self.sql(f"CREATE OR REPLACE TEMP TABLE {name} AS SELECT unnest({listed}, recursive := true)")

    def view(
        self,
        table: str,
        first: int | None = None,
        last: int | None = None,
        keys: Iterable[str] | None = None,
        *,
        sources: bool = False,
        owner: int | None = None,
    ) -> None:
        """Define a view named `table`: a later import wins cell by cell, and a blank replaces nothing.

        It holds the slots `first` to `last`, and the `keys` of the first column. Of exclusions and
        events it holds those that touch the slots; of units and memberships, every date. With
        `sources`, `X_src` is the import that gave the value X, and `src` the last to give the row.
        `own_generation` and `own_contracts` hold the uploads of one organisation, whose id is `owner`.
        """
        shape = TABLES[table]
        wanted = None if keys is None else sorted(set(keys))
        entries = self.entries(shape, first, last, wanted, owner)
        self.imports.update(entry.pk for entry in entries)
        limits = ["true"]
        if first is not None and not shape.lasting:
            limits.append(f"{shape.extent[1]} >= {int(first)}")
        if last is not None and not shape.lasting:
            limits.append(f"{shape.extent[0]} <= {int(last)}")
        if wanted is not None and entries:
            listed = engine.define(self.connection, f"{table}_keys", wanted)
            limits.append(f"{shape.lead} IN (SELECT unnest({listed}))")
        query = self._current(shape, entries, " AND ".join(limits), sources)
        self.sql(f"CREATE OR REPLACE TEMP VIEW {table} AS {query}")

    def entries(
        self,
        table: Table,
        first: int | None,
        last: int | None,
        keys: list[str] | None = None,
        owner: int | None = None,
    ) -> list[Entry]:
        """List the imports that may have rows in these slots and of these sorted keys, oldest first."""
        found = Import.objects.filter(table=table.name, segment__isnull=False, pk__lte=self._newest)
        found = found.filter(owner=owner)
        if table.by_slot and first is not None:
            found = found.filter(last__gte=first)
        if table.by_slot and last is not None:
            found = found.filter(first__lte=last)

        def matters(entry: Entry) -> bool:
            if entry.pk in self._withdrawn or (self._chosen is not None and entry.pk not in self._chosen):
                return False
            return keys is None or entry.may_hold(keys)

        return list(filter(matters, map(Entry._make, found.order_by("pk").values_list(*Entry.fields()))))

    def rows(self, table: Table, entries: list[Entry], role: str, with_source: bool) -> str:
        """Return SQL for every row of these imports, unmerged; if asked, with its import as `src`."""
        if not entries:
            nothing = ", ".join(f"NULL::{kind} AS {name}" for name, kind in table.columns.items())
            return f"(SELECT {nothing}, NULL::BIGINT AS src WHERE false)"
        if table.name == "forecasts" and not all(entry.minutes for entry in entries):
            even = self.rows(table, [entry for entry in entries if entry.minutes], role, with_source)
            varied = self._varied_forecasts([entry for entry in entries if not entry.minutes], role)
            return f"({varied} UNION ALL BY NAME FROM {even})"
        used = {entry.path: entry for entry in entries}
        paths = [segments.local(entry.path, entry.sha256) for entry in used.values()]
        scan = f"{engine.parquet(self.connection, f'{table.name}_{role}_files', paths)} AS segment"
        if len(entries) == 1 and entries[0].parts == 1:
            (only,) = entries
            return f"(SELECT *, {only.pk}::BIGINT AS src, {only.minutes or 0} AS minutes FROM {scan})"
        steps = {entry.minutes for entry in entries}
        if not with_source and len(steps) == 1 and sum(e.parts for e in used.values()) == len(entries):
            return f"(SELECT *, {int(steps.pop() or 0)} AS minutes FROM {scan})"
        # One list has a place for each part of each segment, and after each segment's an empty one.
        numbers: list[int | None] = []
        lengths: list[int | None] = []
        starts = [1]
        for parts in _by_segment(entries).values():
            places = [parts.get(part) for part in range(max(parts) + 2)]
            numbers += [entry.pk if entry else None for entry in places]
            lengths += [entry.minutes if entry else None for entry in places]
            starts.append(len(numbers) + 1)
        name, file = f"{table.name}_{role}", "file_index::BIGINT + 1"
        start = engine.define(self.connection, f"{name}_starts", starts, ["BIGINT"])
        place = f"least({start}[{file}] + part, {start}[{file} + 1] - 1)"
        source = engine.define(self.connection, f"{name}_numbers", numbers, ["BIGINT"])
        columns = f"segment.*, {source}[{place}] AS src"
        if "minutes" in table.columns:
            minutes = engine.define(self.connection, f"{name}_lengths", lengths, ["INTEGER"])
            columns += f", {minutes}[{place}] AS minutes"
        return f"(SELECT {columns} FROM {scan} WHERE src IS NOT NULL)"

    def _varied_forecasts(self, entries: list[Entry], role: str) -> str:
        """Imports whose interval varies. Each has a segment to itself, with a column `minutes`."""
        paths = [segments.local(entry.path, entry.sha256) for entry in entries]
        scan = engine.parquet(self.connection, f"varied_{role}_files", paths)
        numbers = engine.define(self.connection, f"varied_{role}", [e.pk for e in entries], ["BIGINT"])
        return f"SELECT *, {numbers}[file_index::BIGINT + 1] AS src FROM {scan}"

    def overlaid(self, table: Table, entries: list[Entry], where: str) -> str | None:
        """Return SQL that merges rows by joining files, with their sources, if the table and files suit."""
        apart, stack = layers(entries)
        if table.key != ("unit", "slot") or len(stack) > MAX_LAYERS:
            return None
        stack = [apart + (stack[0] if stack else []), *stack[1:]]
        names = [f"layer{level}" for level in range(len(stack))]
        bottom, *above = (
            f"(FROM {self.rows(table, layer, name, with_source=True)} WHERE {where}) AS {name}"
            for name, layer in zip(names, stack, strict=True)
        )
        columns = ["unit", "slot", f"coalesce({', '.join(f'{name}.src' for name in reversed(names))}) AS src"]
        for value in table.values:
            latest = ", ".join(f"{name}.{value}" for name in reversed(names))
            giver = " ".join(f"WHEN {name}.{value} IS NOT NULL THEN {name}.src" for name in reversed(names))
            columns += [f"coalesce({latest}) AS {value}", f"CASE {giver} END AS {value}_src"]
        joins = " ".join(f"FULL JOIN {layer} USING (unit, slot)" for layer in above)
        return f"(SELECT {', '.join(columns)} FROM {bottom} {joins})"

    def _current(self, table: Table, entries: list[Entry], limits: str, sources: bool) -> str:
        plain = {name: name for name in table.columns}
        merged = plain | {name: f"arg_max({name}, src)" for name in table.values}
        if sources:
            for name in table.values:
                plain[f"{name}_src"] = f"CASE WHEN {name} IS NOT NULL THEN src END"
                merged[f"{name}_src"] = f"max(src) FILTER ({name} IS NOT NULL)"
            plain["src"], merged["src"] = "src", "max(src)"

        def select(columns: dict[str, str], rows: str, where: str) -> str:
            listed = ", ".join(f"{expression} AS {name}" for name, expression in columns.items())
            return f"SELECT {listed} FROM {rows} WHERE {where}"

        def merge(among: list[Entry], where: str) -> str:
            overlaid = self.overlaid(table, among, where) if table.by_slot else None
            if overlaid:
                return f"SELECT {', '.join(merged)} FROM {overlaid}"
            rows = self.rows(table, among, "merged", with_source=True)
            return f"{select(merged, rows, where)} GROUP BY {', '.join(table.key)}"

        if not table.by_slot:  # These are small, and a later import can move a row's extent.
            return f"SELECT * FROM ({merge(entries, 'true')}) WHERE {limits}"
        rivals = contested(entries)
        apart = sorted(set(entries) - set(rivals))
        query = select(plain, self.rows(table, apart, "plain", with_source=sources), limits)
        return f"{query} UNION ALL {merge(rivals, limits)}" if rivals else query


@contextmanager
def reading(imports: Iterable[int] | None = None) -> Iterator[Reader]:
    """Open a reader of the imports now loaded, or of exactly `imports`, even those withdrawn since.

    Its SQL can open no file but the segments, what was worked out from them, and the scratch folder.
    """
    import duckdb

    try:
        with engine.connect([segments.folder()]) as connection:
            yield Reader(connection, imports)
    except duckdb.IOException as error:
        raise Unavailable("The stored market data cannot be read. Tell an administrator.") from error
