"""The data that undecided claims are waiting for."""

from collections.abc import Iterable, Sequence
from itertools import chain

import django_tables2 as tables
from django.http import Http404, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.html import format_html
from django.utils.http import content_disposition_header

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.models import State
from addcom.claims.services.entitlements import missing_data
from addcom.claims.services.entitlements.missing_data import Wait
from addcom.core import exports, lists
from addcom.core.templatetags import ui
from addcom.market.rules.intervals import describe
from addcom.market.rules.runs import Run

SEARCH = ["claim__reference", "claim__participant__code", "unit", "input_name"]
SPANS_SHOWN = 2


class WaitTable(tables.Table):
    due = lists.Column("Deadline", accessor="claim__due", default="None while it waits")
    claim = lists.Column(
        "Claim",
        accessor="claim__reference",
        linkify=lambda record: record.claim.get_absolute_url(),
        attrs={"td": {"class": "nowrap"}},
    )
    participant = lists.Column("Participant", accessor="claim__participant__code")
    unit = lists.Column()
    input_name = lists.Column("Missing")
    intervals = lists.NumberColumn()
    runs = lists.Column("Intervals ending", orderable=False)

    def render_due(self, record: Wait) -> str:
        step = "To decide" if record.claim.state == State.UNDER_REVIEW else "For documents: not submitted yet"
        return format_html('{}<div class="hint">{}</div>', ui.due(record.claim.due), step)

    def render_runs(self, value: list[Run]) -> str:
        shown = "; ".join(describe(*run) for run in value[:SPANS_SHOWN])
        if len(value) <= SPANS_SHOWN:
            return shown
        return format_html(
            '{} <span class="hint">and {} more, all in the exports</span>', shown, len(value) - SPANS_SHOWN
        )

    def value_runs(self, value: list[Run]) -> str:
        return "; ".join(describe(*run) for run in value)


@roles(Role.STAFF, Role.ADMIN)
def wait_list(request: Request) -> HttpResponseBase:
    waits = missing_data.waits()
    inputs = {wait.input for wait in lists.matching(waits, SEARCH, request.GET.get("q", ""))}
    return lists.list_page(
        request,
        waits,
        WaitTable,
        title="Data that claims wait for",
        lead="No claim can be approved without it, and one not decided in time is deemed disapproved.",
        search=SEARCH,
        empty="No undecided claim is waiting for data.",
        template="claims/entitlements/missing_data.html",
        lacks_generation=not inputs.isdisjoint(missing_data.GENERATION_COLUMNS),
        lacks_snapshots="snapshot" in inputs,
    )


@roles(Role.STAFF, Role.ADMIN)
def file_to_fill_in(request: Request, layout: str) -> HttpResponseBase:
    """Stream the file: a suspension with no metering has millions of rows."""
    waits = lists.matching(missing_data.waits(), SEARCH, request.GET.get("q", ""))
    rows: Iterable[Sequence[object]]
    if layout == "generation":
        header, rows = missing_data.GENERATION_HEADER, missing_data.generation_rows(waits)
    elif layout == "snapshots":
        header, rows = missing_data.SNAPSHOT_HEADER, missing_data.snapshot_rows(waits)
    else:
        raise Http404
    response = StreamingHttpResponse(
        chain(["\ufeff"], exports.csv_lines(header, rows)), content_type="text/csv; charset=utf-8"
    )
    response["Content-Disposition"] = content_disposition_header(True, f"{layout}-to-fill-in.csv") or ""
    return response
