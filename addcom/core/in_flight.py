"""Marks that say, to every process on every host, "an act received at this time is not stored yet".

Setting one waits for no writer, and a mark goes when its process dies. On PostgreSQL it is a shared
advisory lock whose key holds the time. SQLite means one host, so there it is a locked file.
"""

import fcntl
import os
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.db import Error, connection

from addcom.core.manila import MANILA

LOCK_CLASS = 0x7ADDC004  # The upper half of a key, above those of `db.lock`. The lower half is the second.
MARKED_SECONDS = """
    SELECT objid::bigint FROM pg_locks
    WHERE locktype = 'advisory' AND classid = %s AND objsubid = 1
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


def mark(moment: datetime) -> AbstractContextManager[None]:
    """If the mark cannot be set, the block still runs: its own write will say what is wrong."""
    second = int(moment.timestamp())
    return _advisory_mark(second) if connection.vendor == "postgresql" else _file_mark(second)


def marks() -> list[datetime]:
    seconds = _advisory_marks() if connection.vendor == "postgresql" else _file_marks()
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


@contextmanager
def _file_mark(second: int) -> Iterator[None]:
    draft = _folder() / uuid.uuid4().hex
    path = draft.with_name(f"{second}.{draft.name}.mark")
    with ExitStack() as stack:
        with suppress(OSError):
            _folder().mkdir(exist_ok=True)
            file = stack.enter_context(draft.open("w"))
            fcntl.flock(file, fcntl.LOCK_EX)
            draft.rename(path)  # Only once it is locked, or a reader would clear it as left behind.
            stack.callback(path.unlink, missing_ok=True)
        yield


def _file_marks() -> list[int]:
    return [int(path.name.partition(".")[0]) for path in _folder().glob("*.mark") if _is_held(path)]


def _is_held(path: Path) -> bool:
    """A mark that a dead process left is removed."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    else:
        path.unlink(missing_ok=True)
        return False
    finally:
        os.close(descriptor)
