"""How each database takes the site's write lock, and takes it away from a holder that has stalled.

`db.writing` is the way to use it. A holder that is cut off loses its transaction whole.
"""

import fcntl
import logging
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache

from django.conf import settings
from django.db import OperationalError, connection, transaction

from addcom.core import held_files, tallies

logger = logging.getLogger(__name__)
KEY = 0xADDC03
SILENT_SECONDS = 10  # A holder that has sent the database nothing for this long has stalled.
STREAMING_SECONDS = 60  # The same, in the middle of one statement that sends or fetches many rows.
LONGEST_HOLD_SECONDS = 300  # Whatever it is doing. Issuing a period, the longest act, takes far less.
LOCK_NOT_AVAILABLE = "55P03"
TAKE = """
    SELECT set_config('lock_timeout', %s, true);
    SELECT pg_advisory_xact_lock(%s);
    SELECT set_config('lock_timeout', %s, true)
"""
# The default compression takes three times as long as all else to store a claim's intervals as JSON.
COMPRESS_QUICKLY = "SET LOCAL default_toast_compression = lz4;"
HAS_LZ4 = "SELECT 1 FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)"
TURN_SECONDS = 0.1
ROW_LOCK_TIMEOUT = "30s"
HOLDERS = """
    FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND datname = current_database() AND pid <> pg_backend_pid()
    AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = %s
"""
CUT_OFF_STALLED = f"""
    SELECT pg_terminate_backend(pid) {HOLDERS} AND (
        state LIKE 'idle%%' AND state_change < clock_timestamp() - %s * interval '1 second'
        OR wait_event_type = 'Client' AND state_change < clock_timestamp() - %s * interval '1 second'
        OR xact_start < clock_timestamp() - %s * interval '1 second'
    )
"""


class Taken(Exception):
    """Another writer still had the lock when the time was up."""


def is_contention(error: OperationalError) -> bool:
    cause = error.__cause__
    if isinstance(cause, sqlite3.Error):
        return cause.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return getattr(cause, "sqlstate", None) == LOCK_NOT_AVAILABLE


@cache
def _take_on_postgresql() -> str:
    """A server may have been built without LZ4."""
    with connection.cursor() as cursor:
        cursor.execute(HAS_LZ4)
        return COMPRESS_QUICKLY + TAKE if cursor.fetchall() else TAKE


def nothing() -> None:
    pass


def take(seconds: float, ahead: Callable[[], object] = nothing) -> AbstractContextManager[object]:
    """Begin a transaction that has the lock, within that time. Leaving the result ends the transaction.

    `ahead` is for PostgreSQL, where a transaction can insert rows before it has the lock.
    """
    with ExitStack() as stack:
        try:
            if connection.vendor == "postgresql":
                stack.enter_context(transaction.atomic())
                ahead()
                with connection.cursor() as cursor:
                    patience = f"{max(1, round(seconds * 1000))}ms"
                    cursor.execute(_take_on_postgresql(), [patience, KEY, ROW_LOCK_TIMEOUT])
            else:
                label = f"{os.getpid()}.{int(time.monotonic())}"
                stack.enter_context(held_files.hold(settings.RUN / "writers", label))
                with _next_in_line(min(seconds, TURN_SECONDS)), _sqlite_waiting(seconds):
                    stack.enter_context(transaction.atomic())  # BEGIN IMMEDIATE.
        except OperationalError as error:
            if is_contention(error):
                raise Taken from error
            raise
        return stack.pop_all()


@contextmanager
def _next_in_line(seconds: float) -> Iterator[None]:
    """SQLite keeps no queue, so a job that writes in a loop would win every time. This lets a waiter in.

    It is only a courtesy: after `seconds` a writer goes on without it.
    """
    descriptor = os.open(settings.RUN, os.O_RDONLY)
    until = time.monotonic() + seconds
    try:
        while time.monotonic() < until:
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.001)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _sqlite_waiting(seconds: float) -> Iterator[None]:
    connection.ensure_connection()
    sqlite, usual = connection.connection, connection.settings_dict["OPTIONS"]["timeout"]
    sqlite.execute(f"PRAGMA busy_timeout = {round(seconds * 1000)}")
    try:
        yield
    finally:
        sqlite.execute(f"PRAGMA busy_timeout = {round(usual * 1000)}")


def cut_off_stalled_holder() -> None:
    """PostgreSQL ends the holder's session. SQLite's lock goes only with its process, so that is killed."""
    if _end_stalled_session() if connection.vendor == "postgresql" else _kill_stalled_process():
        tallies.count(tallies.LOCK_CUT_OFF)
        logger.error("A process stalled while it held the write lock, and was cut off")


def _end_stalled_session() -> bool:
    with connection.cursor() as cursor:
        cursor.execute(CUT_OFF_STALLED, [KEY, SILENT_SECONDS, STREAMING_SECONDS, LONGEST_HOLD_SECONDS])
        return bool(cursor.fetchall())


def _kill_stalled_process() -> bool:
    killed = False
    for path in held_files.held(settings.RUN / "writers"):
        pid, since = map(int, path.name.split(".")[:2])
        limit = SILENT_SECONDS if held_files.is_frozen(pid) else LONGEST_HOLD_SECONDS
        if time.monotonic() - since > limit:
            killed |= held_files.kill_holder(path, pid)
    return killed
