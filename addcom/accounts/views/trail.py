"""The whole audit trail, for an administrator."""

import django_filters
import django_tables2 as tables
from django.http.response import HttpResponseBase

from addcom.accounts.access import Request, roles
from addcom.accounts.models import AuditEntry, Role
from addcom.accounts.views import PROSE
from addcom.core import lists


class EntryTable(tables.Table):
    id = lists.NumberColumn("No.")
    at = lists.DayColumn("When")
    actor = lists.Column("Who", default="Addcom")
    subject = lists.Column("About")
    text = lists.Column("What", orderable=False, attrs=PROSE)
    reason = lists.Column(orderable=False, attrs=PROSE)
    hash = lists.Column(orderable=False, attrs={"td": {"class": "hash nowrap"}})

    def render_hash(self, value: str) -> str:
        return value[:8]

    def value_hash(self, value: str) -> str:
        return value


class EntryFilter(django_filters.FilterSet):
    actor = django_filters.CharFilter(lookup_expr="iexact", label="Who")
    since = lists.DayFilter("at", "date__gte", label="From")
    until = lists.DayFilter("at", "date__lte", label="To")


@roles(Role.ADMIN)
def audit_trail(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        AuditEntry.objects.defer("data").order_by("-pk"),
        EntryTable,
        title="Audit trail",
        lead="Every act, newest first. Each entry's hash covers the one before, and none can be changed.",
        search=["text", "reason", "subject", "actor", "action"],
        filters=EntryFilter,
        empty="Nothing has been done yet.",
    )
