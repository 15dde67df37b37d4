"""The watched folder: what waits in it, what it has brought, and which kinds of file have stopped coming."""

import django_filters
import django_tables2 as tables
from django.http.response import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, roles
from addcom.core import clock, lists
from addcom.core.templatetags.ui import badge
from addcom.market.arrivals import inbox, silence
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Arrival

TONES = {
    Arrival.Result.LOADED.value: "good",
    Arrival.Result.REFUSED.value: "bad",
    Arrival.Result.ASKED.value: "warn",
}
WATCHED_WITHIN_SECONDS = 120
MOST_WAITING = 20


class ArrivalFilters(django_filters.FilterSet):
    result = django_filters.ChoiceFilter(empty_label="Any", choices=Arrival.Result.choices)


class ArrivalTable(tables.Table):
    name = lists.Column("File", attrs={"td": {"class": "file-name"}})
    taken_at = lists.DayColumn("Taken")
    result = lists.Column("Result")
    message = lists.Column("Report", orderable=False, attrs=lists.PROSE)

    def render_name(self, record: Arrival) -> str:
        if record.upload_id:
            return format_html(
                '<a href="{}">{}</a>', reverse("upload_review", args=[record.upload_id]), record.name
            )
        if record.record_id is None:
            return record.name
        return format_html('<a href="{}">{}</a>', reverse("import", args=[record.record_id]), record.name)

    def render_result(self, value: str, record: Arrival) -> str:
        return badge(value, TONES.get(record.result, ""))


@roles(*OPERATORS)
def arrival_list(request: Request) -> HttpResponseBase:
    looked, waiting = inbox.last_look(), inbox.waiting()
    return lists.list_page(
        request,
        Arrival.objects.visible_to(request.user).order_by("-pk"),
        ArrivalTable,
        title="Inbox",
        lead="A file that is put in the inbox folder is loaded within a minute, with nobody's help.",
        search=["name", "message"],
        filters=ArrivalFilters,
        empty="No file has come this way yet. Have a script save the operator's files in the inbox folder.",
        template="market/inbox.html",
        folder=inbox.folder(),
        looked=looked,
        is_watched=looked and (clock.now() - looked).total_seconds() < WATCHED_WITHIN_SECONDS,
        waiting=waiting[:MOST_WAITING],
        more_waiting=len(waiting[MOST_WAITING:]),
        feeds=silence.feeds(),
    )
