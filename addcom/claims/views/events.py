"""Market interventions and price caps: those known, those still open, and recording one."""

from typing import Any
from urllib.parse import urlencode

import django_tables2 as tables
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.filing import EventForm
from addcom.claims.services.entitlements import open_events
from addcom.core import lists
from addcom.core.templatetags import ui
from addcom.core.web import bound, form_page
from addcom.market import current
from addcom.market.rules.intervals import describe, end_time, trading_day


class EventTable(tables.Table):
    status = lists.BadgeColumn()
    condition = lists.Column()
    region = lists.Column()
    when = lists.Column("Known intervals", order_by="first")
    counted_from = lists.DayColumn("Filing counts from")
    waiting = lists.NumberColumn("Entitled intervals waiting")
    record = lists.Column("Next step", orderable=False, exclude_from_export=True)

    def render_condition(self, value: str) -> str:
        return ui.term(value)

    def render_record(self, value: str) -> str:
        return format_html('<a class="nowrap" href="{}">Record its end</a>', value)


def _row(condition: str, region: str, first: int, last: int, **rest: Any) -> dict[str, Any]:
    return {
        "condition": condition,
        "region": region.title(),
        "first": first,
        "when": describe(first, last),
        **rest,
    }


@roles(Role.STAFF, Role.ADMIN)
def event_list(request: Request) -> HttpResponseBase:
    waiting, ended, timeline = [], [], current.timeline()
    for event in open_events.open_events():
        times = {name: f"{end_time(getattr(event, name)):%Y-%m-%dT%H:%M}" for name in ("first", "last")}
        query = urlencode({"condition": event.condition, "region": event.region, **times})
        url = f"{reverse('record_event')}?{query}"
        shown = {"status": "Open", "tone": "warn", "waiting": event.intervals}
        link = url if request.user.role == Role.STAFF else None
        waiting.append(_row(event.condition, event.region, event.first, event.last, record=link, **shown))
    for (condition, region), found in timeline.events.items():
        for first, last in found:
            if (after := timeline.resumption(condition, region, last)) is not None:
                ended.append(
                    _row(
                        condition,
                        region,
                        first,
                        last,
                        status="Ended",
                        tone="",
                        counted_from=trading_day(after),
                    )
                )
    return lists.list_page(
        request,
        waiting + sorted(ended, key=lambda row: -row["first"]),
        EventTable,
        title="Events",
        lead="Runs of administered prices or of the price cap. While one is open, its claimants cannot see "
        "their filing deadline, though it may be running: record when it ended.",
        search=["condition", "region", "when", "status"],
        empty="The loaded files show no event. One appears when prices are flagged, or when staff record it.",
        template="claims/events.html",
    )


@roles(Role.STAFF)
def record_event(request: Request) -> HttpResponse:
    return form_page(
        request,
        EventForm(initial=request.GET.dict(), **bound(request)),
        lambda data: open_events.record(request.user, **data),
        title="Record an event",
        lead="Give its true first and last intervals. They override the price flags, and "
        "start the filing deadline.",
        button="Record the event",
        back=reverse("events"),
        done="The event is recorded. Entitlements and claims follow in a moment.",
    )
