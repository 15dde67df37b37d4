"""The transaction in which every change of state is made, and locks that die with their process.

Every wait here has an end, at which it raises `Busy`.
"""

import fcntl
import gc
import hashlib
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import ParamSpec

from django.conf import settings
from django.db import Error, InternalError, OperationalError, connection, transaction
from django.dispatch import Signal

from addcom.core import held_files, right_of_way, tallies, write_lock
from addcom.core.errors import Busy

logger = logging.getLogger(__name__)
Arguments = ParamSpec("Arguments")
WRITER_LOCK = write_lock.KEY
WRITER_PATIENCE = 120  # Seconds, for a job or a command. A request has less: see `Session`.
NAMED_PATIENCE, NAMED_PATIENCE_OF_A_REQUEST = 3600, 30
TRY_SECONDS = 2.5  # After each try, a waiter looks at whether the holder has stalled.
NEVER = 10**9
CANNOT_WRITE = (OperationalError, InternalError)  # A full disk or a read-only database must not stop reading.
BUSY = "Addcom is too busy to save this now, so nothing was saved. Try again in a minute."

write_lock_wanted = Signal()


@dataclass
class Session:
    """One request's dealings with the write lock."""

    patience: float  # The seconds that it waits for the lock.
    saved: bool = False  # Whether it has, or may have, committed anything.
    refused: bool = False  # Whether it has waited in vain.


_writing: ContextVar[bool] = ContextVar("writing", default=False)
_session: ContextVar[Session | None] = ContextVar("session", default=None)


@contextmanager
def session(patience: float) -> Iterator[Session]:
    current = Session(patience)
    token = _session.set(current)
    try:
        yield current
    finally:
        _session.reset(token)


def has_saved() -> bool:
    """Whether the request under way has committed something, so that "nothing was saved" would be untrue."""
    current = _session.get()
    return current is not None and current.saved


def is_writing() -> bool:
    return _writing.get()


@contextmanager
def writing(first: Callable[[], object] | None = None) -> Iterator[None]:
    """One writer at a time, on either database. Works as a decorator too: `@writing()`.

    The audit chain needs a single order of events anyway, and one lock cannot deadlock. SQLite
    takes it with its immediate transaction. Do slow work first, and only store its result in here.

    The transaction begins with `first`, which may only insert new rows. PostgreSQL runs it ahead of the
    lock, and again at each try for the lock.
    """
    first = first or write_lock.nothing
    if is_writing():
        with transaction.atomic():
            first()
            yield
        return
    write_lock_wanted.send(None)
    current = _session.get() or Session(WRITER_PATIENCE)
    on_postgresql = connection.vendor == "postgresql"
    with _holding(_wait_for_write_lock(current, first if on_postgresql else write_lock.nothing)):
        if not on_postgresql:
            first()
        yield
        current.saved |= on_postgresql  # There a commit can succeed unheard.
    current.saved = True


def _wait_for_write_lock(current: Session, ahead: Callable[[], object]) -> AbstractContextManager[object]:
    started = time.monotonic()
    left = current.patience
    try:
        while left > 0:
            try:
                return write_lock.take(min(left, TRY_SECONDS), ahead)
            except write_lock.Taken:
                write_lock.cut_off_stalled_holder()
                left = current.patience - (time.monotonic() - started)
    finally:
        tallies.time_taken(tallies.LOCK_WAIT, time.monotonic() - started)
    current.refused = True
    tallies.count(tallies.LOCK_REFUSED)
    raise Busy(BUSY)


@contextmanager
def _no_full_collection() -> Iterator[None]:
    """Python's collector goes through all that a large act has planned, in one pause of 0.1 s or more."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, NEVER)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)


@contextmanager
def _holding(taken: AbstractContextManager[object]) -> Iterator[None]:
    started = time.monotonic()
    with ExitStack() as timing:
        timing.callback(lambda: tallies.time_taken(tallies.LOCK_HOLD, time.monotonic() - started))
        with taken, right_of_way.taken():
            transaction.on_commit(timing.close)  # The commit is part of the hold. What follows it is not.
            token = _writing.set(True)
            try:
                with _no_full_collection():
                    yield
            finally:
                _writing.reset(token)  # Before the commit, so that what runs after it counts as outside.


def write_if_free(write: Callable[[], object]) -> bool:
    """For what a GET may store or queue but can do without: it waits for no writer, and says if it wrote."""
    try:
        with _holding(write_lock.take(0)):
            write()
    except (write_lock.Taken, *CANNOT_WRITE):
        return False
    return True


def write_aside(write: Callable[[], object]) -> bool:
    """For a note that may be dropped and needs no order, such as a token's last use.

    PostgreSQL stores it beside the writer. SQLite cannot, so there it is `write_if_free`.
    """
    if connection.vendor != "postgresql":
        return write_if_free(write)
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL lock_timeout = '100ms'; SET LOCAL synchronous_commit = off")
            write()
    except CANNOT_WRITE:
        return False
    return True


def after_commit(
    function: Callable[Arguments, object], *arguments: Arguments.args, **options: Arguments.kwargs
) -> None:
    """Call it once the lock is let go. The act stands by then, so a failure is only logged."""

    def call() -> None:
        try:
            function(*arguments, **options)
        except Exception:
            logger.exception("A step that follows a saved act failed")

    transaction.on_commit(call)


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


@contextmanager
def lock(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Hold `name` against every other process and thread. Without `wait`, yields False if it is taken.

    It is released when its holder dies, so a free lock proves that nobody is still at that work.
    """
    try_lock = _advisory_lock if connection.vendor == "postgresql" else _file_lock
    patience = NAMED_PATIENCE if _session.get() is None else NAMED_PATIENCE_OF_A_REQUEST
    deadline = time.monotonic() + patience
    while True:
        with try_lock(_key(name)) as held:
            if held or not wait:
                yield held
                return
        if time.monotonic() > deadline:
            raise Busy("The same work is still under way elsewhere. Try again in a few minutes.")
        time.sleep(0.05)


def break_lock(name: str) -> bool:
    """Cut off the holder of a `lock`, which has shown no sign of life. On SQLite, only if it is frozen."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT pg_terminate_backend(pid) {write_lock.HOLDERS}", [_key(name)])
            return bool(cursor.fetchall())
    path = _lock_file(_key(name))
    try:
        pid = int(path.read_text())
    except (FileNotFoundError, ValueError):
        return False
    return held_files.is_frozen(pid) and held_files.kill_holder(path, pid)


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])


def _lock_file(key: int) -> Path:
    return settings.RUN / f"{key:x}.lock"


@contextmanager
def _advisory_lock(key: int) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
        held = cursor.fetchone()[0]
    try:
        yield held
    finally:
        if held:
            with suppress(Error), connection.cursor() as cursor:  # A lost connection has released it.
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def _file_lock(key: int) -> Iterator[bool]:
    path = _lock_file(key)
    while True:
        with path.open("ab", buffering=0) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                break
            if os.fstat(file.fileno()).st_nlink:  # Else its last holder has just removed it: try anew.
                with suppress(OSError):
                    file.truncate(0)
                    file.write(b"%d" % os.getpid())
                try:
                    yield True
                finally:
                    path.unlink(missing_ok=True)
                return
    yield False
