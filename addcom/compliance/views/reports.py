"""Preparing, reading and issuing reports, and the public pages of the annual ones."""

from collections.abc import Callable
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms as django_forms
from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.compliance import forms
from addcom.compliance.models import Report, Transition
from addcom.compliance.rules.accuracy import APPLIES
from addcom.compliance.rules.years import year_of
from addcom.compliance.services.reports import duties, issuing, report_files, revisions
from addcom.compliance.services.scoring import fleet
from addcom.core import jobs, lists
from addcom.core.errors import Unavailable
from addcom.core.models import Job
from addcom.core.web import bound, form_page
from addcom.market import current

operators = roles(Role.STAFF, Role.ADMIN)


class ReportTable(tables.Table):
    report = lists.Column(accessor="reference", verbose_name="Report", order_by="pk", linkify=True)
    kind = lists.Column()
    subject = lists.Column("For")
    version = lists.NumberColumn()
    state = lists.BadgeColumn()
    issued_at = lists.DayColumn("Issued")


class ReportFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(label="Kind", choices=Report.Kind.choices, empty_label="Any")
    state = django_filters.ChoiceFilter(label="State", choices=Report.State.choices, empty_label="Any")


@operators
def report_list(request: Request) -> HttpResponseBase:
    final = issuing.final_period()
    return lists.list_page(
        request,
        Report.objects.visible_to(request.user).defer("parts").order_by("-pk"),
        ReportTable,
        title="Forecast accuracy reports",
        lead="For the PEM Board and the Department of Energy. An issued report never changes.",
        search=["subject", "kind", "remarks"],
        filters=ReportFilter,
        empty="There is none yet. Start with the monthly status, once a period has its final statement.",
        template="compliance/reports.html",
        owed=list(duties.owed()),
        would_change=[(report, revisions.describe(changes)) for report, changes in revisions.would_change()],
        final=final,
        status_owed=final and not Report.objects.issued().filter(kind="monthly", subject=final).exists(),
    )


def _prepare(
    request: Request, form: django_forms.Form, act: Callable[[Any], Report], title: str, lead: str
) -> HttpResponse:
    back = reverse("accuracy_reports")
    return form_page(request, form, act, title=title, lead=lead, button="Prepare a draft", back=back)


@roles(Role.STAFF)
def final_statement(request: Request) -> HttpResponse:
    return form_page(
        request,
        forms.FinalStatementForm(initial={"period": issuing.final_period()}, **bound(request)),
        lambda data: issuing.mark_final(request.user, data["period"]),
        title="Record the latest final statement",
        lead="Which is the latest billing period whose final settlement statement has been issued? "
        "The monthly status runs to its end (FASMD 4.4.2).",
        button="Record it",
        back=reverse("accuracy_reports"),
    )


@roles(Role.STAFF)
def prepare_monthly(request: Request) -> HttpResponse:
    initial = {"period": issuing.final_period(), **request.GET.dict()}
    return _prepare(
        request,
        forms.MonthlyForm(initial=initial, **bound(request)),
        lambda data: issuing.prepare_monthly(request.user, **data),
        "Prepare the monthly status",
        "It runs from the year's start to the end of the period (FASMD 4.4.2). Choosing a later period than "
        "the last also records that it has its final statement.",
    )


@roles(Role.STAFF)
def prepare_annual(request: Request) -> HttpResponse:
    return _prepare(
        request,
        forms.AnnualForm(initial=request.GET.dict(), **bound(request)),
        lambda data: issuing.prepare_annual(request.user, **data),
        "Prepare the annual report",
        "You can read the draft first. Once you issue it, it is public (FASMD 3.1.2).",
    )


@roles(Role.STAFF)
def prepare_transition(request: Request, pk: int) -> HttpResponse:
    period = get_object_or_404(Transition.objects.current(), pk=pk)
    standards = fleet.standards(year_of(period.first_day), current.rulebook())
    form = forms.ProposalForm(standards, initial=request.GET.dict(), **bound(request))
    return _prepare(
        request,
        form,
        lambda data: issuing.prepare_transition(request.user, period, form.standards(), data["remarks"]),
        "Prepare the transition report",
        f"Compliance from {period}, and the standards that you propose for afterwards (FASMD 4.5.3).",
    )


def _again(report: Report) -> str:
    """Where to prepare this report afresh. A draft hands on what was typed for it."""
    kept = {"remarks": report.remarks[:1000]} if report.state != Report.State.ISSUED else {}
    if report.kind == Report.Kind.MONTHLY:
        return reverse("prepare_monthly_report", query={"period": report.subject, **kept})
    if report.kind == Report.Kind.ANNUAL:
        return reverse("prepare_annual_report", query={"year": report.subject, **kept})
    limits = {f"{figure}_{name}": v for name, pair in report.proposed.items() for figure, v in pair.items()}
    periods = [t.pk for t in Transition.objects.current() if duties.subject_of(t) == report.subject]
    return reverse("prepare_transition_report", args=periods, query=limits | kept) if periods else ""


def _context(report: Report) -> dict[str, Any]:
    versions = Report.objects.issued().filter(kind=report.kind, subject=report.subject).defer("parts")
    return {
        **report_files.contents(report),
        "newer": versions.filter(version__gt=report.version).order_by("version").last(),
    }


def _against_today(report: Report) -> dict[str, Any]:
    """What would change in the version in force, or that this is still to be worked out."""
    if not Report.objects.in_force().filter(pk=report.pk).exists():
        return {}
    try:
        changes = revisions.changes_in(report)
    except Unavailable:
        changes = None
    if changes is None:
        revisions.compare_issued.delay_on_commit()
        return {"not_compared": True}
    return {"changes": changes, "changes_in_words": revisions.describe(changes)} if changes else {}


@operators
def report_page(request: Request, pk: int) -> HttpResponse:
    report = get_object_or_404(Report.objects.visible_to(request.user), pk=pk)
    failed = jobs.failure(issuing.fill, report_id=pk)
    failure = failed.explanation if failed and failed.state == Job.State.FAILED else ""
    if request.headers.get("HX-Request"):
        waiting = report.state == Report.State.PREPARING and not failure
        return HttpResponse(status=204) if waiting else HttpResponseClientRefresh()
    return form_page(
        request,
        django_forms.Form(**bound(request)),
        lambda _: issuing.issue(request.user, pk),
        title=str(report),
        button="Issue it",
        back=reverse("accuracy_reports"),
        done="The report is issued.",
        template="compliance/report.html",
        failure=failure,
        outdated=report.state == Report.State.DRAFT and issuing.outdated(report),
        again=_again(report),
        entries=audit.history(report, request.user),
        **_against_today(report),
        **_context(report),
    )


@operators
def download(request: Request, pk: int, suffix: str) -> FileResponse:
    return issuing.download(get_object_or_404(Report.objects.visible_to(request.user), pk=pk), suffix)


class PublishedTable(tables.Table):
    subject = lists.Column("Year", linkify=lambda record: record.public_url)
    version = lists.NumberColumn()
    issued_at = lists.DayColumn("Issued")
    remarks = lists.Column()


@login_not_required
def published_list(request: HttpRequest) -> HttpResponseBase:
    return lists.list_page(
        request,
        Report.objects.public().defer("parts").order_by("-subject", "-version"),
        PublishedTable,
        title="Annual forecast accuracy reports",
        lead=f"How each must-dispatch generating unit met the standards. {APPLIES}",
        search=["subject", "remarks"],
        empty="None has been issued yet. A year ends on 25 December, and its report follows.",
    )


def _published(year: int, version: int) -> Report:
    return get_object_or_404(Report.objects.public(), subject=str(year), version=version)


@login_not_required
def published(request: HttpRequest, year: int, version: int) -> HttpResponse:
    title = f"Forecast accuracy: annual report, {year}"
    return render(
        request, "compliance/published.html", {"title": title, **_context(_published(year, version))}
    )


@login_not_required
def published_download(request: HttpRequest, year: int, version: int, suffix: str) -> FileResponse:
    return issuing.download(_published(year, version), suffix)
