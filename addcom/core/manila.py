"""Business time, which is Asia/Manila whatever the zone of the server."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

MANILA = ZoneInfo("Asia/Manila")


def day_of(moment: datetime) -> date:
    return moment.astimezone(MANILA).date()


def start_of(day: date) -> datetime:
    return datetime.combine(day, time.min, MANILA)


def end_of(day: date) -> datetime:
    """Return 24:00 on `day`: the first moment at which an act due that day is late."""
    return start_of(day + timedelta(days=1))


def last_moment(day: date) -> datetime:
    """Return the time given to what a deadline decides: the very end of its last day."""
    return datetime.combine(day, time.max, MANILA)


def stamp(moment: datetime) -> str:
    """Write a time for commands and the API: 2026-06-25 14:05. A naive time is already Manila's."""
    return f"{moment.astimezone(MANILA) if moment.tzinfo else moment:%Y-%m-%d %H:%M}"


def long_date(day: date) -> str:
    """Write a date for pages and messages: 25 Jun 2026."""
    return f"{day.day} {day:%b %Y}"


def long_time(moment: datetime) -> str:
    """Write a time for pages and messages: 25 Jun 2026, 14:05. A naive time is already Manila's."""
    local = moment.astimezone(MANILA) if moment.tzinfo else moment
    return f"{long_date(local)}, {local:%H:%M}"
