"""What can be claimed, what it is worth, and filing or dismissing it in one step."""

from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role, User
from addcom.claims.forms.filing import RatesForm, WorthForm, units_of
from addcom.claims.models import Claim, Entitlement, Span, State
from addcom.claims.models.entitlement import EntitlementQuerySet, WhyPossible
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.entitlements import dismissals, finding
from addcom.claims.services.estimates import worth
from addcom.claims.services.estimates import worth as estimate_rates
from addcom.claims.services.estimates.worth import Rates
from addcom.claims.services.filing import new_claims, standing_orders
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.views.common import condition_filter, count_url, due_link
from addcom.core import clock, exports, lists, receipts, words
from addcom.core.errors import Invalid, Refusal
from addcom.core.forms import attempt
from addcom.core.manila import long_date, start_of
from addcom.core.templatetags import ui
from addcom.core.web import bound
from addcom.core.words import counted
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.intervals import clock_time, describe, parse_day, period_days, slot_before

SPANS_SHOWN = 3
SEARCH = ["unit", "participant__code"]
DOUBTS_IN_BRIEF: dict[str, str] = {
    WhyPossible.ADVISORY: "if it ran",
    WhyPossible.NO_PRICES: "if it ran",
    WhyPossible.TECHNOLOGY: "if it qualifies",
}
GONE = "Those intervals are claimed already, or new data has changed them. Here is what is left."


def clock_spans(found: list[Any]) -> list[str]:
    return [clock_time(first) + (f"–{clock_time(last)}" if last > first else "") for first, last in found]


def outranked(record: Entitlement) -> list[str]:
    return [lower for lower, held in record.outranked.items() if runs.intersect(held, record.unclaimed)]


def _named(record: Entitlement) -> str:
    kind = f"possible {record.condition}" if record.possible else record.condition
    return f"{record.unit} under {kind} on {long_date(record.day)}"


class EntitlementTable(tables.Table):
    key = lists.Column("Choose", orderable=False, exclude_from_export=True)
    file_by = lists.Column("File by")
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    unit = lists.Column()
    day = lists.DayColumn("Trading day")
    condition = lists.Column()
    unclaimed = lists.Column("Intervals ending", orderable=False)
    unclaimed_count = lists.NumberColumn("Count")
    mwh = lists.NumberColumn("MWh", places=1)
    amount = lists.Column(
        "Estimated worth", orderable=False, empty_values=(), attrs={"td": {"class": "worth"}}
    )
    rests_on = lists.Column("Rests on", orderable=False, empty_values=())
    doubt = lists.Column("Only possible because", orderable=False)
    file = lists.Column("File", accessor="key", orderable=False, exclude_from_export=True)

    @cached_property
    def rates(self) -> Rates:
        return Rates()

    def render_key(self, value: str, record: Entitlement) -> str:
        box = '<input type="checkbox" form="filing" name="key" value="{}" aria-label="Choose {}">'
        return format_html(box, value, _named(record))

    def render_file(self, value: str, record: Entitlement) -> str:
        button = (
            '<button class="small" form="filing" name="only" value="{}" aria-label="File {}">File</button>'
        )
        return format_html(button, value, _named(record))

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
        parts = [ui.term(record.condition)]
        if record.possible:
            parts.append(ui.badge("Possible", "warn"))
            parts.append(format_html('<span class="hint block">{}</span>', DOUBTS_IN_BRIEF[record.doubt]))
        if record.dismissed:
            parts.append(ui.badge("Dismissed"))
        if lower := outranked(record):
            parts.append(format_html('<span class="hint nowrap">outranks {}</span>', ", ".join(lower)))
        return format_html_join(" ", "{}", zip(parts))

    def render_unclaimed(self, value: list[Any]) -> str:
        spans = clock_spans(value)
        shown = format_html_join(", ", '<span class="nowrap">{}</span>', zip(spans[:SPANS_SHOWN]))
        if len(spans) <= SPANS_SHOWN:
            return shown
        more = '{}<details class="hint"><summary>{} more</summary>{}</details>'
        return format_html(more, shown, len(spans) - SPANS_SHOWN, ", ".join(spans[SPANS_SHOWN:]))

    def value_unclaimed(self, value: list[Any]) -> str:
        return ", ".join(clock_spans(value))

    def render_amount(self, record: Entitlement) -> str:
        amount = self.value_amount(record)
        return format_html(
            '<strong>{}</strong> {}<div class="hint">{}{}</div>',
            ui.peso(amount),
            ui.badge("Rough") if record.rough else "",
            "It earned its cost. " if amount == 0 and record.mwh else "",
            self.value_rests_on(record),
        )

    def value_amount(self, record: Entitlement) -> Decimal | None:
        return worth.amount_of(record, self.rates)

    def value_rests_on(self, record: Entitlement) -> str:
        return worth.rests_on(record, self.rates)

    def value_doubt(self, value: str) -> str:
        return WhyPossible(value).label


class OwnTable(EntitlementTable):
    """A page says in one cell what an export gives in three columns."""

    class Meta:
        exclude = ["participant", "rests_on", "doubt"]


class MarketTable(EntitlementTable):
    class Meta:
        exclude = ["key", "file", "rests_on", "doubt"]


def check_period(period: str) -> None:
    try:
        period_days(period)
    except Invalid as error:
        raise forms.ValidationError(str(error)) from error


class EntitlementFilter(django_filters.FilterSet):
    condition = condition_filter()
    day = lists.DayFilter(label="Trading day")
    certainty = django_filters.ChoiceFilter(
        label="Entitled",
        choices=[("certain", "By the files"), ("possible", "Possibly")],
        empty_label="Either",
        method="by_certainty",
    )
    show = lists.DefaultFilter(
        label="Show",
        choices=[("past", "Deadline passed"), ("dismissed", "Dismissed"), ("all", "Everything")],
        empty_label="Still in time",
    )
    file_by = django_filters.DateFilter(widget=forms.HiddenInput)
    period = django_filters.CharFilter(
        widget=forms.HiddenInput, method="by_period", validators=[check_period]
    )
    unit = django_filters.CharFilter(widget=forms.HiddenInput)
    doubt = django_filters.ChoiceFilter(choices=WhyPossible.choices, widget=forms.HiddenInput)
    participant = django_filters.CharFilter("participant__code", widget=forms.HiddenInput)

    def by_certainty(self, rows: QuerySet[Entitlement], _: str, value: str) -> QuerySet[Entitlement]:
        return rows.exclude(doubt="") if value == "possible" else rows.filter(doubt="")

    def by_period(self, rows: QuerySet[Entitlement], _: str, value: str) -> QuerySet[Entitlement]:
        return rows.filter(day__range=period_days(value))

    def filter_queryset(self, queryset: QuerySet[Entitlement]) -> QuerySet[Entitlement]:
        found = super().filter_queryset(queryset)
        match self.form.cleaned_data.get("show"):
            case "all":
                return found
            case "past":
                return found.exclude(finding.in_time())
            case "dismissed":
                return found.filter(dismissed=True)
        return found.filter(finding.in_time(), dismissed=False)


def listed(request: Request, query: QueryDict) -> EntitlementQuerySet:
    rows = EntitlementFilter(query, finding.claimable(request.user)).qs
    return lists.matching(rows, SEARCH, query.get("q", ""))


def _own_summary(request: Request) -> dict[str, object]:
    user, rates = request.user, Rates()
    rows = list(listed(request, request.GET).without_runs())
    waiting = Claim.objects.visible_to(user).filter(state=State.FILED, due__gte=clock.today())
    unplaced = UnitVersion.objects.visible_to(user).on(clock.today()).filter(region="")
    return {
        **worth.totals_of(rows, rates),
        "nearest": min((row.file_by for row in rows), default=None),
        "without_rate": sorted({row.unit for row in rows if not rates.of(row.participant_id, row.unit)}),
        "unplaced": list(unplaced.order_by("unit").values_list("unit", flat=True)),
        "doubts": {row.doubt for row in rows},
        "any_dismissed": any(row.dismissed for row in rows),
        "waiting": waiting.count(),
        "order": standing_orders.standing(user.organisation_id),
        "next_due": waiting.order_by("due", "pk").first(),
    }


def _market_summary(request: Request) -> dict[str, object]:
    return {"doubts": set(listed(request, request.GET).order_by().values_list("doubt", flat=True).distinct())}


def entitlement_list(request: Request) -> HttpResponseBase:
    user = request.user
    rows = (
        finding.claimable(user).select_related("participant").order_by("file_by", "unit", "day", "condition")
    )
    table = MarketTable if user.is_operator else OwnTable
    return lists.list_page(
        request,
        rows,
        EntitlementTable if request.GET.get("export") in exports.WRITERS else table,
        title="Unclaimed entitlements" if user.is_operator else "What you can claim",
        search=SEARCH,
        filters=EntitlementFilter,
        empty="The loaded files show nothing unclaimed that is still in time.",
        template="claims/entitlements/list.html",
        always_filter=True,
        summary=_market_summary(request) if user.is_operator else _own_summary(request),
    )


def _matching_query(request: Request) -> list[Entitlement]:
    query = QueryDict(request.POST.get("query", ""))
    if not EntitlementFilter(query, Entitlement.objects.none()).is_valid():
        raise Invalid("One of the list's filters is not valid, so it is unclear which rows are meant.")
    shown_on = request.POST.get("shown_on")  # What was in time on the page is filed, even if it is now late.
    with clock.pinned(start_of(parse_day(shown_on)) if shown_on else receipts.received_at()):
        return list(listed(request, query))


def chosen(request: Request) -> list[Entitlement]:
    """Find the rows that a button or the ticks name, or all that the list's filters show."""
    if "everything" in request.POST:
        return _matching_query(request)
    keys = set(request.POST.getlist("only") or request.POST.getlist("key"))
    if not keys:
        raise Invalid("Tick at least one row first.")
    days = {parse_day(key.partition("|")[0]) for key in keys}
    return [row for row in finding.claimable(request.user).filter(day__in=days) if row.key in keys]


def _next_page(request: Request) -> str:
    url = request.POST.get("next", "")
    return url if url.startswith("/") and url_has_allowed_host_and_scheme(url, None) else ""


def _list_as_it_was(request: Request) -> str:
    query = QueryDict(request.POST.get("query", "")).urlencode()
    return _next_page(request) or reverse("entitlements") + (f"?{query}" if query else "")


def filed(request: Request, claims: list[Claim], wanted: list[ClaimedRun]) -> HttpResponse:
    """Say all that a filing did, the bad part first. It is green only if no interval was lost."""
    sizes = Span.objects.filter(claim__in=claims).sizes_by_status()
    of_all, news = f"of the {counted(sizes.total(), 'interval')}", []
    if late := sizes[Span.Status.WAIVED]:
        news.append(f"Too late, and waived: {late:,} {of_all}. Their filing deadline had passed.")
    if denied := sizes[Span.Status.NOT_CONFIRMED]:
        news.append(f"Not confirmed: {denied:,} {of_all}. The operator's files are in, and do not show them.")
    level = messages.WARNING if news else messages.SUCCESS
    closed = (State.WAIVED, State.NOT_CONFIRMED)
    if lost := [claim.reference for claim in claims if claim.state in closed]:
        news.append(f"Kept on record, with nothing to pay: {words.listed(lost, at_most=10)}.")
    if live := [claim.reference for claim in claims if claim.state not in closed]:
        news.append(f"Filed {counted(len(live), 'claim')}: {words.listed(live, at_most=10)}.")
    if added := new_claims.added(claims, wanted):
        spans = words.listed((f"{run.unit}, {describe(run.first, run.last)}" for run in added), at_most=3)
        count = counted(sum(run.last - run.first + 1 for run in added), "interval")
        news.append(f"A claim holds whole days, which added {count}: {spans}.")
    if waiting := sizes[Span.Status.UNCONFIRMED]:
        news.append(f"Unconfirmed until the files come: {counted(waiting, 'interval')}.")
    messages.add_message(request, level if live else messages.ERROR, " ".join(news))
    return redirect(_next_page(request) or (claims[0] if len(claims) == 1 else "claims"))


def _ended_intervals(rows: list[Entitlement]) -> list[ClaimedRun]:
    """Leave out what an advisory announces but is still to come. It joins the claim of its day later."""
    latest = slot_before(receipts.received_at())
    wanted = new_claims.unclaimed_in(rows)
    ended = [run._replace(last=min(run.last, latest)) for run in wanted if run.first <= latest]
    if not ended:
        first = min(run.first for run in wanted)
        raise Refusal(
            f"An interval can be claimed once it has ended. The first ends on {describe(first, first)}."
        )
    return ended


@require_POST
@roles(Role.PARTICIPANT)
def file_entitlements(request: Request) -> HttpResponse:
    try:
        if not (rows := chosen(request)):
            raise Refusal(GONE)
        wanted = _ended_intervals(rows)
        return filed(request, new_claims.file(request.user, wanted), wanted)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(_next_page(request) or "entitlements")


def _change_rows(
    request: Request, change: Callable[[User, list[Entitlement]], None], done: str
) -> HttpResponse:
    try:
        if not (rows := chosen(request)):
            raise Refusal(GONE)
        change(request.user, rows)
        messages.success(request, done.format(rows=counted(len(rows), "row")))
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect(_list_as_it_was(request))


@require_POST
@roles(Role.PARTICIPANT)
def dismiss(request: Request) -> HttpResponse:
    done = "Dismissed {rows}: no more reminders. Until the deadline you can still file from Show: Dismissed."
    return _change_rows(request, dismissals.dismiss, done)


@require_POST
@roles(Role.PARTICIPANT)
def restore(request: Request) -> HttpResponse:
    return _change_rows(request, dismissals.restore, "Restored {rows}, with reminders.")


@require_POST
@roles(Role.PARTICIPANT)
def try_cost(request: Request) -> HttpResponse:
    """Value the ticked rows, or all that the list shows, at another cost per MWh. It stores nothing."""
    rows = chosen(request) if "key" in request.POST else _matching_query(request)
    form = WorthForm(request.POST)
    rates = Rates(form.cleaned_data["cost"] if form.is_valid() else None)
    context = {
        "title": "Try another cost",
        "form": form,
        "rows": rows,
        "lines": worth.by_unit(rows, rates),
        **worth.totals_of(rows, rates),
    }
    return render(request, "claims/entitlements/worth.html", context)


@roles(Role.PARTICIPANT)
def rates(request: Request) -> HttpResponse:
    user = request.user
    assert user.organisation_id is not None
    known = Rates().latest(user.organisation_id)
    asked = [unit for unit, _ in units_of(user) if unit not in known]
    form = RatesForm(asked, estimate_rates.given_by(user.organisation_id), **bound(request))
    if attempt(form, lambda _: estimate_rates.save(user, form.rates())):
        messages.success(request, "Saved. Your estimates now use these costs.")
        return redirect(_list_as_it_was(request))
    context = {
        "title": "Costs for your estimates",
        "form": form,
        "known": sorted(known.items()),
        "button": "Save",
        "back": reverse("entitlements"),
    }
    return render(request, "claims/entitlements/rates.html", context)
