"""The time at which a request came in, which is the time of its act whatever it then waits for."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta

from addcom.core import clock, in_flight

LONGEST_FLIGHT = timedelta(minutes=15)  # A process that is stuck for longer holds up the sweep no more.

_received: ContextVar[tuple[datetime, float] | None] = ContextVar("received", default=None)
_acts: dict[object, datetime] = {}


def received_at() -> datetime:
    """When the request under way came in. Outside a request, the present.

    It is never more than the longest flight ago, or a body sent a byte at a time would keep a day open.
    """
    received = _received.get()
    if received is None:
        return clock.now()
    moment, since = received
    overdue = timedelta(seconds=time.monotonic() - since) - LONGEST_FLIGHT
    return moment + max(overdue, timedelta())


@contextmanager
def receiving(moment: datetime) -> Iterator[None]:
    token = _received.set((moment, time.monotonic()))
    try:
        yield
    finally:
        _received.reset(token)


@contextmanager
def acting(moment: datetime) -> Iterator[None]:
    """`receiving`, for a request that may change something: until it ends, `horizon` stays behind it."""
    with receiving(moment), in_flight.mark(moment):
        yield


@contextmanager
def awaited(moment: datetime) -> Iterator[None]:
    """The web server lists each act that it holds, even one that cannot reach the database to mark itself."""
    act = object()
    _acts[act] = moment
    try:
        yield
    finally:
        del _acts[act]


def acts_in_this_process() -> list[datetime]:
    return list(_acts.copy().values())


def horizon() -> datetime:
    """The time up to which a missed deadline may be recorded: no act from before it is still in flight.

    With nothing in flight that is the present. Whether an act is late depends on `received_at` alone.
    """
    present = received_at()
    earliest = clock.now() - LONGEST_FLIGHT
    return min([present, *(moment for moment in in_flight.marks() if moment >= earliest)])


@contextmanager
def up_to_now() -> Iterator[None]:
    """Bring `horizon` up to the present, for the `sweep` command."""
    yield
