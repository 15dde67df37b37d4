"""The page on which staff approve, together, the claims that have no findings."""

import re
from dataclasses import dataclass
from decimal import Decimal

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, State
from addcom.claims.services.filing import completeness
from addcom.claims.services.review import queue, together
from addcom.claims.services.review.together import Outcome
from addcom.claims.services.workflow import four_eyes
from addcom.claims.views.common import page_number
from addcom.core.errors import Invalid
from addcom.core.numbers import peso
from addcom.core.words import counted, listed

TICKED = re.compile(r"([0-9]{1,15}):([0-9]{1,9})")  # A claim's id, and the version that was shown.
REFUSALS_TOLD = 10


@dataclass(frozen=True)
class Candidate:
    claim: Claim
    caution: str  # A reason to leave it unticked at first.
    needs_another: bool


def _candidate(claim: Claim, user: User) -> Candidate:
    caution = ""
    if claim.holder and claim.holder != user:
        caution = f"{claim.holder} is reviewing it."
    elif claim.recorded_by_id:
        caution = "It came on paper: check the letter and its date."
    elif completeness.unconfirmed_warning(claim):
        caution = "Its unconfirmed intervals would move to a new claim."
    needs_another = four_eyes.needs_two(claim.amount or Decimal(0)) and not four_eyes.endorser(claim)
    return Candidate(claim, caution, needs_another)


def _report(request: Request, outcomes: list[Outcome]) -> None:
    done = [outcome.claim for outcome in outcomes if not outcome.refusal]
    approved = [claim for claim in done if claim.state != State.UNDER_REVIEW]
    endorsed = [claim for claim in done if claim.state == State.UNDER_REVIEW]
    refused = [outcome for outcome in outcomes if outcome.refusal]
    if approved:
        total = peso(sum((claim.amount or Decimal(0) for claim in approved), Decimal(0)))
        names = listed(map(str, approved), at_most=REFUSALS_TOLD)
        messages.success(request, f"Approved {counted(len(approved), 'claim')}, for {total}: {names}.")
    if endorsed:
        names = listed(map(str, endorsed), at_most=REFUSALS_TOLD)
        messages.info(request, f"You gave a first approval to {names}. A second approver must agree.")
    for outcome in refused[:REFUSALS_TOLD]:
        messages.warning(request, f"{outcome.claim} was not approved. {outcome.refusal}")
    if rest := refused[REFUSALS_TOLD:]:
        messages.warning(request, f"Not approved either: {listed(str(outcome.claim) for outcome in rest)}.")


@roles(Role.STAFF)
def approve_together(request: Request) -> HttpResponse:
    if request.method == "POST":
        ticked = filter(None, map(TICKED.fullmatch, request.POST.getlist("claims")))
        try:
            _report(request, together.approve(request.user, {int(one[1]): int(one[2]) for one in ticked}))
        except Invalid as refusal:
            messages.error(request, str(refusal))
            return redirect(request.get_full_path())
        return redirect("queue")
    claims = queue.under_review().select_related("participant", "holder", "calculation", "valuation")
    page = Paginator(claims, together.AT_ONCE).get_page(page_number(request))
    obstacles = [(claim, together.obstacle(claim, request.user)) for claim in page]
    ready = [_candidate(claim, request.user) for claim, obstacle in obstacles if not obstacle]
    context = {
        "title": "Approve together",
        "lead": "These claims have no findings. Each gets its own approval, notice and history. "
        "One that changes before you press the button is left for you to look at again.",
        "page": page,
        "ready": ready,
        "total": sum((one.claim.amount or Decimal(0) for one in ready), Decimal(0)),
        "others": [(claim, obstacle) for claim, obstacle in obstacles if obstacle],
    }
    return render(request, "claims/together.html", context)
