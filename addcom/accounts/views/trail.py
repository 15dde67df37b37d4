"""The whole audit trail, for administrators and auditors."""

from functools import cached_property

import django_filters
import django_tables2 as tables
from django.db.models import Model
from django.http.response import HttpResponseBase
from django.utils.html import format_html
from django.utils.text import capfirst

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import AuditEntry, Role
from addcom.core import lists


class EntryTable(tables.Table):
    id = lists.NumberColumn("No.")
    at = lists.DayColumn("When")
    actor = lists.Column("Who", default="Addcom")
    subject = lists.Column("About", attrs={"td": {"class": "subject"}})
    text = lists.Column("What", orderable=False, attrs=lists.PROSE)
    reason = lists.Column(orderable=False, attrs=lists.PROSE)
    hash = lists.Column(orderable=False, attrs={"td": {"class": "hash nowrap"}})

    @cached_property
    def subjects(self) -> dict[str, Model]:
        return audit.subjects(row.record.subject for row in self.paginated_rows)

    def render_subject(self, value: str) -> str:
        found = self.subjects.get(value)
        if found is None:
            return capfirst(value.replace(":", " ").replace("_", " "))
        has_a_name = type(found).__str__ is not Model.__str__
        name = str(found) if has_a_name else f"{capfirst(found._meta.verbose_name)} {found.pk}"
        url = found.get_absolute_url() if hasattr(found, "get_absolute_url") else ""
        return format_html('<a href="{}">{}</a>', url, name) if url else name

    def render_hash(self, value: str) -> str:
        return value[:8]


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
