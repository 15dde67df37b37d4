"""The pages of monthly returns."""

import django_tables2 as tables
from django import forms
from django.http import FileResponse, Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.core import files, lists
from addcom.core.errors import Invalid, Refusal
from addcom.core.forms import TextField, attempt, fingerprint
from addcom.core.web import bound
from addcom.market.rules.intervals import period_days
from addcom.returns import drafting, issuing
from addcom.returns.models import MonthlyReturn

operators = roles(Role.STAFF, Role.ADMIN)


class ReturnTable(tables.Table):
    period = lists.Column("Billing period", linkify=True)
    issued_at = lists.DayColumn("Issued")
    issued_by = lists.Column("By", accessor="issued_by__username")
    remarks = lists.Column(orderable=False, attrs=lists.PROSE)


class IssueForm(forms.Form):
    remarks = TextField(required=False, help_text="They are printed at the top of the return.")


@operators
def listing(request: Request) -> HttpResponseBase:
    period = issuing.next_period()
    return lists.list_page(
        request,
        MonthlyReturn.objects.defer("stored").select_related("issued_by").order_by("-period"),
        ReturnTable,
        title="Monthly returns",
        lead="For the regulator: what was filed, approved, billed, collected and paid out in each period.",
        search=["period", "remarks"],
        empty="None has been issued yet. Staff issue one after each billing period ends.",
        template="returns/list.html",
        next_period="" if issuing.why_not(period) else period,
    )


@operators
def page(request: Request, period: str) -> HttpResponse:
    """Show an issued return, or the draft of the next one, which staff issue here."""
    try:
        days = period_days(period)
    except Invalid:
        raise Http404 from None
    issued = MonthlyReturn.objects.filter(period=period).first()
    form = IssueForm(**bound(request))
    seen = request.POST.get("seen", "")
    if done := attempt(form, lambda data: issuing.issue(request.user, period, data["remarks"], seen)):
        return redirect(done)
    if not issued and (reason := issuing.why_not(period)):
        raise Refusal(reason)
    contents = issued.contents if issued else drafting.contents_of(period)
    context = {
        "title": f"Monthly return for {period}",
        "issued": issued,
        "contents": contents,
        "days": days,
        "form": form,
        "seen": "" if issued else fingerprint(contents),
    }
    return render(request, "returns/return.html", context)


@operators
def download(request: Request, period: str, suffix: str) -> FileResponse:
    issued = get_object_or_404(MonthlyReturn.objects.defer("stored"), period=period)
    if suffix not in issuing.WRITERS:
        raise Http404
    stored = getattr(issued, suffix) or issuing.printed(period, suffix)
    return files.attachment(stored, f"monthly-return-{period}.{suffix}")
