"""Makes one row of those with one key, if they are true repeats or parts of one row. Else it is a fault."""

from addcom.core.words import counted
from addcom.market.ingest.shapes import Shape
from addcom.market.sheets.faults import Fault, Notes, shown
from addcom.market.store import engine
from addcom.market.store.tables import NUMBER

BETWEEN = "\x1f"  # Parts the cells of a row that were not read.


def _differing_column(shape: Shape, one: str | None, other: str | None) -> str:
    """Name the first column, of those not read, in which two rows differ."""
    cells = zip(shape.unread, (one or "").split(BETWEEN), (other or "").split(BETWEEN), strict=False)
    at = next((at for at, this, that in cells if this != that), None)
    if at is None:
        return ""
    return shown(shape.names[at]) if shape.names[at] else f"number {at + 1}"


def _refuse_differences(connection: engine.Connection, shape: Shape, rows: str, name: str) -> None:
    table, named = shape.layout.table, shape.headings
    found = connection.execute(
        f"""SELECT min({name}) <> max({name}) AS disagree,
                   list_sort([arg_min(line, ({name}, coalesce(unread, ''))),
                              arg_max(line, ({name}, coalesce(unread, '')))]) AS lines,
                   min(coalesce(unread, '')) AS one, max(coalesce(unread, '')) AS other
            FROM {rows} WHERE {name} IS NOT NULL GROUP BY {", ".join(table.key)}, contract
            HAVING disagree OR one <> other ORDER BY lines[2] LIMIT 1"""
    ).fetchone()
    if found is None:
        return
    disagree, (earlier, later), one, other = found
    same = " and ".join(named[part] for part in table.key if part in named)
    column = _differing_column(shape, one, other)
    cause = f"The value disagrees with line {earlier}, which has the same {same}."
    if not disagree:
        cause = f"Line {earlier} has the same {same}, but is no repeat of this row."
    if column:
        cause += f" They differ in the column {column}, which Addcom does not read."
    if column and table.name == "contracts":
        cause += " If it tells one contract from another, head it “contract”, and they are added up."
    elif column:
        cause += " Add such rows up, or keep only the right one."
    raise Fault(cause, later, named[name])


def merged(connection: engine.Connection, shape: Shape, rows: str, notes: Notes) -> str:
    """Return SQL for the clean CSV's `rows`, one for each key. One buyer's contracts are added up."""
    table = shape.layout.table
    key = ", ".join(table.key)
    values = [name for name in table.values if name in table.stored and name in shape.headings]
    for name in values:
        _refuse_differences(connection, shape, rows, name)
    copies = f"greatest({', '.join(f'count({name})' for name in values)}, 1)" if values else "count(*)"
    ((repeated, contracts),) = connection.execute(
        f"""SELECT coalesce(sum(copies - 1), 0), count(*) - count(DISTINCT ({key}))
            FROM (SELECT {key}, {copies} AS copies FROM {rows} GROUP BY {key}, contract)"""
    ).fetchall()
    if repeated:
        notes.add(f"Repeats of another row were counted once: {counted(repeated, 'row')}")
    single = ", ".join(name if name in table.key else f"max({name}) AS {name}" for name in table.stored)
    query = f"SELECT {single} FROM {rows} GROUP BY {key}, contract"
    if not contracts:
        return query
    if "contract" in (column.target for column in shape.placed.values()):
        notes.add("Different contracts with one buyer in one interval were added up")
    added = ", ".join(
        name if name in table.key else f"sum({name})::{NUMBER} AS {name}" for name in table.stored
    )
    return f"SELECT {added} FROM ({query}) GROUP BY {key}"
