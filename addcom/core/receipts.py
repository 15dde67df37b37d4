"""The time at which a request came in, which is the time of its act whatever it then waits for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from addcom.core import clock

_received: ContextVar[datetime | None] = ContextVar("received", default=None)


def received_at() -> datetime:
    """When the request under way came in. Outside a request, the present."""
    return _received.get() or clock.now()


@contextmanager
def receiving(moment: datetime) -> Iterator[None]:
    token = _received.set(moment)
    try:
        yield
    finally:
        _received.reset(token)


def horizon() -> datetime:
    """The time up to which a missed deadline may be recorded: no act from before it is still in flight."""
    return received_at()
