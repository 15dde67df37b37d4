"""What a checked segment holds, what it would add to the store, and what it would change."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypedDict

from addcom.core.manila import stamp
from addcom.market import store
from addcom.market.ingest.readers.staging import Staged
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


def _written(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name.endswith("slot"):
        return stamp(end_time(value))
    if name == "validated":
        return "validated" if value else ""
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return "no date" if value == UnitVersion.EVER else str(value)[:200]


def first_rows(connection: engine.Connection, staged: Staged) -> list[FirstRows]:
    """For each sheet, its earliest rows as they would be stored, under the layout's own names."""
    header, table = staged.sheets[0].header, staged.table
    columns = [column for column in header.layout.columns if column.target in header.headings]
    names = [column.target for column in columns]
    order = ", ".join(sorted(table.key, key=lambda name: name != "slot"))
    found: list[FirstRows] = [
        {"columns": [column.header for column in columns], "rows": []} for _ in staged.sheets
    ]
    query = f"""SELECT part, min_by(row({", ".join(names)}), row({order}), {FIRST_ROWS})
        FROM {engine.parquet(connection, "segment", [staged.path])} GROUP BY part"""
    for part, rows in connection.execute(query).fetchall():
        found[part]["rows"] = [list(map(_written, names, row)) for row in rows]
    return found


def registered_by(connection: engine.Connection, staged: Staged) -> set[str]:
    """The units to which a segment would give an owner."""
    if staged.table.name != "units":
        return set()
    rows = engine.parquet(connection, "segment", [staged.path])
    found = connection.execute(f"SELECT DISTINCT unit FROM {rows} WHERE participant IS NOT NULL")
    return {unit for (unit,) in found.fetchall()}


def _overlap(one: Import, other: Import, by_slot: bool) -> bool:
    in_time = not by_slot or ((one.first or 0) <= (other.last or 0) and (other.first or 0) <= (one.last or 0))
    in_keys = one.first_key <= other.last_key and other.first_key <= one.last_key
    return bool(one is not other and one.rows and other.rows and in_time and in_keys)


def _pairs(reader: store.Reader, staged: Staged, rivals: list[Staged], values: list[str]) -> str:
    """SQL for the new rows, each with `is_new` and the `old_` values that it meets."""
    table, key = staged.table, ", ".join(staged.table.key)
    sent = engine.parquet(reader.connection, "staged", [staged.path])
    if not rivals:
        alike = " AND ".join(f"new.{name} IS NOT DISTINCT FROM old.{name}" for name in table.key)
        olds = "".join(f", old.{name} AS old_{name}" for name in values)
        return f"""(
            SELECT new.*, old.{table.lead} IS NULL AS is_new{olds}
            FROM {sent} new LEFT JOIN {table.name} old ON {alike}
        )"""
    stored = ", ".join(table.stored)
    layers = [f"SELECT {stored}, 0 AS part, -1 AS layer FROM {table.name}"]
    for layer, rival in enumerate(other for other in rivals if other is not staged):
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


def compare(staged: Staged, earlier: Sequence[Staged] = ()) -> list[Effects]:
    """For each sheet, what it would do once the `earlier` segments of its upload are loaded."""
    table, records = staged.table, [sheet.record for sheet in staged.sheets]
    values = [name for name in table.values if name in table.stored]
    found: list[Effects] = [{"changes": []} for _ in records]
    firsts, lasts = [r.first for r in records if r.first], [r.last for r in records if r.last]
    span = (min(firsts), max(lasts)) if firsts and table.by_slot else (None, None)
    if not any(record.rows for record in records):
        return found
    rivals = [
        other
        for other in [*earlier, staged]
        if other.table is table
        and any(_overlap(record, sheet.record, table.by_slot) for record in records for sheet in other.sheets)
    ]
    with store.reading(beside=[other.path for other in [*rivals, staged]]) as reader:
        reader.view(table.name, *span)
        pairs = _pairs(reader, staged, rivals, values)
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
        headers = {column.target: column.header for column in staged.sheets[0].header.layout.columns}
        for part, rows in examples.fetchall():
            found[part]["more"] = found[part]["changed"] > EXAMPLES
            for row in rows:
                which = ", ".join(filter(None, map(_written, table.key, row)))
                olds, news = row[len(table.key) :: 2], row[len(table.key) + 1 :: 2]
                found[part]["changes"] += [
                    [which, headers[name], _written(name, old), _written(name, new)]
                    for name, old, new in zip(values, olds, news, strict=True)
                    if None not in (old, new) and old != new
                ]
    return found
