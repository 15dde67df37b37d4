"""The page on which staff approve, together, the claims that have nothing open."""

import re
from dataclasses import dataclass

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, State
from addcom.claims.rules.amount import ZERO
from addcom.claims.rules.approvals import FirstApproval
from addcom.claims.services import findings
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import completeness
from addcom.claims.services.findings import Checklist
from addcom.claims.services.review import bulk_approval, queue
from addcom.claims.services.workflow import two_people
from addcom.claims.views.common import page_number
from addcom.core.errors import Invalid
from addcom.core.numbers import peso
from addcom.core.words import counted, listed
from addcom.market import current

TICKED = re.compile(r"([0-9]{1,15}):([0-9]{1,9})")  # A claim's id, and the version that was shown.
NAMED = 10


@dataclass(frozen=True)
class Candidate:
    claim: Claim
    checklist: Checklist
    first: FirstApproval | None
    caution: str  # A reason to leave it unticked at first.


def _candidate(support: Support, user: User, checklist: Checklist) -> Candidate:
    claim = support.claim
    caution, first = "", two_people.waiting(claim, "approve")
    if claim.holder and claim.holder != user and not first:
        caution = f"{claim.holder} is reviewing it."
    elif claim.recorded_by_id:
        caution = "It came on paper: check the letter and its date."
    elif completeness.unconfirmed_warning(support):
        caution = "Some of its intervals are unconfirmed."
    elif checklist.accepted:
        caution = "Read what was accepted before you tick it."
    return Candidate(claim, checklist, first, caution)


def _report(request: Request, done: list[Claim], refused: dict[Claim, str]) -> None:
    for claim, why in list(refused.items())[:NAMED]:
        messages.warning(request, f"{claim} was not approved. {why}")
    if rest := list(refused)[NAMED:]:
        messages.warning(request, f"Not approved either: {listed(map(str, rest))}.")
    if approved := [claim for claim in done if claim.state != State.UNDER_REVIEW]:
        total, names = (
            peso(sum((claim.amount for claim in approved), ZERO)),
            listed(map(str, approved), at_most=NAMED),
        )
        messages.success(request, f"Approved {counted(len(approved), 'claim')}, for {total}: {names}.")
    if waiting := [str(claim) for claim in done if claim.state == State.UNDER_REVIEW]:
        names = listed(waiting, at_most=NAMED)
        messages.info(request, f"You gave a first approval to {names}. A second approver must agree.")


@roles(Role.STAFF)
def approve_together(request: Request) -> HttpResponse:
    if request.method == "POST":
        ticked = filter(None, map(TICKED.fullmatch, request.POST.getlist("claims")))
        try:
            _report(
                request, *bulk_approval.approve(request.user, {int(one[1]): int(one[2]) for one in ticked})
            )
        except Invalid as refusal:
            messages.error(request, str(refusal))
            return redirect(request.get_full_path())
        return redirect("queue")
    is_second = "second" in request.GET
    claims = (
        queue.for_second(request.user).filter(state=State.UNDER_REVIEW) if is_second else queue.under_review()
    )
    claims = claims.select_related("participant", "holder", "calculation", "valuation")
    page = Paginator(claims, bulk_approval.AT_ONCE).get_page(page_number(request))
    book, ready, others = current.rulebook(), [], []
    supports = [Support(claim, book) for claim in page]
    for support, checklist in zip(supports, findings.checklists(supports).values(), strict=True):
        if obstacle := bulk_approval.obstacle(support, request.user, checklist):
            others.append((support.claim, obstacle))
        else:
            ready.append(_candidate(support, request.user, checklist))
    context = {
        "title": "Confirm together" if is_second else "Approve together",
        "lead": "These claims have no open finding, and no note from a colleague. Each gets its own "
        "approval, notice and history. One that changes before you press the button is left out.",
        "page": page,
        "ready": ready,
        "total": sum((one.claim.amount for one in ready), ZERO),
        "others": others,
    }
    return render(request, "claims/bulk_approval.html", context)
