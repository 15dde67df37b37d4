"""The pages of significant events."""

import django_filters
import django_tables2 as tables
from django.forms import Form
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.compliance import forms
from addcom.compliance.models import SignificantEvent
from addcom.compliance.services import events
from addcom.core import clock, files, lists
from addcom.core.forms import Cleaned
from addcom.core.templatetags import ui
from addcom.core.web import bound, form_page

Status = SignificantEvent.Status


class EventTable(tables.Table):
    event = lists.Column(
        accessor="reference",
        verbose_name="Event",
        order_by="pk",
        linkify=True,
        attrs={"td": {"class": "nowrap"}},
    )
    status = lists.BadgeColumn()
    unit = lists.Column()
    reason = lists.Column("Kind")
    start = lists.DayColumn("From")
    end = lists.DayColumn("To")
    report_due = lists.Column("Report due")

    def render_reason(self, record: SignificantEvent) -> str:
        return "Outage" if record.reason == "d" else "Calamity"

    def render_report_due(self, record: SignificantEvent) -> str:
        if record.status == Status.NOTIFIED:
            return ui.due(record.report_due)
        return f"{ui.day(record.report_due)}, sent late" if record.late else ui.day(record.report_due)


class EventFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Status.choices, empty_label="Any")


def own(request: Request, pk: int) -> SignificantEvent:
    return get_object_or_404(SignificantEvent.objects.visible_to(request.user), pk=pk)


def event_list(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        SignificantEvent.objects.visible_to(request.user).order_by("-pk"),
        EventTable,
        title="Significant events",
        lead="Outages and natural calamities. Once staff accept one, its intervals are not scored.",
        search=["unit", "participant__code", "description"],
        filters=EventFilter,
        empty="There is none. A generator gives notice here as soon as it knows of an event.",
        template="compliance/events.html",
    )


@roles(Role.PARTICIPANT)
def notice(request: Request) -> HttpResponse:
    initial = {"unit": request.GET.get("unit"), "start": clock.now()}
    return form_page(
        request,
        forms.NoticeForm(request.user, initial=initial, **bound(request)),
        lambda data: events.give_notice(request.user, **data),
        title="Give notice of a significant event",
        lead="A written report follows, by the end of the trading day after the event begins (FASMD 3.4.2). "
        "Tell the System Operator as well: this notice reaches only the Market Operator.",
        button="Give notice",
        back=reverse("significant_events"),
        done="Notice is given. Next, send the written report.",
    )


def event_page(request: Request, pk: int) -> HttpResponse:
    """The participant reports here, and staff decide."""
    event, user = own(request, pk), request.user
    terms = {name: getattr(event, name) for name in ("reason", "start", "end")}
    if user.is_operator:
        form: Form = forms.DecisionForm(initial=terms, **bound(request))
    else:
        form = forms.WrittenReportForm(**bound(request))

    def act(data: Cleaned) -> SignificantEvent:
        if not user.is_operator:
            return events.send_report(user, pk, data["text"], data["attached"])
        if "reject" in request.POST:
            return events.reject(user, pk, data["note"])
        return events.accept(user, pk, **data)

    def standing() -> object:
        return events.terms(own(request, pk)), audit.history(event, user).count()

    deciding = user.role == Role.STAFF and event.status != Status.WITHDRAWN
    return form_page(
        request,
        form,
        act,
        title=f"Significant event {event}",
        button="",
        back=reverse("significant_events"),
        done="The decision is recorded." if user.is_operator else "Your report is received.",
        shown=standing if user.role == Role.STAFF else None,
        template="compliance/event.html",
        event=event,
        begun=event.start <= clock.now(),
        may_report=not user.is_operator and event.status in events.UNDECIDED,
        may_accept=deciding and event.reported_at is not None,
        may_reject=deciding and event.status != Status.REJECTED,
        deadline=events.report_deadline(event.start),
        entries=audit.history(event, user),
    )


@roles(Role.PARTICIPANT)
def withdraw(request: Request, pk: int) -> HttpResponse:
    event = own(request, pk)
    return form_page(
        request,
        forms.ReasonForm(**bound(request)),
        lambda data: events.withdraw(request.user, pk, data["reason"]),
        title=f"Withdraw {event}",
        lead="For an event that did not happen, or a notice that was wrong. Its intervals will count.",
        button="Withdraw it",
        back=event.get_absolute_url(),
    )


def attachment(request: Request, pk: int, attachment_id: int) -> FileResponse:
    found = get_object_or_404(own(request, pk).attachments, pk=attachment_id)
    return files.attachment(found.file, found.name)
