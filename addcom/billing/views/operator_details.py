"""The page on which an administrator says who issues the statements and how they are paid."""

from dataclasses import asdict

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from addcom.accounts.access import Request, require, roles
from addcom.accounts.models import Role
from addcom.billing.forms import OperatorForm
from addcom.billing.services import operator_details
from addcom.core import market_operator
from addcom.core.web import bound, form_page

TITLE = "The operator's details"


@roles(Role.STAFF, Role.ADMIN)
def details(request: Request) -> HttpResponse:
    """Staff can read them."""
    current = market_operator.details()
    if request.method != "POST" and request.user.role == Role.STAFF:
        return render(request, "billing/operator.html", {"title": TITLE, "operator": current})
    require(request.user, Role.ADMIN)
    return form_page(
        request,
        OperatorForm(**bound(request), initial=asdict(current)),
        lambda values: operator_details.change(request.user, market_operator.Details(**values)),
        title=TITLE,
        lead="They head every statement, notice and report, and tell members whom to pay and how.",
        button="Save the details",
        back=reverse("operator_details"),
        done="The details are saved.",
    )
