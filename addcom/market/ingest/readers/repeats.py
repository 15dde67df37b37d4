"""Rows with one key become one if they are true repeats, or parts of one row. Else they are a fault."""

from addcom.core.words import counted
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.notes import Fault, Notes, shown
from addcom.market.ingest.readers.row_by_row import BETWEEN
from addcom.market.store import engine
from addcom.market.store.tables import NUMBER


def _differing_column(header: Header, one: str | None, other: str | None) -> str:
    """The first column, of those not read, in which two rows differ."""
    cells = zip(header.unread, (one or "").split(BETWEEN), (other or "").split(BETWEEN), strict=False)
    at = next((at for at, this, that in cells if this != that), None)
    if at is None:
        return ""
    return shown(header.names[at]) if header.names[at] else f"number {at + 1}"


def _refuse_differences(connection: engine.Connection, header: Header, rows: str, name: str) -> None:
    table, named = header.layout.table, header.headings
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
    column = _differing_column(header, one, other)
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


def merged(connection: engine.Connection, header: Header, rows: str, notes: Notes) -> str:
    """SQL for the clean CSV's `rows`, one for each key. Different contracts of one buyer are added up."""
    table = header.layout.table
    key = ", ".join(table.key)
    values = [name for name in table.values if name in table.stored and name in header.headings]
    for name in values:
        _refuse_differences(connection, header, rows, name)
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
    if "contract" in (column.target for column in header.columns.values()):
        notes.add("Different contracts with one buyer in one interval were added up")
    added = ", ".join(
        name if name in table.key else f"sum({name})::{NUMBER} AS {name}" for name in table.stored
    )
    return f"SELECT {added} FROM ({query}) GROUP BY {key}"
