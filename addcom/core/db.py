"""The transaction in which every change of state is made."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

WRITER_LOCK = 0xADDC03


@contextmanager
def writing() -> Iterator[None]:
    """One writer at a time, on either database. Works as a decorator too: `@writing()`.

    The audit chain needs a single order of events anyway, and one lock cannot deadlock. SQLite
    takes it with its immediate transaction. Do slow work first, and only store its result in here.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [WRITER_LOCK])
        yield
