"""The one list page: search, filters kept in the URL, sorting, paging and export."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.text import slugify
from django_filters import ChoiceFilter, DateFilter, FilterSet

from addcom.core import exports, files
from addcom.core.forms import DayField
from addcom.core.numbers import peso
from addcom.core.templatetags import ui

PAGE_SIZE = 25
NUMERIC = {"th": {"class": "num"}, "td": {"class": "num"}}
PROSE = {"td": {"class": "prose"}}  # For a column of users' own words, which may break anywhere.


class Column(tables.Column):
    """Exports the plain value, whatever `render` makes of it. A `meaning` is printed under the list."""

    def __init__(self, *args: Any, meaning: str = "", **options: Any) -> None:
        super().__init__(*args, **options)
        self.meaning = meaning

    def value(self, value: Any) -> Any:
        return value


class NumberColumn(Column):
    def __init__(self, *args: Any, places: int = 0, **options: Any) -> None:
        super().__init__(*args, attrs=NUMERIC, **options)
        self.places = places

    def render(self, value: Decimal) -> str:
        return ui.number(value, self.places)


class MoneyColumn(NumberColumn):
    def render(self, value: Decimal) -> str:
        return peso(value)


class DayColumn(Column):
    """A date, or a date with its time."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, attrs={"td": {"class": "nowrap"}}, **options)

    def render(self, value: date) -> str:
        return ui.moment(value) if isinstance(value, datetime) else ui.day(value)


class BadgeColumn(Column):
    """A state, coloured by the record's `tone`: good, warn, bad, info or empty."""

    def render(self, value: str, record: Any) -> str:
        return ui.badge(value, record["tone"] if isinstance(record, dict) else record.tone)


class DayFilter(DateFilter):
    field_class = DayField


class DefaultFilter(ChoiceFilter):
    """A choice whose empty value also narrows the list, so the set's `filter_queryset` applies it."""

    def filter(self, qs: Any, value: Any) -> Any:
        return qs


def _holds(row: object, fields: Sequence[str], word: str) -> bool:
    return any(word.lower() in str(tables.A(field).resolve(row)).lower() for field in fields)


def matching(rows: Any, fields: Sequence[str], text: str) -> Any:
    for word in text.replace("\0", "")[:200].split()[:8]:
        if isinstance(rows, QuerySet):
            anywhere = Q()
            for field in fields:
                anywhere |= Q(**{f"{field}__icontains": word})
            rows = rows.filter(anywhere)
        else:
            rows = [row for row in rows if _holds(row, fields, word)]
    return rows


def list_page(
    request: HttpRequest,
    rows: QuerySet[Any] | Sequence[Any],
    table: type[tables.Table],
    *,
    title: str,
    search: Sequence[str],
    empty: str,
    filters: type[FilterSet] | None = None,
    template: str = "list.html",
    **context: Any,
) -> HttpResponseBase:
    """`empty` says what to do next when there is nothing at all. Templates extend list.html.

    A `kept` dict names parameters of the page itself that the filter form must carry along.
    """
    text = request.GET.get("q", "")
    if filters is not None:
        filterset = filters(request.GET, queryset=rows, request=request)
        rows, context["filter_form"] = filterset.qs, filterset.form
    shown = table(matching(rows, search, text))
    tables.RequestConfig(request, paginate=False).configure(shown)
    kind = request.GET.get("export")
    if kind in exports.WRITERS:
        columns = [column for column in shown.columns if not column.column.exclude_from_export]
        for column in columns:  # Left alone, django-tables2 exports the HTML of a `render_` method.
            column.value = getattr(shown, f"value_{column.name}", column.column.value)
        header = [str(column.header) for column in columns]
        values = ([row.get_cell_value(column.name) for column in columns] for row in shown.rows)
        return files.attachment(exports.WRITERS[kind](header, values), f"{slugify(title)}.{kind}")
    shown.paginator = Paginator(shown.rows, PAGE_SIZE)
    shown.page = shown.paginator.get_page(request.GET.get("page"))
    narrowed = any(value for name, value in request.GET.items() if name not in ("page", "sort"))
    page = {"title": title, "table": shown, "q": text, "empty": empty, "narrowed": narrowed}
    page["explained"] = [column for column in shown.columns if getattr(column.column, "meaning", "")]
    return render(request, template, {**page, **context})
