"""What the pages share: the choice of a year, and filters over lists that are not querysets."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, TypedDict

import django_tables2 as tables
from django import forms
from django.http import Http404
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request
from addcom.compliance.rules import diagnosis, years
from addcom.compliance.rules.accuracy import APPLIES, meets, printed
from addcom.compliance.services.scoring import results
from addcom.core import clock, lists
from addcom.core.errors import Invalid
from addcom.core.forms import Cleaned
from addcom.core.templatetags import ui
from addcom.market.rules.intervals import YEARS


class YearContext(TypedDict):
    year: int
    first_day: date
    last_day: date
    years: list[int]
    applies: str


def year_context(year: int) -> YearContext:
    if year not in YEARS:
        raise Http404
    first_day, last_day = years.year_days(year)
    offered = sorted({*results.years_with_data(), years.year_of(clock.today()), year}, reverse=True)
    return {"year": year, "first_day": first_day, "last_day": last_day, "years": offered, "applies": APPLIES}


def asked_year(request: Request) -> int:
    text = request.GET.get("year", "")
    if text and text not in map(str, YEARS):
        raise Invalid(f"The year must be from {YEARS[0]} to {YEARS[-1]}.")
    return int(text) if text else results.year_that_matters(request.user)


def choice(label: str, options: Iterable[tuple[str, str]], blank: str = "Any") -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=[("", blank), *options], required=False)


def filters(request: Request, **fields: forms.Field) -> tuple[forms.Form, Cleaned]:
    """A form for `list_page` to show, and the values that were validly chosen in it."""
    form = forms.Form(request.GET)
    form.fields.update(fields)
    form.is_valid()
    return form, {name: value for name, value in form.cleaned_data.items() if value}


def with_hint(text: str, hint: str) -> str:
    return format_html('{} <span class="hint block">{}</span>', text, hint) if hint else text


def figure(value: Decimal, limit: Decimal) -> str:
    """A MAPE or Perc95, with how far it is from its limit."""
    style = "hint" if meets(value, limit) else "hint over"
    return format_html(
        '{}% <span class="{} block">{}</span>', ui.number(value, 2), style, diagnosis.margin(value, limit)
    )


class FigureColumn(lists.NumberColumn):
    """Its limit comes from the row's `standard`."""

    def render(self, value: Any, record: Any, bound_column: Any) -> str:  # type: ignore[override]
        return figure(value, getattr(record["standard"], bound_column.name))

    def value(self, value: Any) -> Any:
        return printed(value)


class UnitTable(tables.Table):
    """Rows are dicts, with a score's fields and its `year`."""

    unit = lists.Column()
    participant = lists.Column()
    technology = lists.Column(attrs={"td": {"class": "nowrap"}})
    mape = FigureColumn(
        "MAPE", meaning="The mean gap between projected and metered energy, as a share of capacity."
    )
    perc95 = FigureColumn("Perc95", meaning="The gap that 95% of the intervals stay within.")

    def render_unit(self, value: str, record: Mapping[str, Any]) -> str:
        return format_html(
            '<a href="{}">{}</a>', reverse("accuracy_unit", args=[record["year"], value]), value
        )
