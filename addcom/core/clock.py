"""The one source of the present time."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime

from django.utils import timezone

from addcom.core.manila import MANILA, day_of

_pinned: ContextVar[datetime | None] = ContextVar("pinned", default=None)


def now() -> datetime:
    return (_pinned.get() or timezone.now()).astimezone(MANILA)


def today() -> date:
    return day_of(now())


@contextmanager
def pinned(moment: datetime) -> Iterator[None]:
    """Act as of `moment`. The demo makes its past this way, through the real services."""
    token = _pinned.set(moment)
    try:
        yield
    finally:
        _pinned.reset(token)
