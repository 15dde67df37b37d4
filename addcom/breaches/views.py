"""The administrator's breach register."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.breaches import services
from addcom.breaches.models import Breach, Party
from addcom.core import lists
from addcom.core.forms import TextField
from addcom.core.web import bound, form_page


class BreachTable(tables.Table):
    due = lists.DayColumn("Was due")
    step = lists.Column(linkify=True)
    party = lists.Column("Whose")
    summary = lists.Column("What happened", orderable=False)
    clause = lists.Column(attrs={"td": {"class": "nowrap"}})
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    amount = lists.MoneyColumn("At stake")
    holder = lists.Column("Held by")
    status = lists.BadgeColumn(order_by="closed_at")


class BreachFilter(django_filters.FilterSet):
    party = django_filters.ChoiceFilter(label="Whose", choices=Party.choices, empty_label="Anyone's")
    since = lists.DayFilter("due", "gte", label="Due from")
    until = lists.DayFilter("due", "lte", label="Due to")
    status = lists.DefaultFilter(
        label="Status", choices=[("closed", "Closed"), ("all", "Any")], empty_label="Open"
    )

    def filter_queryset(self, queryset: QuerySet[Breach]) -> QuerySet[Breach]:
        found, status = super().filter_queryset(queryset), self.form.cleaned_data.get("status")
        return found if status == "all" else found.filter(closed_at__isnull=not status)


class NoteForm(forms.Form):
    note = TextField(help_text="What caused it, and what was done.")


@roles(Role.ADMIN)
def register(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Breach.objects.select_related("participant").order_by("-due", "-pk"),
        BreachTable,
        title="Breach register",
        lead="Every missed deadline, and whose it was. Open one to annotate or close it.",
        search=["summary", "step", "holder", "participant__code"],
        filters=BreachFilter,
        empty="No breach is open. A missed deadline is entered here as soon as it passes.",
        always_filter=True,
    )


@roles(Role.ADMIN)
def breach(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(Breach, pk=pk)

    def annotate(data: dict[str, Any]) -> None:
        services.annotate(request.user, found, data["note"], close="close" in request.POST)

    return form_page(
        request,
        NoteForm(**bound(request)),
        annotate,
        title=f"Missed deadline: {found.step.lower()}",
        button="Add the note",
        back=found.get_absolute_url(),
        template="breaches/breach.html",
        breach=found,
        entries=audit.history(found, request.user),
    )
