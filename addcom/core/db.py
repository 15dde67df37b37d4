"""The transaction in which every change of state is made, and locks that die with their process."""

import fcntl
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar

from django.conf import settings
from django.db import Error, OperationalError, connection, transaction
from django.dispatch import Signal

WRITER_LOCK = 0xADDC03

write_lock_wanted = Signal()
_writing: ContextVar[bool] = ContextVar("writing", default=False)


def is_writing() -> bool:
    return _writing.get()


@contextmanager
def writing() -> Iterator[None]:
    """One writer at a time, on either database. Works as a decorator too: `@writing()`.

    The audit chain needs a single order of events anyway, and one lock cannot deadlock. SQLite
    takes it with its immediate transaction. Do slow work first, and only store its result in here.
    """
    if is_writing():
        with transaction.atomic():
            yield
        return
    write_lock_wanted.send(None)
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [WRITER_LOCK])
        token = _writing.set(True)
        try:
            yield
        finally:
            _writing.reset(token)


def write_if_free(write: Callable[[], object]) -> bool:
    """For a note that may be dropped, such as a token's last use: it waits for no writer and never fails."""
    try:
        with _waiting_at_most(0), transaction.atomic():
            if connection.vendor == "postgresql":
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [WRITER_LOCK])
                    if not cursor.fetchone()[0]:
                        return False
            token = _writing.set(True)
            try:
                write()
            finally:
                _writing.reset(token)
    except OperationalError:
        return False
    return True


@contextmanager
def _waiting_at_most(seconds: float) -> Iterator[None]:
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    sqlite = connection.connection
    sqlite.execute(f"PRAGMA busy_timeout = {round(seconds * 1000)}")
    try:
        yield
    finally:
        sqlite.execute(f"PRAGMA busy_timeout = {connection.settings_dict['OPTIONS']['timeout'] * 1000}")


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as of one instant, without holding up any writer."""
    if connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    on_sqlite = connection.vendor == "sqlite"
    with ExitStack() as stack:
        if on_sqlite:  # Its transactions otherwise begin by taking the writer's lock.
            stack.callback(setattr, connection, "transaction_mode", "IMMEDIATE")
            connection.transaction_mode = "DEFERRED"  # type: ignore[attr-defined]
        stack.enter_context(transaction.atomic())
        if not on_sqlite:
            stack.enter_context(connection.cursor()).execute(
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
        yield


def lock(name: str, *, wait: bool = True) -> AbstractContextManager[bool]:
    """Hold `name` against every other process and thread. Without `wait`, yields False if it is taken.

    It is released when its holder dies, so a free lock proves that nobody is still at that work.
    """
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])
    return _advisory_lock(key, wait) if connection.vendor == "postgresql" else _file_lock(key, wait)


@contextmanager
def _advisory_lock(key: int, wait: bool) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)" if wait else "SELECT pg_try_advisory_lock(%s)", [key])
        held = wait or cursor.fetchone()[0]
    try:
        yield held
    finally:
        if held:
            with suppress(Error), connection.cursor() as cursor:  # A lost connection has released it.
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def _file_lock(key: int, wait: bool) -> Iterator[bool]:
    path = settings.RUN / f"{key:x}.lock"
    while True:
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                break
            if os.fstat(file.fileno()).st_nlink:  # Else its last holder has just removed it: try anew.
                try:
                    yield True
                finally:
                    path.unlink(missing_ok=True)
                return
    yield False
