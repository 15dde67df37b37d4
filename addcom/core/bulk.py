"""Storing and naming thousands of rows, where the ORM's work for each would hog the write lock."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any
from uuid import uuid4

from django.db import DEFAULT_DB_ALIAS, connection, connections, models
from django.db.models.expressions import RawSQL
from django.db.models.functions import Cast

ROWS_A_STATEMENT = 500  # On SQLite, a statement for each row takes half as long again.


def as_rows(records: Sequence[models.Model]) -> tuple[list[str], list[list[Any]]]:
    """The columns and rows for `insert`, so that the converting is done before the write lock is taken."""
    fields = [field for field in records[0]._meta.concrete_fields if not field.primary_key]
    return [str(field.column) for field in fields], _values(records, fields)


def _values(records: Sequence[models.Model], fields: Sequence[models.Field]) -> list[list[Any]]:
    database = connections[DEFAULT_DB_ALIAS]  # `connection` would look it up again for every value.
    return [
        [field.get_db_prep_save(getattr(record, field.attname), database) for field in fields]
        for record in records
    ]


def save_fields(records: Sequence[models.Model], names: Collection[str]) -> None:
    """As `bulk_update`, which takes so long to build its SQL that it would hog the write lock."""
    if not records:
        return
    meta = records[0]._meta
    fields = [field for field in meta.concrete_fields if field.name in names]
    columns = ", ".join(f"{connection.ops.quote_name(str(field.column))} = %s" for field in fields)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {meta.db_table} SET {columns} WHERE {meta.pk.column} = %s",
            _values(records, [*fields, meta.pk]),
        )


def insert(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Store rows of database values. A period can have 600,000 lines, too many for `bulk_create`."""
    target = f"{model._meta.db_table} ({', '.join(columns)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            _insert_on_sqlite(target, len(columns), rows)


def _run_on_sqlite(statement: str, values: Sequence[Any] = ()) -> None:
    with connection.wrap_database_errors:  # Django's cursor would rewrite every mark.
        connection.connection.execute(statement, values)


def _insert_on_sqlite(target: str, width: int, rows: Iterable[Sequence[Any]]) -> None:
    row_marks, waiting = f"({', '.join('?' * width)})", iter(rows)
    while chunk := list(islice(waiting, ROWS_A_STATEMENT)):
        # The caller's transaction undoes a failure, so SQLite need keep no journal for the statement.
        statement = f"INSERT OR FAIL INTO {target} VALUES {', '.join([row_marks] * len(chunk))}"
        _run_on_sqlite(statement, list(chain.from_iterable(chunk)))


@contextmanager
def prepared(
    model: type[models.Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> Iterator[Callable[[int], None]]:
    """Enter it before the write lock. It gives `insert` for these rows, which takes the id that all share.

    That id is the first of the `columns`. SQLite copies the rows from a table of the connection's own,
    which needs no lock to fill, in half the time that it takes to receive them.
    """
    if connection.vendor == "postgresql":
        yield lambda shared: insert(model, columns, ([shared, *row] for row in rows))
        return
    batch, own = uuid4().int >> 65, [f"value{number}" for number in range(1, len(columns))]
    waiting = f"temp.waiting_rows_of_{len(own)}"  # It is never dropped: any open cursor would forbid that.
    copy = f"""INSERT OR FAIL INTO {model._meta.db_table} ({", ".join(columns)})
        SELECT ?, {", ".join(own)} FROM {waiting} WHERE batch = ? ORDER BY rowid"""
    connection.ensure_connection()
    _run_on_sqlite(f"CREATE TABLE IF NOT EXISTS {waiting} (batch, {', '.join(own)})")
    try:
        _insert_on_sqlite(waiting, len(columns), ([batch, *row] for row in rows))
        yield lambda shared: _run_on_sqlite(copy, [shared, batch])
    finally:
        if connection.connection:
            _run_on_sqlite(f"DELETE FROM {waiting} WHERE batch = ?", [batch])


def ids(numbers: Iterable[int]) -> RawSQL:
    """For `pk__in`. There must be at least one."""
    return RawSQL(", ".join(map(str, map(int, numbers))), [])


def among(numbers: Collection[int]) -> models.Q:
    """For the rows with these ids. Rows that were stored together have no gaps, and are quicker to find."""
    first, last = min(numbers), max(numbers)
    if len(set(numbers)) == last - first + 1:
        return models.Q(pk__range=(first, last))
    return models.Q(pk__in=ids(numbers))


def as_json(value: object) -> Cast:
    """For a large value of a `JSONField`, so that it is written out before the write lock is taken."""
    return Cast(models.Value(json.dumps(value, separators=(",", ":"))), models.JSONField())
