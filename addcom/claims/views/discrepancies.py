"""The pages of discrepancy reports."""

import django_filters
import django_tables2 as tables
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.filing import DiscrepancyForm, SettleDiscrepancyForm
from addcom.claims.models import Discrepancy
from addcom.claims.services.filing import discrepancies
from addcom.claims.views.common import ConditionColumn, count_url, due_link
from addcom.core import lists, receipts
from addcom.core.errors import Invalid
from addcom.core.forms import Cleaned, fingerprint
from addcom.core.manila import day_of
from addcom.core.templatetags import ui
from addcom.core.web import bound, form_page
from addcom.market import current
from addcom.market.rules.intervals import end_time, trading_day


class DiscrepancyTable(tables.Table):
    report = lists.Column(accessor="reference", verbose_name="Report", order_by="pk", linkify=True)
    status = lists.BadgeColumn()
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    unit = lists.Column()
    when = lists.Column("Intervals", order_by="first")
    condition = ConditionColumn()
    reconcile_due = lists.Column("Reconcile by")

    def render_reconcile_due(self, record: Discrepancy) -> str:
        if record.status != Discrepancy.Status.REPORTED:
            return ui.day(record.reconcile_due)
        url = count_url("discrepancy_reconcile", day_of(record.reported_at), trading_day(record.first))
        return due_link(record.reconcile_due, url)


class DiscrepancyFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(
        label="Status", choices=Discrepancy.Status.choices, empty_label="Any"
    )


def discrepancy_list(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Discrepancy.objects.visible_to(request.user).select_related("participant").order_by("-pk"),
        DiscrepancyTable,
        title="Discrepancies",
        lead="Where the System Operator's report misses or misstates a unit's intervals.",
        search=["unit", "participant__code"],
        filters=DiscrepancyFilter,
        empty="None has been reported. A generator reports one here, soon after the "
        "System Operator publishes.",
        template="claims/discrepancies.html",
    )


@roles(Role.PARTICIPANT)
def report(request: Request) -> HttpResponse:
    form = DiscrepancyForm(request.user, **bound(request))
    return form_page(
        request,
        form,
        lambda data: discrepancies.report(
            request.user, form.wanted(), data["instruction_mw"], data["published_on"], data["details"]
        ),
        title="Report a discrepancy",
        lead="This is not a claim, and does not stop a filing deadline. File for the intervals as well.",
        button="Report it",
        back=reverse("discrepancies"),
    )


@roles(Role.PARTICIPANT)
def correct(request: Request, pk: int) -> HttpResponse:
    reports = Discrepancy.objects.visible_to(request.user).filter(pk=pk)
    found = get_object_or_404(reports)
    times = {"first": end_time(found.first), "last": end_time(found.last)}
    form = DiscrepancyForm(request.user, initial={**reports.values().get(), **times}, **bound(request))
    form.fields["details"].label = "What you are correcting"
    return form_page(
        request,
        form,
        lambda data: discrepancies.correct(
            request.user, pk, form.wanted(), data["instruction_mw"], data["published_on"], data["details"]
        ),
        shown=lambda: reports.values(),
        title=f"Correct {found}",
        lead="It keeps the day on which you reported it. Staff are told of the correction.",
        button="Save the correction",
        back=found.get_absolute_url(),
    )


def discrepancy(request: Request, pk: int) -> HttpResponse:
    found, book = get_object_or_404(Discrepancy.objects.visible_to(request.user), pk=pk), current.rulebook()
    found.status = discrepancies.status_at(found, receipts.received_at())  # The sweep stores it.
    acts = {
        name: label
        for name, (role, label, leads_to) in discrepancies.ACTS.items()
        if role == request.user.role and found.status in leads_to
    }
    form = SettleDiscrepancyForm(initial={"instruction_mw": found.instruction_mw}, **bound(request))
    if "reconcile" not in acts:
        del form.fields["instruction_mw"]

    def act(data: Cleaned) -> Discrepancy:
        if (name := request.POST.get("act", "")) not in discrepancies.ACTS:
            raise Invalid("Choose one of the buttons.")
        return discrepancies.act(
            request.user, pk, name, data["reason"], data.get("instruction_mw"), request.POST.get("seen")
        )

    return form_page(
        request,
        form,
        act,
        title=f"Discrepancy {found}",
        button="",
        back=reverse("discrepancies"),
        template="claims/discrepancy.html",
        report=found,
        acts=acts,
        seen=fingerprint(discrepancies.terms_of(found)),
        report_deadline=discrepancies.report_deadline(found.published_on, found.first, book),
        reconcile_deadline=discrepancies.reconcile_deadline(found, book),
        entries=audit.history(found, request.user),
    )
