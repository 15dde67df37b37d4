"""A company's standing order, and the administrator's stop to such orders."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.filing import StandingOrderForm
from addcom.claims.forms.rules import StopOrdersForm
from addcom.claims.models import Claim
from addcom.claims.models.entitlement import StandingOrder
from addcom.claims.services.entitlements.cover import stopped_from
from addcom.claims.services.filing import standing_orders
from addcom.core import clock
from addcom.core.forms import Cleaned
from addcom.core.web import bound, form_page
from addcom.core.words import counted
from addcom.market.rules.conditions import CONDITIONS

CLAIMS_SHOWN = 20


@roles(Role.PARTICIPANT)
def standing_order(request: Request) -> HttpResponse:
    user, orders = request.user, StandingOrder.objects.visible_to(request.user)
    order, stop = standing_orders.standing(user.organisation_id), stopped_from()
    initial = {"conditions": order.conditions, "units": order.units} if order else {"conditions": CONDITIONS}
    made = Claim.objects.visible_to(user).filter(filing__in=orders.values("filing"))

    def give(data: Cleaned) -> None:
        before = made.count()
        given = standing_orders.give(user, data["conditions"], data["units"])
        filed = f" It has filed {counted(new, 'claim')}." if (new := made.count() - before) else ""
        messages.success(request, f"Standing order {given} is received.{filed}")

    return form_page(
        request,
        StandingOrderForm(user, initial=initial, **bound(request)),
        give,
        shown=lambda: orders.filter(ended_at=None).values("pk"),
        title="Standing order",
        button="Change the order" if order else "Give the order",
        back=reverse("standing_order"),
        template="claims/standing_order.html",
        order=order,
        stop=stop,
        stopped=stop is not None and stop <= clock.today(),
        lost=None if order else standing_orders.lost_without_one(user, in_pesos=True),
        claims=made.order_by("-pk")[:CLAIMS_SHOWN],
        earlier=[
            (own, standing_orders.describe(own)) for own in orders.exclude(ended_at=None).order_by("-pk")
        ],
    )


@roles(Role.PARTICIPANT)
def end(request: Request) -> HttpResponse:
    return form_page(
        request,
        forms.Form(**bound(request)),
        lambda _: standing_orders.end(request.user),
        shown=lambda: StandingOrder.objects.visible_to(request.user).filter(ended_at=None).values("pk"),
        title="End the standing order",
        lead="Its claims stand. It then files nothing more, not even for past days whose files are still to "
        "come, and their deadlines may have passed. A new order protects only what is still in time.",
        button="End the order",
        back=reverse("standing_order"),
        done="The standing order has ended.",
    )


@roles(Role.ADMIN)
def stop_accepting(request: Request) -> HttpResponse:
    return form_page(
        request,
        StopOrdersForm(initial={"since": stopped_from()}, **bound(request)),
        lambda data: standing_orders.stop_accepting(request.user, data["since"]),
        shown=stopped_from,
        title="Stop accepting standing orders",
        lead="From that day no order is accepted. Those that stand still file the trading days before it. "
        "Every company that has one is told.",
        button="Save",
        back=reverse("rules"),
        done="Saved.",
    )
