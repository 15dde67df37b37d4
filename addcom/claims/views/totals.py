"""Giving a claim's costs as totals for each unit: the short way, beside the cost statement."""

from decimal import Decimal

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms import casework as claim_forms
from addcom.claims.forms.totals import UnitTotalsForm
from addcom.claims.models import Claim, State
from addcom.claims.services.costs import totals, trial
from addcom.claims.views.acts import page
from addcom.claims.views.common import own_claim
from addcom.core.forms import attempt
from addcom.core.web import bound, form_page


def _pooled(request: Request, claim: Claim) -> HttpResponse:
    """No page offers four totals for a whole claim, but a program may still post them."""
    form = claim_forms.CostsForm(**bound(request))
    return page(
        request,
        claim,
        form,
        lambda _: totals.enter(request.user, claim.pk, form.costs()),
        "Save the costs",
        done="The costs are saved.",
    )


@roles(Role.PARTICIPANT)
def enter_costs(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    if request.method == "POST" and "by_unit" not in request.POST:
        return _pooled(request, claim)
    form = UnitTotalsForm(claim, **bound(request))
    typed: dict[str, dict[str, Decimal]] = form.by_unit() if form.is_bound else form.stored
    if "HX-Request" in request.headers:
        return render(request, "claims/totals/rates.html", {"trial": trial.with_totals(claim, typed)})
    if attempt(form, lambda _: totals.enter_by_unit(request.user, pk, typed)):
        messages.success(request, "The costs are saved.")
        return redirect(claim)
    context = {
        "title": "Totals by unit",
        "claim": claim,
        "form": form,
        "trial": trial.with_totals(claim, typed),
        "has_pooled": claim.totals.filter(unit="").exists(),
    }
    return render(request, "claims/totals/form.html", context)


@roles(Role.PARTICIPANT)
def spread_costs(request: Request) -> HttpResponse:
    claims = Claim.objects.visible_to(request.user).filter(state=State.FILED).select_related("calculation")
    form = claim_forms.SpreadForm(claims.order_by("period", "pk"), **bound(request))
    return form_page(
        request,
        form,
        lambda data: totals.spread(request.user, [claim.pk for claim in data["claims"]], form.costs()),
        title="Spread totals over claims",
        lead="Enter what the ticked claims' own intervals cost, never the whole period's bill: for that, use"
        " a cost statement. Each claim gets its share by metered energy, in place of any totals that it has.",
        button="Spread the costs",
        back=reverse("claims"),
        done="The costs are spread. Each claim's history shows its share.",
    )
