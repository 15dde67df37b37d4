"""What can be claimed, what it would be worth, and filing it in one step."""

from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import Min, QuerySet, Sum
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.filing import WorthForm
from addcom.claims.models import Claim, Entitlement, State
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.entitlements import estimates, finding
from addcom.claims.services.filing import new_claims
from addcom.claims.views.common import condition_filter, count_url, due_link
from addcom.core import clock, lists
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.templatetags import ui
from addcom.core.words import counted
from addcom.market.rules import runs
from addcom.market.rules.intervals import clock_time, parse_day

SPANS_SHOWN = 3
SEARCH = ["unit", "participant__code"]
MAX_ESTIMATED = 100_000


def clock_spans(found: list[Any]) -> list[str]:
    return [clock_time(first) + (f"–{clock_time(last)}" if last > first else "") for first, last in found]


def outranked(record: Entitlement) -> list[str]:
    return [lower for lower, held in record.outranked.items() if runs.intersect(held, record.unclaimed)]


class EntitlementTable(tables.Table):
    key = lists.Column("Choose", orderable=False, exclude_from_export=True)
    file_by = lists.Column("File by")
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    unit = lists.Column()
    day = lists.DayColumn("Trading day")
    condition = lists.Column()
    unclaimed = lists.Column("Intervals ending", orderable=False)
    unclaimed_count = lists.NumberColumn("Count")
    file = lists.Column("File", accessor="key", orderable=False, exclude_from_export=True)

    def render_key(self, value: str, record: Entitlement) -> str:
        box = (
            '<input type="checkbox" form="filing" name="key" value="{}" '
            'aria-label="Choose {} under {} on {}">'
        )
        return format_html(box, value, record.unit, record.condition, long_date(record.day))

    def render_file(self, value: str, record: Entitlement) -> str:
        button = (
            '<button class="small" form="filing" name="only" value="{}" aria-label="File {} '
            'under {} on {}">File</button>'
        )
        return format_html(button, value, record.unit, record.condition, long_date(record.day))

    def render_file_by(self, record: Entitlement) -> str:
        url = count_url(parameter_for("filing", record.condition), record.counted_from, record.day)
        if record.is_open:
            note = "The earliest it could be: the event is open."
            return format_html('{}<div class="hint">{}</div>', due_link(record.file_by, url), note)
        return due_link(record.file_by, url)

    def render_unit(self, record: Entitlement) -> str:
        query = urlencode({"unit": record.unit, "day": record.day})
        return format_html('<a href="{}?{}">{}</a>', reverse("file_by_time"), query, record.unit)

    def render_condition(self, record: Entitlement) -> str:
        lower = ", ".join(outranked(record))
        return format_html(
            '{} <span class="hint nowrap">{}</span>', ui.term(record.condition), lower and f"outranks {lower}"
        )

    def render_unclaimed(self, value: list[Any]) -> str:
        spans = clock_spans(value)
        shown = format_html_join(", ", '<span class="nowrap">{}</span>', zip(spans[:SPANS_SHOWN]))
        if len(spans) <= SPANS_SHOWN:
            return shown
        more = '{}<details class="hint"><summary>{} more</summary>{}</details>'
        return format_html(more, shown, len(spans) - SPANS_SHOWN, ", ".join(spans[SPANS_SHOWN:]))

    def value_unclaimed(self, value: list[Any]) -> str:
        return ", ".join(clock_spans(value))


class OwnTable(EntitlementTable):
    class Meta:
        exclude = ["participant"]


class MarketTable(EntitlementTable):
    class Meta:
        exclude = ["key", "file"]


class EntitlementFilter(django_filters.FilterSet):
    condition = condition_filter()
    day = lists.DayFilter(label="Trading day")
    file_by = django_filters.DateFilter(widget=forms.HiddenInput)
    show = lists.DefaultFilter(
        label="Deadline", choices=[("past", "Passed"), ("all", "Any")], empty_label="Still in time"
    )

    def filter_queryset(self, queryset: QuerySet[Entitlement]) -> QuerySet[Entitlement]:
        found, show = super().filter_queryset(queryset), self.form.cleaned_data.get("show")
        if show == "all":
            return found
        return found.exclude(finding.in_time()) if show else found.filter(finding.in_time())


def listed(request: Request, query: QueryDict) -> QuerySet[Entitlement]:
    return lists.matching(
        EntitlementFilter(query, finding.unclaimed(request.user)).qs, SEARCH, query.get("q", "")
    )


def entitlement_list(request: Request) -> HttpResponseBase:
    user, context = request.user, dict[str, Any]()
    rows = (
        finding.unclaimed(user).select_related("participant").order_by("file_by", "unit", "day", "condition")
    )
    if not user.is_operator:
        waiting = Claim.objects.visible_to(user).filter(state=State.FILED, due__gte=clock.today())
        context = {
            "shown": listed(request, request.GET).aggregate(
                intervals=Sum("unclaimed_count"), nearest=Min("file_by")
            ),
            "waiting": waiting.count(),
            "next_due": waiting.order_by("due", "pk").first(),
        }
    return lists.list_page(
        request,
        rows,
        MarketTable if user.is_operator else OwnTable,
        title="Unclaimed entitlements" if user.is_operator else "What you can claim",
        search=SEARCH,
        filters=EntitlementFilter,
        empty="The loaded files show nothing unclaimed that is still in time.",
        template="claims/entitlements.html",
        always_filter=True,
        **context,
    )


def chosen(request: Request) -> list[Entitlement]:
    """The rows that a button or the ticks name, or all that the list's filters show."""
    if "everything" in request.POST:
        return list(listed(request, QueryDict(request.POST.get("query", ""))))
    keys = set(request.POST.getlist("only") or request.POST.getlist("key"))
    if not keys:
        raise Invalid("Tick at least one row first.")
    days = {parse_day(key.partition("|")[0]) for key in keys}
    return [row for row in finding.unclaimed(request.user).filter(day__in=days) if row.key in keys]


def filed(request: Request, claims: list[Claim]) -> HttpResponse:
    waived = [claim.reference for claim in claims if claim.state == State.WAIVED]
    if waived:
        messages.warning(request, f"Too late, and kept as waived: {', '.join(waived)}.")
    if live := [claim.reference for claim in claims if claim.state != State.WAIVED]:
        messages.success(request, f"Filed {counted(len(live), 'claim')}: {', '.join(live)}.")
    return redirect(claims[0] if len(claims) == 1 else "claims")


@require_POST
@roles(Role.PARTICIPANT)
def file_entitlements(request: Request) -> HttpResponse:
    try:
        if not (rows := chosen(request)):
            raise Refusal(
                "Those intervals are claimed already, or new data has changed them. Here is what is left."
            )
        return filed(request, new_claims.file(request.user, new_claims.unclaimed_in(rows)))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("entitlements")


@require_POST
@roles(Role.PARTICIPANT)
def worth(request: Request) -> HttpResponse:
    """With no row ticked, this estimates all that the list shows."""
    rows = (
        chosen(request)
        if "key" in request.POST
        else list(listed(request, QueryDict(request.POST.get("query", ""))))
    )
    if sum(row.unclaimed_count for row in rows) > MAX_ESTIMATED:
        raise Invalid(
            f"An estimate covers at most {MAX_ESTIMATED:,} intervals. Filter the list, or tick some rows."
        )
    form = WorthForm(request.POST)
    found = estimates.worth(rows, form.cleaned_data["cost"] if form.is_valid() else None)
    context = {"title": "What would it be worth?", "form": form, "rows": rows, "estimates": found}
    return render(request, "claims/worth.html", context)
