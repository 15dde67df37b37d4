"""The transaction in which every change of state is made, and locks that die with their process.

Every wait here has an end, at which it raises `Busy`.
"""

import hashlib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from django.conf import settings
from django.db import Error, OperationalError, connection, transaction
from filelock import FileLock, Timeout

from addcom.core.errors import Busy, Refusal, Unavailable

WRITE_LOCK_KEY = 0xADDC03
WRITE_TIMEOUT = 120  # Seconds, for a job or a command. A request has less: see `Session`.
NAMED_TIMEOUT, NAMED_TIMEOUT_OF_A_REQUEST = 3600, 30
FROZEN_AFTER = "20s"  # PostgreSQL ends the session of a holder of the write lock that is silent this long.
LOCK_NOT_AVAILABLE = "55P03"
BUSY = "Addcom is too busy to save this now, so nothing was saved. Try again in a minute."
PERHAPS_SAVED = "What you sent may be saved even so: look at the record before you send it again."


@dataclass
class Session:
    """One request's dealings with the write lock."""

    timeout: float  # The seconds that it may still wait for the lock.
    saved: bool = False  # Whether it has, or may have, committed anything.
    refused: bool = False  # Whether it has waited in vain.


_writing: ContextVar[bool] = ContextVar("writing", default=False)
_session: ContextVar[Session | None] = ContextVar("session", default=None)


@contextmanager
def session(timeout: float) -> Iterator[Session]:
    current = Session(timeout)
    token = _session.set(current)
    try:
        yield current
    finally:
        _session.reset(token)


def reason_for(refusal: Refusal) -> str:
    """Word a refusal. A service's failure says that nothing was saved, which is untrue after a commit."""
    current = _session.get()
    if isinstance(refusal, Unavailable) and current and current.saved:
        return f"Addcom could not finish, because a service that it needs is not answering. {PERHAPS_SAVED}"
    return str(refusal)


def is_writing() -> bool:
    return _writing.get()


@contextmanager
def writing() -> Iterator[None]:
    """Run a transaction under the site's one write lock. It is a decorator too: `@writing()`.

    The audit chain needs a single order of events anyway, and one lock cannot deadlock.
    """
    if is_writing():
        with transaction.atomic():
            yield
        return
    current = _session.get() or Session(WRITE_TIMEOUT)
    with ExitStack() as stack:
        try:
            _begin(stack, current.timeout)
        except OperationalError as error:
            if not _is_timeout(error.__cause__):
                raise
            current.refused, current.timeout = True, min(current.timeout, 1)
            raise Busy(BUSY) from error
        stack.callback(_writing.reset, _writing.set(True))  # What runs on commit is outside the lock.
        yield
        current.saved |= connection.vendor == "postgresql"  # There a commit can succeed unheard.
    current.saved = True


def _begin(stack: ExitStack, timeout: float) -> None:
    milliseconds, is_outermost = max(1, round(timeout * 1000)), not connection.in_atomic_block
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            usual = connection.settings_dict["OPTIONS"]["timeout"] * 1000
            cursor.execute(f"PRAGMA busy_timeout = {milliseconds}")
            try:
                stack.enter_context(transaction.atomic())  # BEGIN IMMEDIATE, by the settings.
            finally:
                cursor.execute(f"PRAGMA busy_timeout = {usual}")
            return
        stack.enter_context(transaction.atomic())
        cursor.execute(
            f"SET LOCAL lock_timeout = {milliseconds};"
            f"SET LOCAL idle_in_transaction_session_timeout = '{FROZEN_AFTER if is_outermost else 0}';"
            f"SELECT pg_advisory_xact_lock({WRITE_LOCK_KEY})"
        )


def _is_timeout(cause: BaseException | None) -> bool:
    if isinstance(cause, sqlite3.Error):
        return cause.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return getattr(cause, "sqlstate", None) == LOCK_NOT_AVAILABLE


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as of one instant, without holding up any writer."""
    if connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    on_sqlite = connection.vendor == "sqlite"
    with ExitStack() as stack:
        if on_sqlite:  # Its transactions otherwise begin by taking the write lock.
            stack.callback(setattr, connection, "transaction_mode", "IMMEDIATE")
            connection.transaction_mode = "DEFERRED"  # type: ignore[attr-defined]
        stack.enter_context(transaction.atomic())
        if not on_sqlite:
            stack.enter_context(connection.cursor()).execute(
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
        yield


@contextmanager
def lock(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Hold `name` against every other process and thread. Without `wait`, yield False if it is taken.

    It is released when its holder dies, so a free lock proves that nobody is still at that work.
    """
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])
    try_lock = _advisory_lock if connection.vendor == "postgresql" else _file_lock
    deadline = time.monotonic() + (NAMED_TIMEOUT_OF_A_REQUEST if _session.get() else NAMED_TIMEOUT)
    while True:
        with try_lock(key) as held:
            if held or not wait:
                yield held
                return
        if time.monotonic() > deadline:
            raise Busy("The same work is still under way elsewhere. Try again in a few minutes.")
        time.sleep(0.05)


@contextmanager
def _advisory_lock(key: int) -> Iterator[bool]:
    """Take the lock for this session, which the server ends if it is silent for longer than any job lasts."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_try_advisory_lock(%s), set_config('idle_session_timeout', %s, false)",
            [key, f"{settings.CELERY_TASK_TIME_LIMIT}s"],
        )
        held = cursor.fetchone()[0]
    try:
        yield held
    finally:
        if held:
            with suppress(Error), connection.cursor() as cursor:  # A lost connection has released it.
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def _file_lock(key: int) -> Iterator[bool]:
    file = FileLock(settings.LOCK_FOLDER / f"{key:x}.lock", blocking=False)
    with suppress(Timeout):
        file.acquire()
    try:
        yield file.is_locked
    finally:
        file.release()
