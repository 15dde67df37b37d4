"""A user's deadlines as an iCalendar feed."""

from datetime import UTC, timedelta
from urllib.parse import urlsplit

from django.conf import settings

from addcom.accounts.models import User
from addcom.core import clock, hooks
from addcom.core.manila import long_date


def plain(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def calendar_of(user: User) -> bytes:
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//Addcom//Deadlines//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "Addcom deadlines")
    calendar.add("x-published-ttl", "PT1H")
    for due in hooks.DEADLINES.collect(user):
        until = f"On time until 24:00 on {long_date(due.day)}, Manila time."
        event = Event()
        event.add("uid", f"{plain(due.key)}@{urlsplit(settings.SITE_URL).hostname}")
        event.add("dtstamp", clock.now().astimezone(UTC))
        event.add("dtstart", due.day)
        event.add("dtend", due.day + timedelta(days=1))
        event.add("summary", plain(due.title))
        event.add("description", f"{plain(due.detail)}\n{until}")
        event.add("url", settings.SITE_URL + plain(due.url))
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return calendar.to_ical()
