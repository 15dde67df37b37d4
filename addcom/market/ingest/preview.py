"""Shows what a checked segment holds, what it would add to the store, and what it would change."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypedDict

from addcom.core.manila import stamp
from addcom.market import store
from addcom.market.ingest.staging import Segment
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import end_time
from addcom.market.store import engine

EXAMPLES = 10
FIRST_ROWS = 5


class Effects(TypedDict, total=False):
    """Counts of rows, and the first `changes`: the row, the column, and the old and the new value."""

    new: int
    changed: int
    filled: int
    same: int
    changes: list[list[str]]
    more: bool


class FirstRows(TypedDict):
    columns: list[str]
    rows: list[list[str]]


def written(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name.endswith("slot"):
        return stamp(end_time(value))
    if name == "validated":
        return "validated" if value else ""
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return "no date" if value == UnitVersion.EVER else str(value)[:200]


def first_rows(segment: Segment) -> list[FirstRows]:
    """Show each sheet's earliest rows as they would be stored, under the layout's own names."""
    shape, table = segment.imports[0].shape, segment.table
    columns = [column for column in shape.layout.columns if column.target in shape.headings]
    names = [column.target for column in columns]
    order = ", ".join(sorted(table.key, key=lambda name: name != "slot"))
    found: list[FirstRows] = [
        {"columns": [column.header for column in columns], "rows": []} for _ in segment.imports
    ]
    query = f"""SELECT part, min_by(row({", ".join(names)}), row({order}), {FIRST_ROWS})
        FROM {segment.scan()} GROUP BY part"""
    for part, rows in segment.sql(query):
        found[part]["rows"] = [list(map(written, names, row)) for row in rows]
    return found


def registered_by(segment: Segment) -> set[str]:
    """Find the units to which a segment would give an owner."""
    if segment.table.name != "units":
        return set()
    rows = segment.scan()
    found = segment.sql(f"SELECT DISTINCT unit FROM {rows} WHERE participant IS NOT NULL")
    return {unit for (unit,) in found}


def _overlap(one: Import, other: Import, by_slot: bool) -> bool:
    in_time = not by_slot or ((one.first or 0) <= (other.last or 0) and (other.first or 0) <= (one.last or 0))
    in_keys = one.first_key <= other.last_key and other.first_key <= one.last_key
    return bool(one is not other and one.rows and other.rows and in_time and in_keys)


def _pairs(reader: store.Reader, segment: Segment, rivals: list[Segment], values: list[str]) -> str:
    """Return SQL for the new rows, each with `is_new` and the `old_` values that it meets."""
    table, key = segment.table, ", ".join(segment.table.key)
    sent = engine.parquet(reader.connection, "segment", [segment.path])
    if not rivals:
        alike = " AND ".join(f"new.{name} IS NOT DISTINCT FROM old.{name}" for name in table.key)
        olds = "".join(f", old.{name} AS old_{name}" for name in values)
        return f"""(
            SELECT new.*, old.{table.lead} IS NULL AS is_new{olds}
            FROM {sent} new LEFT JOIN {table.name} old ON {alike}
        )"""
    stored = ", ".join(table.stored)
    layers = [f"SELECT {stored}, 0 AS part, -1 AS layer FROM {table.name}"]
    for layer, rival in enumerate(other for other in rivals if other is not segment):
        rows = engine.parquet(reader.connection, f"rival_{layer}", [rival.path])
        layers.append(f"SELECT {stored}, part, {layer} FROM {rows}")
    layers.append(f"SELECT {stored}, part, {len(rivals)} FROM {sent}")
    olds = "".join(f", last_value({name} IGNORE NULLS) OVER earlier AS old_{name}" for name in values)
    return f"""(
        SELECT *, count(*) OVER earlier = 0 AS is_new{olds} FROM ({" UNION ALL ".join(layers)})
        WINDOW earlier AS (
            PARTITION BY {key} ORDER BY layer, part ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
        QUALIFY layer = {len(rivals)}
    )"""


def compare(segment: Segment, earlier: Sequence[Segment] = ()) -> list[Effects]:
    """Say what each sheet would do once the `earlier` segments of its upload are loaded."""
    table, records = segment.table, [sheet.record for sheet in segment.imports]
    values = [name for name in table.values if name in table.stored]
    found: list[Effects] = [{"changes": []} for _ in records]
    firsts, lasts = [r.first for r in records if r.first], [r.last for r in records if r.last]
    span = (min(firsts), max(lasts)) if firsts and table.by_slot else (None, None)
    if not any(record.rows for record in records):
        return found
    rivals = [
        other
        for other in [*earlier, segment]
        if other.table is table
        and any(
            _overlap(record, sheet.record, table.by_slot) for record in records for sheet in other.imports
        )
    ]
    with store.reading() as reader:
        reader.view(table.name, *span)
        pairs = _pairs(reader, segment, rivals, values)
        changed = " OR ".join(f"{name} <> old_{name}" for name in values) or "false"
        filled = " OR ".join(f"({name} IS NOT NULL AND old_{name} IS NULL)" for name in values) or "false"
        counts = reader.sql(
            f"""SELECT part, CASE WHEN is_new THEN 'new' WHEN {changed} THEN 'changed'
                                  WHEN {filled} THEN 'filled' ELSE 'same' END, count(*)
                FROM {pairs} GROUP BY ALL"""
        )
        for part, effect, count in counts.fetchall():
            found[part][effect] = count
        if not any("changed" in effects for effects in found):
            return found
        key, cells = ", ".join(table.key), ", ".join(f"old_{name}, {name}" for name in values)
        examples = reader.sql(
            f"""SELECT part, min_by(row({key}, {cells}), row({key}), {EXAMPLES})
                FROM {pairs} WHERE {changed} GROUP BY part"""
        )
        headers = {column.target: column.header for column in segment.imports[0].shape.layout.columns}
        for part, rows in examples.fetchall():
            found[part]["more"] = found[part]["changed"] > EXAMPLES
            for row in rows:
                which = ", ".join(filter(None, map(written, table.key, row)))
                olds, news = row[len(table.key) :: 2], row[len(table.key) + 1 :: 2]
                found[part]["changes"] += [
                    [which, headers[name], written(name, old), written(name, new)]
                    for name, old, new in zip(values, olds, news, strict=True)
                    if None not in (old, new) and old != new
                ]
    return found
