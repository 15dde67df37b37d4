"""The clerk's page for one billing period: from what can be claimed to submitting it."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.models import Claim, State
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs import dropped_documents
from addcom.claims.services.costs.support import Support
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.cover import stopped_from
from addcom.claims.services.estimates import worth
from addcom.claims.services.estimates.worth import Rates
from addcom.claims.services.filing import expiry, month, standing_orders
from addcom.claims.services.workflow import actions
from addcom.claims.views import acts
from addcom.core import clock, uploads
from addcom.core.errors import Refusal
from addcom.core.words import listed
from addcom.market.rules.intervals import period_days

PERIODS_SHOWN = 8


@roles(Role.PARTICIPANT)
def this_month(request: Request) -> HttpResponse:
    return redirect("month_of", month.period_that_matters(request.user))


@roles(Role.PARTICIPANT)
def month_page(request: Request, period: str) -> HttpResponse:
    user, days = request.user, period_days(period)
    assert user.organisation_id is not None
    expiry.catch_up_for_list(Claim.objects.visible_to(user).filter(period=period))
    standings = month.standings(user, period)
    if "HX-Request" in request.headers:  # Polled while some claim is being calculated.
        still = month.is_calculating(standings)
        return HttpResponse(status=204) if still else render(request, "claims/month/calculated.html")
    waiting = finding.claimable(user).in_period(period).filter(finding.in_time(), dismissed=False)
    rows, rates = list(waiting.without_runs()), Rates()
    plants = month.plants(user.organisation_id, period, {row.unit for row in rows if not row.possible}, rates)
    periods = sorted({*month.periods_of(user), period})
    start = max(0, min(periods.index(period) - PERIODS_SHOWN // 2, len(periods) - PERIODS_SHOWN))
    total, unknown = month.total_of(standings)
    order, stop = standing_orders.standing(user.organisation_id), stopped_from()
    offer = order is None and (stop is None or clock.today() < stop)
    context = {
        "title": f"Billing period {period}",
        "period": period,
        "days": days,
        "periods": periods[start : start + PERIODS_SHOWN],
        **worth.totals_of(rows, rates),
        "order": order,
        "offer": offer,
        "lost": standing_orders.lost_without_one(user, in_pesos=False) if offer else None,
        "unattached": dropped_documents.waiting(user, period).exists(),
        "lines": worth.by_unit(rows, rates),
        "plants": plants,
        "has_statement": any(plant.statement for plant in plants),
        "standings": standings,
        "returned": [own.claim for own in standings if own.claim.returned],
        "ready": [own for own in standings if own.ready],
        "calculating": month.is_calculating(standings),
        "total": total,
        "unknown": unknown,
        "accepted": uploads.ACCEPTED,
    }
    return render(request, "claims/month/month.html", context)


def _submit_ticked(request: Request, claims: list[Claim]) -> None:
    """Submit each ticked claim by itself, so that one refusal stops no other. The refusals are told first."""
    ticked = [claim for claim in claims if str(claim.pk) in request.POST.getlist("claim")]
    if not ticked:
        messages.error(request, "Nothing was submitted: tick at least one claim.")
    submitted = []
    for claim in ticked:
        try:
            seen = request.POST.get(f"version-{claim.pk}", "")[:9]
            submitted.append(
                actions.submit(request.user, claim.pk, "", int(seen) if seen.isdecimal() else None).reference
            )
        except Refusal as refusal:
            lacking = Support(claim).lacking if claim.state == State.FILED else []
            why = f"It lacks: {'; '.join(lacking)}." if lacking else refusal
            messages.error(request, f"{claim} was not submitted. {why}")
    if submitted:
        messages.success(request, f"Submitted {listed(submitted, at_most=10)}.")


@roles(Role.PARTICIPANT)
def submit_ready(request: Request, period: str) -> HttpResponse:
    period_days(period)
    back = f"{reverse('month_of', args=[period])}#claims"
    standings = month.standings(request.user, period)
    if request.method == "POST":
        _submit_ticked(request, [own.claim for own in standings])
        return redirect(back)
    ready = [(calculate.calculate_if_possible(own.claim.pk), own.plants) for own in standings if own.ready]
    context = {
        "title": "Submit for review",
        "lead": actions.BY_SLUG["submit"].consequence,
        "ready": [(claim, plants, acts.before_submitting(claim, request.user)) for claim, plants in ready],
        "period": period,
        "back": back,
    }
    return render(request, "claims/month/submit.html", context)
