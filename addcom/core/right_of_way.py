"""While a thread holds the write lock, the others in its process pause at their next query.

The holder needs the interpreter back after each of its own queries. Among a dozen busy threads it would
keep the lock ten times as long, and every writer on every host would queue behind it.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

LONGEST_SECONDS = 0.25  # From the start of a hold. After that, a stalled holder delays no reader.


class Hold(NamedTuple):
    thread: int
    until: float
    ended: threading.Event


_hold: Hold | None = None


@contextmanager
def taken() -> Iterator[None]:
    global _hold
    _hold = hold = Hold(threading.get_ident(), time.monotonic() + LONGEST_SECONDS, threading.Event())
    try:
        yield
    finally:
        hold.ended.set()


def give_way(execute: Callable[..., Any], *query: Any) -> Any:
    """One of a database connection's `execute_wrappers`."""
    hold = _hold
    if hold and hold.thread != threading.get_ident():
        hold.ended.wait(hold.until - time.monotonic())
    return execute(*query)
