"""The time at which a request came in, which is the time of its act whatever it then waits for."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta

from addcom.core import clock

LONGEST_FLIGHT = timedelta(minutes=15)

queued_for: ContextVar[float] = ContextVar("queued_for", default=0)  # Seconds that it waited for a thread.
_received: ContextVar[tuple[datetime, float] | None] = ContextVar("received", default=None)
_lag: ContextVar[timedelta] = ContextVar("lag", default=LONGEST_FLIGHT)


def received_at() -> datetime:
    """Return when the request under way came in, or outside a request the present.

    It is never more than the longest flight ago, or a body sent a byte at a time would keep a day open.
    """
    received = _received.get()
    if received is None:
        return clock.now()
    moment, since = received
    overdue = timedelta(seconds=time.monotonic() - since) - LONGEST_FLIGHT
    return moment + max(overdue, timedelta())


@contextmanager
def receiving(moment: datetime, waited: float = 0) -> Iterator[None]:
    token = _received.set((moment, time.monotonic() - waited))
    try:
        yield
    finally:
        _received.reset(token)


def horizon() -> datetime:
    """Return the time up to which a missed deadline may be recorded: no earlier act can be on its way."""
    return min(received_at(), clock.now() - _lag.get())


@contextmanager
def up_to_now() -> Iterator[None]:
    """Bring `horizon` up to the present, for the `sweep` command."""
    token = _lag.set(timedelta())
    try:
        yield
    finally:
        _lag.reset(token)
