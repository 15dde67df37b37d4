"""What a checked segment would add to the store, and what it would change."""

from decimal import Decimal
from typing import Any

from addcom.core.manila import stamp
from addcom.market import store
from addcom.market.ingest.readers.staging import Staged
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import end_time
from addcom.market.store import engine

EXAMPLES = 10


def _written(name: str, value: Any) -> str:
    if name.endswith("slot"):
        return stamp(end_time(value))
    if name == "validated":
        return "validated" if value else ""
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return "no date" if value == UnitVersion.EVER else str(value)


def compare(staged: Staged) -> list[dict[str, Any]]:
    """For each sheet: how many rows are `new`, `changed`, `filled` in or the `same`, and some `changes`."""
    table, records = staged.table, [sheet.record for sheet in staged.sheets]
    values = [name for name in table.values if name in table.stored]
    found: list[dict[str, Any]] = [{"changes": []} for _ in records]
    firsts, lasts = [r.first for r in records if r.first], [r.last for r in records if r.last]
    span = (min(firsts), max(lasts)) if firsts and table.by_slot else (None, None)
    if not any(record.rows for record in records):
        return found
    with store.reading(beside=[staged.path]) as reader:
        reader.view(table.name, *span)
        rows_sent = engine.parquet(reader.connection, "staged", [staged.path])
        alike = " AND ".join(f"new.{name} IS NOT DISTINCT FROM old.{name}" for name in table.key)
        pairs = f"{rows_sent} new LEFT JOIN {table.name} old ON {alike}"
        changed = " OR ".join(f"new.{name} <> old.{name}" for name in values) or "false"
        filled = " OR ".join(f"(new.{name} IS NOT NULL AND old.{name} IS NULL)" for name in values) or "false"
        counts = reader.sql(
            f"""SELECT part, CASE WHEN old.{table.lead} IS NULL THEN 'new' WHEN {changed} THEN 'changed'
                                  WHEN {filled} THEN 'filled' ELSE 'same' END, count(*)
                FROM {pairs} GROUP BY ALL"""
        )
        for part, effect, count in counts.fetchall():
            found[part][effect] = count
        if not any("changed" in effects for effects in found):
            return found
        key = ", ".join(f"new.{name}" for name in table.key)
        cells = ", ".join(f"old.{name}, new.{name}" for name in values)
        examples = reader.sql(
            f"""SELECT part, min_by(row({key}, {cells}), row({key}), {EXAMPLES})
                FROM {pairs} WHERE {changed} GROUP BY part"""
        )
        for part, rows in examples.fetchall():
            headers = {column.target: column.header for column in staged.sheets[part].header.columns.values()}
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
