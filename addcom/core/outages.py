"""The record of the times when acts could not be received or saved.

What is seen during an outage waits in memory, since the database may be what is out. The web server's
watchdog stores it, and leaves a sign of life by which the next one can tell how long none was serving.
"""

import threading
from collections.abc import Callable
from datetime import date, datetime, timedelta

from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import day_of, end_of
from addcom.core.models import Option, Outage

CLOSING = timedelta(minutes=5)  # Whoever was turned away this close to the end had no fair second try.
LONGEST_PAUSE = timedelta(seconds=45)  # Between two signs of life, or two sightings of one outage.
SERVING_AT = "serving_at"

_unstored: list[Outage] = []
_turn = threading.Lock()


def covering(last_day: date) -> Outage | None:
    """The outage, if any, that touched the last five minutes of that day. Of several, the first."""
    end = end_of(last_day)
    return (
        Outage.objects.filter(started_at__lt=end, ended_at__gte=end - CLOSING).order_by("started_at").first()
    )


def days_ended_by(outage: Outage) -> tuple[date, date] | None:
    """The first and last of the days whose end it covered."""
    first = day_of(outage.started_at)
    last = day_of(outage.ended_at + CLOSING) - timedelta(days=1)
    return (first, last) if first <= last else None


def notice(cause: Outage.Cause, since: datetime) -> None:
    """Say that acts could not be saved from `since` until now. This touches no service."""
    now = clock.now()
    with _turn:
        for seen in reversed(_unstored):
            if seen.cause == cause and since <= seen.ended_at + LONGEST_PAUSE:
                seen.started_at, seen.ended_at = min(seen.started_at, since), now
                return
        _unstored.append(Outage(cause=cause, started_at=since, ended_at=now))


def unstored() -> list[Outage]:
    with _turn:
        return list(_unstored)


def record(announce: Callable[[Outage], None]) -> None:
    """Leave a sign of life, and store what has been noticed. Each new or longer outage is announced."""
    with _turn:
        seen = _unstored.copy()
        _unstored.clear()
    try:
        with writing():
            now, last = clock.now(), Option.get(SERVING_AT)
            Option.put(SERVING_AT, now.isoformat())
            stored = [_store(outage) for outage in seen]
            since = datetime.fromisoformat(last) if last else now
            if now - since > LONGEST_PAUSE and not any(_explains(outage, since, now) for outage in stored):
                stored.append(_store(Outage(cause=Outage.Cause.SERVER, started_at=since, ended_at=now)))
            for outage in stored:
                announce(outage)
    except Exception:
        with _turn:
            _unstored[:0] = seen
        raise


def _explains(outage: Outage, since: datetime, now: datetime) -> bool:
    """Whether it accounts for a time without a sign of life, which then needs no record of its own."""
    spans = outage.started_at <= since + LONGEST_PAUSE and outage.ended_at >= now - LONGEST_PAUSE
    return spans and outage.cause != Outage.Cause.STORAGE


def _store(seen: Outage) -> Outage:
    same = Outage.objects.filter(
        cause=seen.cause,
        started_at__lte=seen.ended_at + LONGEST_PAUSE,
        ended_at__gte=seen.started_at - LONGEST_PAUSE,
    ).first()
    if same is None:
        return Outage.objects.create(cause=seen.cause, started_at=seen.started_at, ended_at=seen.ended_at)
    same.started_at, same.ended_at = min(same.started_at, seen.started_at), max(same.ended_at, seen.ended_at)
    same.save()
    return same
