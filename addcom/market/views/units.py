"""The register of units."""

from datetime import date
from decimal import Decimal

import django_filters
import django_tables2 as tables
from django.db.models import Case, F, FloatField, Value, When
from django.db.models.functions import Cast, NullIf
from django.http.response import HttpResponseBase

from addcom.accounts.access import Request
from addcom.core import lists
from addcom.market.models import UnitVersion
from addcom.market.models.registry import UnitVersionQuerySet
from addcom.market.rules.conditions import REGIONS, TECHNOLOGIES
from addcom.market.views.imports import DayFilter


class UnitFilters(django_filters.FilterSet):
    region = django_filters.ChoiceFilter(empty_label="Any", choices=[(name, name) for name in REGIONS])
    technology = django_filters.ChoiceFilter(
        empty_label="Any", choices=[(name, name) for name in TECHNOLOGIES]
    )
    day = DayFilter(label="As on", method="on_day")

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


def unit_list(request: Request) -> HttpResponseBase:
    units = UnitVersion.objects.visible_to(request.user).select_related("participant")
    rows = units.annotate(
        size=Cast(NullIf("capacity_mw", Value("")), FloatField()),  # Only to sort by.
        since=Case(When(first_day__gt=UnitVersion.EVER, then=F("first_day"))),
        until=Case(When(last_day__lt=UnitVersion.FOREVER, then=F("last_day"))),
    )
    return lists.list_page(
        request,
        rows.order_by("unit", "first_day"),
        UnitTable,
        title="Units",
        lead="A unit whose owner, capacity or technology has changed has a row for each stretch of days.",
        search=["unit", "participant__code", "system"],
        filters=UnitFilters,
        empty="No unit is registered yet. Upload the registered capacity file, or a Units file."
        if request.user.is_operator
        else "No unit is registered to you yet. Ask the Market Operator to load your units.",
    )
