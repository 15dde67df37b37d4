"""Events whose end is not known, and recording an event."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Entitlement
from addcom.core.manila import stamp
from addcom.market import ingest
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe, end_time


@dataclass
class OpenEvent:
    condition: str
    region: str
    first: int
    last: int
    intervals: int
    earliest_deadline: date

    @property
    def when(self) -> str:
        return describe(self.first, self.last)


def open_events() -> list[OpenEvent]:
    """Each unbroken stretch of entitled intervals, in one region, whose filing deadline has not started."""
    rows: dict[tuple[str, str], list[Entitlement]] = defaultdict(list)
    for row in Entitlement.objects.filter(is_open=True):
        rows[row.condition, row.region].append(row)
    events = []
    for (condition, region), found in rows.items():
        own = [(first, last, row.file_by) for row in found for first, last in row.runs]
        for first, last in runs.merge(run[:2] for run in own):
            inside = [run for run in own if first <= run[0] <= last]
            size = runs.size(run[:2] for run in inside)
            events.append(OpenEvent(condition, region, first, last, size, min(run[2] for run in inside)))
    return sorted(events, key=lambda event: (event.first, event.region))


def prompt_staff() -> None:
    for event in open_events():
        notices.notify(
            notices.staff(),
            f"open-event:{event.condition}:{event.region}:{event.first}",
            f"Record the end of the {event.condition} event in {event.region.title()}",
            f"It covers at least {event.when}. Until its end is known, claimants cannot see their deadline.",
            reverse("events"),
        )


def record(user: User, condition: str, region: str, first: int, last: int, reference: str) -> None:
    """Stored as a one-row import, so it has a report and can be withdrawn like any other."""
    require(user, Role.STAFF)
    header = ["condition", "region", "first_interval", "last_interval", "reference"]
    row = [condition, region, stamp(end_time(first)), stamp(end_time(last)), reference]
    ingest.load_rows(f"{condition} event in {region.title()}, recorded by {user}", header, [row], by=user)
