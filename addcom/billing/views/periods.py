"""Billing periods: the list, a preview, issuing, and what was issued, revised shares, and the payee."""

from dataclasses import asdict
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import Count, Sum
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, require, roles
from addcom.accounts.models import Role
from addcom.billing.forms import OperatorForm, ReasonForm
from addcom.billing.models import Correction, Recovery, Run
from addcom.billing.rules import dates
from addcom.billing.services import issuing, journal, operator_details, planning, reshares
from addcom.billing.services.backlog import Backlog, last_issued
from addcom.billing.views.common import CategoryColumn, code_column
from addcom.claims.services.workflow import revisions
from addcom.core import clock, exports, files, jobs, lists, market_operator
from addcom.core.errors import Invalid
from addcom.core.forms import Cleaned, attempt
from addcom.core.models import Job
from addcom.core.web import bound, form_page
from addcom.core.words import checked_text
from addcom.market import current
from addcom.market.rules.intervals import period_days, shift_period

TONES = {"Starts": "good", "Continues": "info", "Waits": "warn"}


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


class RevisedTable(tables.Table):
    claimant = lists.Column(
        accessor="participant__code", verbose_name="Claimant", linkify=("share_again", [tables.A("pk")])
    )
    category = CategoryColumn()
    claim_period = code_column("Period of the claims")
    first_period = code_column("First billed in")


class DifferenceTable(tables.Table):
    customer = lists.Column()
    before = lists.MoneyColumn("Bears now")
    after = lists.MoneyColumn("By today's consumption")
    difference = lists.MoneyColumn()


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
        revised=Recovery.objects.filter(is_revised=True).count(),
        corrections=Correction.objects.select_related("line__statement", "proposed_by"),
        proposal=operator_details.proposal(),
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
    shown = [{**row, "amount": Decimal(row["amount"]), "tone": TONES.get(row["status"], "")} for row in rows]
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
    revisions.compare_pending()
    context["as_is"] = as_is = "as_is" in request.GET
    if not (set(request.GET) - {"as_is"} or "HX-Request" in request.headers) and planning.is_slow(
        period, as_is
    ):
        return render(request, "billing/calculating.html", context)
    try:
        found = planning.preview(period, as_is)
    except planning.OutOfOrder as refusal:
        return render(request, "billing/closed.html", {**context, "earlier": refusal.earlier})
    context |= {
        "preview": found,
        "failure": job.error if job and job.state == Job.State.FAILED else "",
        "due": dates.due_date(period, current.rulebook(), clock.today()),
        "of_nothing": len(issuing.claims_of_nothing(period)),
        "by_member": by_member,
        "has_instalments": any(row["status"] == "Continues" for row in found.recoveries),
        "operator": market_operator.details(),
        "kept": {"as_is": 1} if as_is else {},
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
        exports.as_csv(planning.PREVIEW_COLUMNS, planning.preview_lines(period, "as_is" in request.GET)),
        f"preview-{period}.csv",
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
        needed = "Give a reason to pass over the missing consumption." if "as_is" in request.POST else ""
        as_is = checked_text(request.POST.get("as_is", ""), needed=needed)
        issuing.request(request.user, period, request.POST.get("previewed", "").replace("\0", "")[:64], as_is)
    return redirect("billing_period", period)


@roles(Role.STAFF, Role.ADMIN)
def progress(request: Request, period: str) -> HttpResponse:
    _about(period)
    job = issuing.last_job(period)
    if job and job.state in jobs.UNFINISHED and not Run.objects.filter(period=period).exists():
        return render(request, "billing/progress.html", {"job": job, "period": period})
    return HttpResponse(headers={"HX-Refresh": "true"})


@roles(Role.STAFF, Role.ADMIN)
def revised(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Recovery.objects.filter(is_revised=True).select_related("participant").order_by("claim_period", "pk"),
        RevisedTable,
        title="Revised consumption",
        lead="The consumption that shared these claims has changed. Choose one to see the differences.",
        search=["participant__code", "claim_period"],
        empty="Every billed claim's shares agree with the consumption that is loaded.",
    )


@roles(Role.STAFF, Role.ADMIN)
def share_again(request: Request, pk: int) -> HttpResponseBase:
    recovery, form = get_object_or_404(Recovery, pk=pk), ReasonForm(**bound(request))
    if request.method == "POST":
        require(request.user, Role.STAFF)
    seen = request.POST.get("seen") or "none"
    if attempt(form, lambda values: reshares.share_again(request.user, recovery, values["reason"], seen)):
        messages.success(request, "It is shared again. The differences go on the next statements.")
        return redirect("revised_shares")
    seen, found = reshares.fingerprint(recovery), reshares.preview(recovery)
    return lists.list_page(
        request,
        [one._asdict() for one in found.differences],
        DifferenceTable,
        title="Share again",
        lead=f"{recovery}. The differences add up to ₱0.00, and go on the next statements.",
        search=["customer"],
        empty="Today's consumption gives the shares that the customers already bear.",
        template="billing/share_again.html",
        reshare=found,
        form=form,
        seen=seen,
    )


@roles(Role.STAFF, Role.ADMIN)
def operator(request: Request) -> HttpResponse:
    """Show the operator's details to staff, and their form to an administrator."""
    if request.method == "POST":
        require(request.user, Role.ADMIN)

    def act(values: Cleaned) -> None:
        if operator_details.change(request.user, market_operator.Details(**values)):
            messages.success(request, "The details are saved.")
        else:
            messages.warning(
                request,
                "Nothing has changed yet: another administrator or a member of staff must confirm it.",
            )

    details = market_operator.details()
    return form_page(
        request,
        OperatorForm(**bound(request), initial=asdict(details)),
        act,
        title="The operator's details",
        lead="They head every statement, notice and report, and tell members whom to pay and how.",
        button="Save the details",
        back=reverse("operator_details"),
        template="billing/operator.html",
        operator=details,
        proposal=operator_details.proposal(),
    )


@roles(Role.STAFF, Role.ADMIN)
def confirm_operator(request: Request) -> HttpResponse:
    confirm = "reject" not in request.POST
    return form_page(
        request,
        forms.Form(**bound(request)),
        lambda _: operator_details.decide(request.user, confirm),
        title="Confirm the operator's new account",
        lead="Check it with the bank, not with whoever proposed it. Issued statements keep the old one.",
        button="Confirm the change",
        back=reverse("operator_details"),
        done="The new details are saved." if confirm else "The change is turned down.",
        shown=operator_details.proposal,
        template="billing/confirm_operator.html",
        operator=market_operator.details(),
        proposal=operator_details.proposal(),
    )
