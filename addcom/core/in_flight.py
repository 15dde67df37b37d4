"""Marks that say, to every process on every host, "an act received at this time is not stored yet".

Setting one waits for no writer, and a mark goes when its process dies. On PostgreSQL it is a shared
advisory lock whose key holds the time. SQLite means one host, so there it is a locked file.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.db import Error, connection

from addcom.core import held_files
from addcom.core.manila import MANILA

LOCK_CLASS = 0x7ADDC004  # The upper half of a key, above those of `db.lock`. The lower half is the second.
MARKED_SECONDS = """
    SELECT objid::bigint FROM pg_locks
    WHERE locktype = 'advisory' AND classid = %s AND objsubid = 1
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


def mark(moment: datetime) -> AbstractContextManager[None]:
    """If the mark cannot be set, the block still runs: its own write will say what is wrong."""
    if connection.vendor == "postgresql":
        return _advisory_mark(int(moment.timestamp()))
    return mark_in_this_home(moment)


def mark_in_this_home(moment: datetime) -> AbstractContextManager[None]:
    """Needs no connection to the database, and is seen only by the processes that share the home."""
    return held_files.hold(_folder(), str(int(moment.timestamp())))


def marks() -> list[datetime]:
    seconds = [int(path.name.partition(".")[0]) for path in held_files.held(_folder())]
    if connection.vendor == "postgresql":
        seconds += _advisory_marks()
    return [datetime.fromtimestamp(second, MANILA) for second in seconds]


@contextmanager
def _advisory_mark(second: int) -> Iterator[None]:
    key = LOCK_CLASS << 32 | second
    with suppress(Error), connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock_shared(%s)", [key])
    session = connection.connection
    try:
        yield
    finally:
        if session is not None and connection.connection is session:  # A lost session has released it.
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock_shared(%s)", [key])


def _advisory_marks() -> list[int]:
    with connection.cursor() as cursor:
        cursor.execute(MARKED_SECONDS, [LOCK_CLASS])
        return [second for (second,) in cursor.fetchall()]


def _folder() -> Path:
    return settings.RUN / "in-flight"
