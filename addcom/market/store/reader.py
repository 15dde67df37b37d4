"""Reading the store: each table as a view of its current values."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from addcom.core.errors import Unavailable
from addcom.market.models import Import
from addcom.market.store import engine, segments
from addcom.market.store.catalogue import Entry, contested, hull
from addcom.market.store.tables import TABLES, Table

MAX_BOXES = 16  # More separate overlaps than this are merged as one.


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
        """The result is good until the next call on this reader, so fetch it first."""
        return self.connection.execute(query, params)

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
        if wanted is not None:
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
        """The imports that may have rows in these slots and of these sorted keys, oldest first."""
        found = Import.objects.filter(table=table.name, segment__isnull=False, pk__lte=self._newest)
        found = found.filter(owner=owner)
        if table.by_slot and first is not None:
            found = found.filter(last__gte=first)
        if table.by_slot and last is not None:
            found = found.filter(first__lte=last)

        def matters(entry: Entry) -> bool:
            if entry.pk in self._withdrawn or (self._chosen is not None and entry.pk not in self._chosen):
                return False
            if keys is None:
                return True
            at = bisect_left(keys, entry.first_key)
            return at < len(keys) and keys[at] <= entry.last_key

        return list(filter(matters, map(Entry._make, found.order_by("pk").values_list(*Entry.fields()))))

    def rows(self, table: Table, entries: list[Entry], role: str, with_source: bool) -> str:
        """Every row of these imports, unmerged; if asked, with the import's number as `src`."""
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
        steps = {entry.minutes for entry in entries}
        if not with_source and len(steps) == 1 and sum(e.parts for e in used.values()) == len(entries):
            return f"(SELECT *, {int(steps.pop() or 0)} AS minutes FROM {scan})"
        index = {path: number for number, path in enumerate(used)}
        owners = [[index[entry.path], entry.part, entry.pk, entry.minutes] for entry in entries]
        listed = engine.define(self.connection, f"{table.name}_{role}_owners", owners, [["BIGINT"]])
        return f"""(
            SELECT segment.*, owner[3] AS src, owner[4]::INTEGER AS minutes
            FROM {scan} JOIN (SELECT unnest({listed}) AS owner)
            ON segment.file_index = owner[1]::UBIGINT AND segment.part = owner[2]::INTEGER
        )"""

    def _varied_forecasts(self, entries: list[Entry], role: str) -> str:
        """Imports whose interval varies. Each has a segment to itself, with a column `minutes`."""
        paths = [segments.local(entry.path, entry.sha256) for entry in entries]
        scan = engine.parquet(self.connection, f"varied_{role}_files", paths)
        numbers = engine.define(self.connection, f"varied_{role}", [e.pk for e in entries], ["BIGINT"])
        return f"SELECT *, {numbers}[file_index::BIGINT + 1] AS src FROM {scan}"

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
            rows = self.rows(table, among, "merged", with_source=True)
            return f"{select(merged, rows, where)} GROUP BY {', '.join(table.key)}"

        if not table.by_slot:  # These are small, and a later import can move a row's extent.
            return f"SELECT * FROM ({merge(entries, 'true')}) WHERE {limits}"
        rows = self.rows(table, entries, "plain", with_source=sources)
        boxes = contested(entries)
        if not boxes:
            return select(plain, rows, limits)
        boxes = boxes if len(boxes) <= MAX_BOXES else [hull(boxes)]
        edges = engine.define(self.connection, f"{table.name}_edges", [b[2:] for b in boxes], [["VARCHAR"]])
        inside = " OR ".join(
            f"(slot BETWEEN {box.first} AND {box.last}"
            f" AND {table.lead} BETWEEN {edges}[{number}][1] AND {edges}[{number}][2])"
            for number, box in enumerate(boxes, start=1)
        )
        rivals = [e for e in entries if any(e.first <= box.last and e.last >= box.first for box in boxes)]
        return (
            f"{select(plain, rows, f'{limits} AND NOT ({inside})')}"
            f" UNION ALL {merge(rivals, f'{limits} AND ({inside})')}"
        )


@contextmanager
def reading(imports: Iterable[int] | None = None, *, beside: Iterable[Path] = ()) -> Iterator[Reader]:
    """A reader of the imports now loaded, or of exactly `imports`, even those withdrawn since.

    Its SQL can open no file but the segments, what was worked out from them, and those named in `beside`.
    """
    import duckdb

    try:
        with engine.connect([segments.folder(), segments.worked_folder()], beside) as connection:
            yield Reader(connection, imports)
    except duckdb.IOException as error:
        raise Unavailable(f"The stored market data cannot be read: {error}") from error
