"""A user's deadlines, for all their companies: as a list, and as an iCalendar feed."""

from datetime import UTC, timedelta
from urllib.parse import urlsplit

from django.conf import settings

from addcom.accounts.models import User
from addcom.core import clock, hooks
from addcom.core.manila import long_date
from addcom.core.words import printable


def deadlines_of(user: User) -> list[tuple[User, hooks.Due]]:
    """List each running deadline, soonest first, with the user as acting for its company."""
    found = [(acting, due) for acting in user.in_each_company() for due in hooks.DEADLINES.collect(acting)]
    return sorted(found, key=lambda pair: pair[1].day)


def calendar_of(user: User) -> bytes:
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//Addcom//Deadlines//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "Addcom deadlines")
    calendar.add("x-published-ttl", "PT1H")
    for acting, due in deadlines_of(user):
        company = f"{acting.organisation}: " if user.has_several_companies else ""
        until = f"On time until 24:00 on {long_date(due.day)}, Manila time."
        event = Event()
        event.add("uid", f"{printable(due.key)}@{urlsplit(settings.SITE_URL).hostname}")
        event.add("dtstamp", clock.now().astimezone(UTC))
        event.add("dtstart", due.day)
        event.add("dtend", due.day + timedelta(days=1))
        event.add("summary", printable(company + due.title))
        event.add("description", f"{printable(due.detail)}\n{until}")
        event.add("url", settings.SITE_URL + printable(acting.link_to(due.url)))
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return calendar.to_ical()
