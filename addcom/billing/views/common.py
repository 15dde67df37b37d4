"""What billing's pages share."""

from typing import Any

import django_filters
from django.http import Http404

from addcom.billing.rules import categories
from addcom.billing.services.exports import statement_files
from addcom.core import lists

NOWRAP = {"td": {"class": "nowrap"}}


class CategoryColumn(lists.Column):
    """A category in words, with the manual's letter. An export has the letter alone."""

    def render(self, value: str) -> str:
        return f"{categories.NAMES[value]} ({value})"


def code_column(*label: str, **options: Any) -> lists.Column:
    """A number or a period, which must not break at its hyphens."""
    return lists.Column(*label, attrs=NOWRAP, **options)


def period_filter(field: str) -> django_filters.CharFilter:
    return django_filters.CharFilter(field, "startswith", label="Period (YYYY-MM)")


def known_format(kind: str) -> str:
    if kind not in statement_files.FORMATS:
        raise Http404
    return kind
