"""Events whose end is not known, and recording an event."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.db.models import Value
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Entitlement
from addcom.core.db import writing
from addcom.core.manila import stamp
from addcom.market import current, ingest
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
    """Each event with entitled intervals whose filing deadline has not started: once, however many units."""
    entitled: dict[tuple[str, str], list[tuple[int, int, date]]] = defaultdict(list)
    rows = Entitlement.objects.filter(is_open=Value(True))  # SQLite uses no index for a bare True.
    for condition, region, held, file_by in rows.values_list("condition", "region", "runs", "file_by"):
        entitled[condition, region] += [(first, last, file_by) for first, last in held]
    known = current.timeline().events if entitled else {}
    events = []
    for (condition, region), own in entitled.items():
        # Units that ran at different times of one event are joined by the event's own flags.
        for start, end in runs.merge([*(run[:2] for run in own), *known.get((condition, region), [])]):
            if inside := [run for run in own if start <= run[0] <= end]:
                earliest = min(file_by for _, _, file_by in inside)
                size = runs.size(run[:2] for run in inside)
                events.append(OpenEvent(condition, region, start, end, size, earliest))
    return sorted(events, key=lambda event: (event.first, event.region))


def prompt_staff() -> None:
    for event in open_events():
        with writing():
            notices.notify(
                notices.staff(),
                f"open-event:{event.condition}:{event.region}:{event.first}",
                f"Record the end of the {event.condition} event in {event.region.title()}",
                f"It covers at least {event.when}. Claimants see no firm deadline until its end is known.",
                reverse("events"),
            )


def record(user: User, condition: str, region: str, first: int, last: int, reference: str) -> None:
    """Stored as a one-row import, so it has a report and can be withdrawn like any other."""
    require(user, Role.STAFF)
    header = ["condition", "region", "first_interval", "last_interval", "reference"]
    row = [condition, region, stamp(end_time(first)), stamp(end_time(last)), reference]
    ingest.load_rows(f"{condition} event in {region.title()}, recorded by {user}", header, [row], by=user)
