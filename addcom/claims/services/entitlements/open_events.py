"""Events whose end is not known, or that may reach a unit of unknown region; and recording an event."""

from collections import defaultdict
from dataclasses import dataclass

from django.db.models import Value
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.access import require
from addcom.accounts.models import Notice, Role, User
from addcom.claims.models import Entitlement
from addcom.claims.rules.deadlines import parameter_for, warning_stage
from addcom.claims.services.entitlements import possible
from addcom.claims.services.entitlements.cover import Cover
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import long_date, stamp
from addcom.core.words import listed
from addcom.market import current, ingest
from addcom.market.events import reviews
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.conditions import NAMES
from addcom.market.rules.intervals import describe, end_time, trading_day
from addcom.market.rules.runs import Run


@dataclass
class OpenEvent:
    condition: str
    region: str
    first: int
    last: int
    intervals: int

    @property
    def when(self) -> str:
        return describe(self.first, self.last)


def open_events() -> list[OpenEvent]:
    """List each event with entitled intervals whose filing deadline has not started."""
    entitled: dict[tuple[str, str], list[Run]] = defaultdict(list)
    rows = Entitlement.objects.filter(is_open=Value(True))  # SQLite uses no index for a bare True.
    for condition, region, held in rows.values_list("condition", "region", "runs"):
        entitled[condition, region] += held
    known = current.timeline().events if entitled else {}
    events = []
    for (condition, region), own in entitled.items():
        # Units that ran at different times of one event are joined by the event's own flags.
        for start, end in runs.merge([*own, *known.get((condition, region), [])]):
            if inside := runs.intersect(own, [(start, end)]):
                events.append(OpenEvent(condition, region, start, end, runs.size(inside)))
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


def warn_unplaced() -> None:
    """Tell the owners of units with no known region of each event that has no prices yet, and remind them."""
    unplaced = list(UnitVersion.objects.registered().filter(region="").order_by("unit"))
    if not unplaced:
        return
    book, today = current.rulebook(), clock.today()
    for condition, region, (first, last), start in possible.events_without_prices(current.timeline()):
        day = trading_day(first)
        file_by = book.deadline(parameter_for("filing", condition), start or day, day).last_day
        if file_by < today:
            continue
        owned: dict[int | None, list[str]] = defaultdict(list)
        for version in unplaced:
            if version.first_day <= day <= version.last_day:
                owned[version.participant_id].append(version.unit)
        stage = warning_stage(book.calendar, today, file_by, a_year_long=False)
        key = f"unplaced:{condition}:{region}:{first}:{stage}"
        for owner, units in owned.items():
            cover = Cover(owner)
            rows = (Entitlement(unit=unit, condition=condition, day=day, file_by=file_by) for unit in units)
            if owner is None or all(map(cover.order_for, rows)):
                continue
            body = (
                f"{NAMES[condition]} in {region.title()}: {describe(first, last)}. The region of "
                f"{listed(units, at_most=10)} is not known yet. If a unit is there and ran, file by "
                f"{long_date(file_by)}, or give a standing order by then."
            )
            url = reverse("file_by_time", query={"unit": units[0], "day": str(day)})
            told = Notice.objects.filter(organisation=owner, key=key).values("user")
            if untold := list(notices.users_of(owner).exclude(pk__in=told)):
                with writing():
                    notices.notify(untold, key, f"An event in {region.title()} may affect you", body, url)


def record(user: User, condition: str, region: str, first: int, last: int, reference: str) -> None:
    """Record an event as a one-row import, so that it has a report and can be withdrawn like any other."""
    require(user, Role.STAFF)
    reviews.require_recordable(condition, region, first, last)
    header = ["condition", "region", "first_interval", "last_interval", "reference"]
    row = [condition, region, stamp(end_time(first)), stamp(end_time(last)), reference]
    ingest.load_rows(f"{condition} event in {region.title()}, recorded by {user}", header, [row], by=user)
