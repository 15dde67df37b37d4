"""What has been loaded: the list of imports, each one's report, and the coverage calendar."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render

from addcom.accounts import audit
from addcom.accounts.access import Request, require, roles
from addcom.core import clock, files, lists
from addcom.core.forms import TextField
from addcom.core.lists import DayFilter
from addcom.core.templatetags.ui import badge
from addcom.core.web import bound, form_page
from addcom.market import coverage, ingest
from addcom.market.ingest import answers, outcomes
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Import
from addcom.market.rules.intervals import YEARS, first_slot, last_slot, period_days, period_of, shift_period

TONES = {"Loaded": "good", "Adopted": "good", "Has warnings": "warn", "For estimates": "info"}


class ImportFilters(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(
        label="Kind", empty_label="Any", choices=[(layout.name, layout.label) for layout in LAYOUTS.values()]
    )
    day = DayFilter(label="Covers the day", method="covering")
    state = django_filters.ChoiceFilter(
        label="State",
        empty_label="Any",
        method="in_state",
        choices=[("loaded", "Loaded"), ("withdrawn", "Withdrawn")],
    )

    def covering(self, rows: QuerySet[Import], name: str, day: Any) -> QuerySet[Import]:
        return rows.filter(first__lte=last_slot(day), last__gte=first_slot(day))

    def in_state(self, rows: QuerySet[Import], name: str, state: str) -> QuerySet[Import]:
        return rows.filter(withdrawn_at__isnull=state == "loaded")


class ImportTable(tables.Table):
    name = lists.Column("File", linkify=True, attrs={"td": {"class": "file-name"}})
    kind = lists.Column("Kind")
    rows = lists.NumberColumn("Rows")
    first_day = lists.DayColumn("From", order_by="first")
    last_day = lists.DayColumn("To", order_by="last")
    loaded_at = lists.DayColumn("Loaded")
    state = lists.Column("State", accessor="withdrawn_at", empty_values=())

    def render_kind(self, value: str) -> str:
        return LAYOUTS[value].label

    value_kind = render_kind

    def value_state(self, record: Import) -> str:
        return "Withdrawn" if record.withdrawn_at else "Has warnings" if record.warnings else "Loaded"

    def render_state(self, record: Import) -> str:
        state = self.value_state(record)
        return badge(state, TONES.get(state, ""))


class WithdrawForm(forms.Form):
    reason = TextField(label="Why is it wrong?")
    forget = forms.BooleanField(
        label="Forget how files with these headings are read",
        help_text="The next one is then asked about again. Untick it if only this file's figures were wrong.",
        initial=True,
        required=False,
    )


@roles(*OPERATORS)
def import_list(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Import.objects.visible_to(request.user)
        .filter(owner=None)
        .defer("units", "parties", "days")
        .order_by("-pk"),
        ImportTable,
        title="Imports",
        lead="Every file loaded as the operator's. Where two files disagree, the later one counts.",
        search=["name", "sha256"],
        filters=ImportFilters,
        empty="Nothing is loaded yet. Upload the registered capacity file first, to register the units.",
        template="market/imports.html",
    )


def _visible(request: Request, pk: int) -> Import:
    """Any import is for the operator's eyes; a participant's upload is for its own too."""
    if Import.objects.filter(pk=pk, owner=None).exists():
        require(request.user, *OPERATORS)
    return get_object_or_404(Import.objects.visible_to(request.user), pk=pk)


def report(request: Request, pk: int) -> HttpResponseBase:
    record = _visible(request, pk)
    context = {
        "title": record.name,
        "record": record,
        "kind": LAYOUTS[record.kind].label,
        "dates": outcomes.dates(record),
        "warnings": outcomes.warnings(record, outcomes.registered_units()),
        "adopted": record.adoptions.filter(withdrawn_at=None).first(),
        "entries": audit.history(record, request.user),
    }
    return render(request, "market/import.html", context)


def download(record: Import) -> HttpResponseBase:
    """Send an import's file as it came. The caller has checked the permission."""
    if record.original is None:
        raise Http404
    return files.attachment(record.original, record.original_name.rpartition("/")[2])


def original(request: Request, pk: int) -> HttpResponseBase:
    return download(_visible(request, pk))


def withdraw(request: Request, pk: int) -> HttpResponseBase:
    record = _visible(request, pk)
    effect = (
        "It stops counting for estimates. Values that staff have adopted from it stay."
        if record.owner_id
        else "Its values stop counting, and any that it replaced count again. Undecided claims are"
        " recalculated; decided claims and issued statements stay as they are."
    )
    form = WithdrawForm(**bound(request))
    if not answers.remembered_for(record):
        del form.fields["forget"]
    return form_page(
        request,
        form,
        lambda data: ingest.withdraw(
            record, request.user, data["reason"], forget_reading=data.get("forget", False)
        ),
        title=f"Withdraw {record.name}",
        lead=f"{effect} You can load the file again.",
        button="Withdraw the import",
        back=record.get_absolute_url(),
        done="The import is withdrawn.",
    )


@roles(*OPERATORS)
def calendar(request: Request) -> HttpResponseBase:
    newest = Import.objects.current().filter(table="prices", last__isnull=False).order_by("last").last()
    latest = min(newest.last_day, clock.today()) if newest and newest.last_day else clock.today()
    period = request.GET.get("period") or period_of(latest)
    first, last = period_days(period)
    earlier, later = (shift_period(period, step) for step in (-1, 1))
    context = {
        "title": "Coverage",
        "period": period,
        "first": first,
        "last": last,
        "earlier": int(earlier[:4]) in YEARS and earlier,
        "later": int(later[:4]) in YEARS and later,
        "calendar": coverage.calendar(first, last),
    }
    return render(request, "market/coverage.html", context)
