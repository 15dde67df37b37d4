"""Market interventions and price caps: those known, those still open, and recording one."""

from dataclasses import dataclass
from datetime import date

import django_tables2 as tables
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.filing import EventForm
from addcom.claims.services.entitlements import open_events
from addcom.claims.views.common import ConditionColumn
from addcom.core import lists
from addcom.core.web import bound, form_page
from addcom.market.events.listing import Event, all_events
from addcom.market.rules.intervals import describe, end_time, trading_day

SOURCES = {"prices": "Price flags", "recorded": "Staff", "advisory": "Advisories"}


@dataclass
class Row:
    status: str
    tone: str
    condition: str
    region: str
    first: int
    when: str
    source: str
    counted_from: date | None = None
    waiting: int | None = None
    step: tuple[str, str] | None = None  # A link's address and words.


class EventTable(tables.Table):
    status = lists.BadgeColumn(
        meaning="An open event has no known end. A provisional one is only announced, and entitles nobody."
    )
    condition = ConditionColumn()
    region = lists.Column()
    when = lists.Column("Known intervals", order_by="first", attrs=lists.PROSE)
    source = lists.Column("Known from")
    counted_from = lists.DayColumn("Filing counts from")
    waiting = lists.NumberColumn(
        "Waiting",
        meaning="Entitled intervals whose deadline is not firm until the end is known.",
    )
    record = lists.Column("Next step", accessor="step", orderable=False, exclude_from_export=True)

    def render_record(self, value: tuple[str, str]) -> str:
        return format_html('<a class="nowrap" href="{}">{}</a>', *value)


def _row(event: Event, may_record: bool) -> Row:
    when = describe(event.first, event.through)
    row = Row("Ended", "", event.condition, event.region.title(), event.first, when, SOURCES[event.source])
    if event.last is not None:
        row.counted_from = trading_day(event.resumption or event.last + 1)
    if event.source == "advisory":
        row.status, row.tone = "Provisional", "info"
        row.when = row.when if event.last else f"{row.when}; not lifted yet"
        row.step = reverse("advisories"), "Check it"
    elif event.last is None:
        row.status, row.tone = "Open", "warn"
        first, last = (f"{end_time(slot):%Y-%m-%dT%H:%M}" for slot in (event.first, event.through))
        query = {"condition": event.condition, "region": event.region, "first": first, "last": last}
        row.step = (reverse("record_event", query=query), "Record its end") if may_record else None
    return row


@roles(Role.STAFF, Role.ADMIN)
def event_list(request: Request) -> HttpResponseBase:
    may_record = request.user.role == Role.STAFF
    events, rows = all_events(), []
    for waiting in open_events.open_events():
        flagged = [
            event
            for event in events
            if (event.condition, event.region, event.last) == (waiting.condition, waiting.region, None)
            and event.source != "advisory"
            and waiting.first <= event.first <= waiting.last
        ]
        events = [event for event in events if event not in flagged]
        whole = Event(waiting.condition, waiting.region, waiting.first, None, waiting.last, "prices")
        row = _row(whole, may_record)
        row.waiting = waiting.intervals
        row.source = SOURCES[flagged[0].source] if flagged else "Discrepancies"
        rows.append(row)
    rows += [_row(event, may_record) for event in events]
    return lists.list_page(
        request,
        sorted(rows, key=lambda row: (row.status != "Open", -row.first)),
        EventTable,
        title="Events",
        lead="Runs of administered prices or of the price cap. While one is open, its claimants see only the"
        " earliest that their filing deadline could be: record when it ended.",
        search=["condition", "region", "when", "status", "source"],
        empty="The loaded files show no event. One appears when an advisory announces it, when prices are"
        " flagged, or when staff record it.",
        template="claims/events.html",
    )


@roles(Role.STAFF)
def record_event(request: Request) -> HttpResponse:
    return form_page(
        request,
        EventForm(initial=request.GET.dict(), **bound(request)),
        lambda data: open_events.record(request.user, **data),
        title="Record an event",
        lead="Give its true first and last intervals. They override those intervals' price flags, and "
        "start the filing deadline.",
        button="Record the event",
        back=reverse("events"),
        done="The event is recorded. Entitlements and claims follow in a moment.",
    )
