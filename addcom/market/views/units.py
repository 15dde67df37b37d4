"""The register of units, editing it, and owners' proposals of a technology."""

from datetime import date
from decimal import Decimal

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import Case, F, FloatField, QuerySet, Value, When
from django.db.models.functions import Cast, NullIf
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.core import clock, lists
from addcom.core.forms import Cleaned, attempt
from addcom.core.web import bound, form_page
from addcom.core.words import counted
from addcom.market import units
from addcom.market.forms import (
    REGION_CHOICES,
    TECHNOLOGY_CHOICES,
    AnswerProposalsForm,
    EditUnitsForm,
    ProposeTechnologyForm,
)
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import TechnologyProposal, UnitVersion
from addcom.market.models.registry import UnitVersionQuerySet

SEARCHED = ["unit", "participant__code", "system"]
UNKNOWN = "unknown"
MOST_SHOWN = 25
MOST_PROPOSALS = 200


class UnitFilters(django_filters.FilterSet):
    region = django_filters.ChoiceFilter(
        empty_label="Any", method="having", choices=[(UNKNOWN, "Not known"), *REGION_CHOICES]
    )
    technology = django_filters.ChoiceFilter(
        empty_label="Any", method="having", choices=[(UNKNOWN, "Not known"), *TECHNOLOGY_CHOICES]
    )
    day = lists.DayFilter(label="As on", method="on_day")

    def having(self, rows: UnitVersionQuerySet, name: str, value: str) -> UnitVersionQuerySet:
        return rows.filter(**{name: "" if value == UNKNOWN else value})

    def on_day(self, rows: UnitVersionQuerySet, name: str, day: date) -> UnitVersionQuerySet:
        return rows.on(day)


class UnitTable(tables.Table):
    unit = lists.Column("Unit")
    participant = lists.Column("Participant", accessor="participant__code", default="Not registered")
    region = lists.Column("Region")
    technology = lists.Column("Technology")
    capacity_mw = lists.Column("Capacity (MW)", order_by="size", attrs=lists.NUMERIC)
    system = lists.Column("Generating system")
    since = lists.DayColumn("From", order_by="first_day")
    until = lists.DayColumn("Until", order_by="last_day")

    def render_capacity_mw(self, value: str) -> str:
        return f"{Decimal(value):,f}"

    def value_capacity_mw(self, value: str) -> Decimal:
        return Decimal(value)


class EditableUnitTable(UnitTable):
    def render_unit(self, value: str) -> str:
        box = format_html('<input type="checkbox" name="unit" value="{}" form="edit-units">', value)
        return format_html('<label class="pick">{} {}</label>', box, value)


def unit_list(request: Request) -> HttpResponseBase:
    visible = UnitVersion.objects.visible_to(request.user)
    rows = visible.select_related("participant").annotate(
        size=Cast(NullIf("capacity_mw", Value("")), FloatField()),  # Only to sort by.
        since=Case(When(first_day__gt=UnitVersion.EVER, then=F("first_day"))),
        until=Case(When(last_day__lt=UnitVersion.FOREVER, then=F("last_day"))),
    )
    registered = visible.on(clock.today()).registered()
    is_operator = request.user.is_operator
    proposed = TechnologyProposal.objects.visible_to(request.user)
    return lists.list_page(
        request,
        rows.order_by("unit", "first_day"),
        EditableUnitTable if is_operator else UnitTable,
        title="Units",
        lead="A unit whose owner, capacity or technology has changed has a row for each stretch of days.",
        search=SEARCHED,
        filters=UnitFilters,
        empty="No unit is registered yet. Upload the registered capacity file, or a Units file."
        if is_operator
        else "No unit is registered to you yet. Ask the Market Operator to load your units.",
        template="market/units.html",
        without_technology=registered.filter(technology="").count(),
        without_region=registered.filter(region="").count(),
        matching=_matching(request).values("unit").distinct().count(),
        waiting=proposed.waiting().order_by("unit"),
    )


def _matching(request: Request) -> QuerySet[UnitVersion]:
    filtered = UnitFilters(request.GET, queryset=UnitVersion.objects.visible_to(request.user)).qs
    return lists.matching(filtered, SEARCHED, request.GET.get("q", ""))


def _chosen(request: Request) -> list[str]:
    """A form carries the units that its page showed, so a load in the meantime adds none to it."""
    if request.method == "POST":
        return request.POST.get("units", "").splitlines()
    ticked = [unit for unit in request.GET.getlist("unit") if unit.isprintable()]
    found = _matching(request) if "all" in request.GET else UnitVersion.objects.filter(unit__in=ticked)
    return list(found.order_by("unit").values_list("unit", flat=True).distinct())


@roles(*OPERATORS)
def edit(request: Request) -> HttpResponseBase:
    chosen = [unit for unit in _chosen(request) if unit.isprintable()]
    if not chosen:
        messages.warning(request, "Tick the units to edit first.")
        return redirect("units")

    def save(data: Cleaned) -> None:
        since, reason = data.pop("since"), data.pop("reason")
        units.edit(chosen, units.Edit(**data), since, reason, request.user)

    today = UnitVersion.objects.on(clock.today()).filter(unit__in=chosen[:MOST_SHOWN])
    return form_page(
        request,
        EditUnitsForm(**bound(request)),
        save,
        title=f"Edit {chosen[0] if len(chosen) == 1 else counted(len(chosen), 'unit')}",
        lead="What you leave empty stays as it is. The edit is kept as an import, which can be withdrawn.",
        button="Save",
        back=reverse("units"),
        done=f"Saved, for {counted(len(chosen), 'unit')}. Entitlements follow in a moment.",
        template="market/edit_units.html",
        chosen="\n".join(chosen),
        versions=today.select_related("participant").order_by("unit"),
        more=len(chosen[MOST_SHOWN:]),
    )


@roles(Role.PARTICIPANT)
def propose(request: Request) -> HttpResponseBase:
    owned = units.owned_today(request.user.organisation_id)
    return form_page(
        request,
        ProposeTechnologyForm(owned, initial={"units": request.GET.getlist("unit")}, **bound(request)),
        lambda data: units.propose(by=request.user, **data),
        title="Propose a technology",
        lead="The operator's files do not say what a unit runs on, and the price cap entitles only some"
        " technologies. Your proposal counts once staff accept it.",
        button="Send to staff",
        back=reverse("units"),
        done="Your proposal is sent. You will get a notice when staff answer it.",
    )


@roles(*OPERATORS)
def proposals(request: Request) -> HttpResponseBase:
    visible = TechnologyProposal.objects.visible_to(request.user).select_related("participant")
    ticked = [int(pk) for pk in request.POST.getlist("proposal") if pk.isdecimal() and len(pk) < 10]

    def answer(data: Cleaned) -> str:
        chosen = list(visible.filter(pk__in=ticked).order_by("pk"))
        if "accept" in request.POST:
            units.accept(chosen, request.user)
            return f"Accepted {counted(len(chosen), 'proposal')}. Entitlements follow in a moment."
        units.decline(chosen, data["reason"], request.user)
        return f"Declined {counted(len(chosen), 'proposal')}."

    form = AnswerProposalsForm(**bound(request))
    done = attempt(form, answer)
    if done:
        messages.success(request, done)
        return redirect("unit_proposals")
    waiting = visible.waiting().order_by("participant__code", "unit")
    shown = list(waiting[:MOST_PROPOSALS])
    today = UnitVersion.objects.on(clock.today()).filter(unit__in=[proposal.unit for proposal in shown])
    versions = {version.unit: version for version in today}
    context = {
        "title": "Proposed technologies",
        "lead": "What owners say their units run on. It decides whom the price cap entitles, and whose"
        " forecasts are scored.",
        "rows": [(proposal, versions.get(proposal.unit)) for proposal in shown],
        "more": waiting.count() - len(shown),
        "ticked": ticked,
        "form": form,
    }
    return render(request, "market/proposals.html", context)
