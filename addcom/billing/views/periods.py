"""Billing periods: the list, a preview, issuing, and what was issued."""

from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, Sum
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.billing.models import Run
from addcom.billing.rules import dates
from addcom.billing.services.exports import journal
from addcom.billing.services.periods import inputs, issuing, planning, preview
from addcom.billing.services.periods.backlog import Backlog, last_issued
from addcom.billing.views.common import CategoryColumn, code_column
from addcom.core import clock, exports, files, jobs, lists, market_operator
from addcom.core.errors import Invalid
from addcom.core.models import Job
from addcom.market import current
from addcom.market.rules.intervals import period_days, shift_period

TONES = {"Starts": "good", "Continues": "info", "Credits": "", "Waits": "warn"}


class RunTable(tables.Table):
    period = code_column(linkify=True)
    issued_at = lists.DayColumn("Issued")
    due = lists.DayColumn()
    count = lists.NumberColumn("Statements and credit notes")
    amount = lists.MoneyColumn("Billed, less credits")
    paid = lists.MoneyColumn("Collected")
    balance = lists.MoneyColumn("Left to collect")


class RecoveryTable(tables.Table):
    claimant = lists.Column()
    category = CategoryColumn()
    claim_period = code_column("Period of the claims")
    status = lists.BadgeColumn()
    amount = lists.MoneyColumn()
    note = lists.Column("Detail", orderable=False)


class MemberTable(tables.Table):
    member = lists.Column()
    lines = lists.NumberColumn()
    amount = lists.MoneyColumn()


@roles(Role.STAFF, Role.ADMIN)
def periods(request: Request) -> HttpResponseBase:
    runs = Run.objects.annotate(
        count=Count("statements"), paid=Sum("statements__paid"), balance=Sum("statements__balance")
    )
    backlog, ended = Backlog.read(), dates.last_ended(clock.today())
    upcoming = backlog.first_open
    if not upcoming and issuing.claims_of_nothing(ended):
        upcoming = ended
    return lists.list_page(
        request,
        runs.order_by("-period"),
        RunTable,
        title="Billing periods",
        lead="A period runs from the 26th to the 25th. Staff issue its statements after it ends.",
        search=["period"],
        empty="No period has been issued yet. A claim is first billed in the period after its approval.",
        template="billing/periods.html",
        upcoming=upcoming,
        upcoming_ends=upcoming and dates.last_day(upcoming),
        has_ended=upcoming <= ended,
    )


def _about(period: str) -> dict[str, Any]:
    try:
        first, last = period_days(period)
    except Invalid:
        raise Http404 from None
    return {
        "period": period,
        "title": f"Billing period {period}",
        "first": first,
        "last": last,
        "has_ended": last < clock.today(),
        "following": shift_period(period, 1),
    }


def _recoveries(request: Request, rows: list[planning.RecoveryRow], **context: Any) -> HttpResponseBase:
    shown = [{**row, "amount": Decimal(row["amount"]), "tone": TONES[row["status"]]} for row in rows]
    return lists.list_page(
        request,
        sorted(shown, key=lambda row: row["status"] != "Waits"),
        RecoveryTable,
        search=["claimant", "claim_period", "status"],
        empty="No approved claim is waiting to be billed.",
        template="billing/period.html",
        waits=sum(row["status"] == "Waits" for row in rows),
        **context,
    )


@roles(Role.STAFF, Role.ADMIN)
def period(request: Request, period: str, by_member: bool = False) -> HttpResponseBase:
    context = _about(period)
    if run := Run.objects.filter(period=period).first():
        sums = run.statements.aggregate(count=Count("pk"), paid=Sum("paid"), balance=Sum("balance"))
        context["unmailed"] = run.statements.filter(to_mail=True).count()
        return _recoveries(request, run.recoveries, run=run, sums=sums, **context)
    job = issuing.last_job(period)
    if job and job.state in jobs.UNFINISHED:
        return render(request, "billing/issuing.html", {**context, "job": job})
    if period < (last := last_issued()):
        return render(request, "billing/closed.html", {**context, "issued": last})
    if not (request.GET or "HX-Request" in request.headers) and preview.is_slow(period):
        return render(request, "billing/calculating.html", context)
    try:
        found = preview.of(period)
    except planning.OutOfOrder as refusal:
        return render(request, "billing/closed.html", {**context, "earlier": refusal.earlier})
    context |= {
        "preview": found,
        "failure": job.error if job and job.state == Job.State.FAILED else "",
        "due": dates.due_date(period, current.rulebook()),
        "of_nothing": len(issuing.claims_of_nothing(period)),
        "by_member": by_member,
        "has_instalments": any(row["status"] == "Continues" for row in found.recoveries),
        "operator": market_operator.details(),
        "caution": any(row["status"] == "Starts" for row in found.recoveries) and inputs.caution(period),
    }
    if not by_member:
        return _recoveries(request, found.recoveries, **context)
    return lists.list_page(
        request,
        found.members,
        MemberTable,
        search=["member"],
        empty="No member would be billed.",
        template="billing/period.html",
        waits=sum(row["status"] == "Waits" for row in found.recoveries),
        **context,
    )


@roles(Role.STAFF, Role.ADMIN)
def preview_lines(request: Request, period: str) -> HttpResponseBase:
    _about(period)
    if Run.objects.filter(period=period).exists():
        return redirect("billing_period", period)
    return files.attachment(
        exports.as_csv(preview.LINE_COLUMNS, preview.lines(period)), f"preview-{period}.csv"
    )


@roles(Role.STAFF, Role.ADMIN)
def download_journal(request: Request, period: str, kind: str) -> HttpResponseBase:
    if kind not in exports.WRITERS or not Run.objects.filter(period=period).exists():
        raise Http404
    content = exports.WRITERS[kind](journal.COLUMNS, journal.of_period(period))
    return files.attachment(content, f"journal-{period}.{kind}")


@roles(Role.STAFF)
@require_POST
def issue(request: Request, period: str) -> HttpResponse:
    _about(period)
    if Run.objects.filter(period=period).exists():
        messages.info(request, "This period had already been issued. Nothing more was billed.")
    else:
        issuing.request(request.user, period, request.POST.get("previewed", "").replace("\0", "")[:64])
    return redirect("billing_period", period)


@roles(Role.STAFF, Role.ADMIN)
def progress(request: Request, period: str) -> HttpResponse:
    _about(period)
    job = issuing.last_job(period)
    if job and job.state in jobs.UNFINISHED and not Run.objects.filter(period=period).exists():
        return render(request, "billing/progress.html", {"job": job, "period": period})
    return HttpResponse(headers={"HX-Refresh": "true"})
