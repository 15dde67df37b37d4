"""What billing's pages share."""

from typing import Any

import django_filters
from django.http import Http404
from django.utils.html import format_html, format_html_join

from addcom.billing.services import statement_files
from addcom.core import lists
from addcom.core.templatetags.ui import term
from addcom.market.rules.conditions import CATEGORY

NOWRAP = {"td": {"class": "nowrap"}}


class CategoryColumn(lists.Column):
    """A category's letter, with the conditions that it stands for."""

    def render(self, value: str) -> str:
        conditions = format_html_join(
            ", ", "{}", ([term(c)] for c, letter in CATEGORY.items() if letter == value)
        )
        return format_html('<span class="nowrap">{} <span class="hint">{}</span></span>', value, conditions)


def code_column(*label: str, **options: Any) -> lists.Column:
    """A number or a period, which must not break at its hyphens."""
    return lists.Column(*label, attrs=NOWRAP, **options)


def period_filter(field: str) -> django_filters.CharFilter:
    return django_filters.CharFilter(field, "startswith", label="Period (YYYY-MM)")


def known_format(kind: str) -> str:
    if kind not in statement_files.FORMATS:
        raise Http404
    return kind
