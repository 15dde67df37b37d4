"""What billing's pages share."""

from typing import Any

import django_filters
from django.http import Http404

from addcom.billing.services import papers
from addcom.core import lists

NOWRAP = {"td": {"class": "nowrap"}}


def code_column(*label: str, **options: Any) -> lists.Column:
    """A number or a period, which must not break at its hyphens."""
    return lists.Column(*label, attrs=NOWRAP, **options)


def period_filter(field: str) -> django_filters.CharFilter:
    return django_filters.CharFilter(field, "startswith", label="Period (YYYY-MM)")


def known_format(kind: str) -> str:
    if kind not in papers.FORMATS:
        raise Http404
    return kind
