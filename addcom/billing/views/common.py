"""What billing's pages share."""

from typing import Any

import django_filters
from django.http import Http404

from addcom.billing.rules.queue import CATEGORIES
from addcom.billing.services import statement_files
from addcom.core import lists


class CategoryColumn(lists.Column):
    """A category in words, with the manual's letter. An export has the letter alone."""

    def render(self, value: str) -> str:
        return f"{CATEGORIES[value]} ({value})"


def code_column(*label: str, **options: Any) -> lists.Column:
    """Make a column for a number or a period, which must not break at its hyphens."""
    return lists.Column(*label, attrs={"td": {"class": "nowrap"}}, **options)


def period_filter(field: str) -> django_filters.CharFilter:
    return django_filters.CharFilter(field, "startswith", label="Period (YYYY-MM)")


def known_format(kind: str, *more: str) -> str:
    if kind not in (*statement_files.FORMATS, *more):
        raise Http404
    return kind
