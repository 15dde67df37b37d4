"""The actions that users can take, by the names that pages and the API give them."""

from collections.abc import Callable
from dataclasses import dataclass

from django.urls import reverse

from addcom.accounts.models import User
from addcom.claims.models import Claim
from addcom.claims.rules.actions import BY_NAME, PLAIN_FORM, Action
from addcom.claims.services import claim_notices, guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import completeness, expiry, late_data, reinstatement_grounds
from addcom.claims.services.workflow import adjustments, approval, disputes, reinstatement
from addcom.core import receipts


def submit(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    expiry.catch_up(claim_id)
    with guard.acting("submit", user, claim_id, reason, version) as act:
        support = Support(act.claim)
        if lacking := support.lacking:
            message = f"{act.claim} cannot be submitted yet. It lacks: {'; '.join(lacking)}."
            raise guard.Lacking(message, (kind for _, kind in support.needs))
        started = completeness.start_review(act.claim, act.now)
        act.text = " ".join(["Submitted.", started, *completeness.warnings(support)])
    return act.claim


def send_back(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    expiry.catch_up(claim_id)
    with guard.acting("send_back", user, claim_id, reason, version) as act:
        act.text = completeness.stop_review(act.claim, "Returned as incomplete.")
    return act.claim


def withdraw(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    expiry.catch_up(claim_id)
    with guard.acting("withdraw", user, claim_id, reason, version) as act:
        late_data.release_days(act.claim)
        act.text = "Withdrawn. Its intervals can be claimed again until their filing deadline."
    return act.claim


def disapprove(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    expiry.catch_up(claim_id)
    calculate.calculate_if_possible(claim_id)  # The notice shows what was at stake.
    with guard.acting("disapprove", user, claim_id, reason, version) as act:
        act.claim.decided_at, act.text = act.now, "Disapproved."
        claim_notices.notify_decision(act.claim, user, act.reason)
    return act.claim


Handler = Callable[[User, int, str, int | None], Claim]  # The user, the claim's id, a reason, a version.
HANDLERS: dict[str, Handler] = {
    "submit": submit,
    "approve": approval.approve,
    "send_back": send_back,
    "disapprove": disapprove,
    "withdraw": withdraw,
    "dispute": disputes.dispute,
    "adjust": adjustments.adjust,
    "reinstate": reinstatement.reinstate,
}
BY_SLUG = {BY_NAME[name].slug: BY_NAME[name] for name in HANDLERS}


@dataclass(frozen=True)
class Button:
    name: str
    label: str
    url: str
    tone: str


def _is_open(action: Action, claim: Claim, user: User) -> bool:
    if user.role not in action.by:
        return False
    if action.name == "reinstate":  # It can also save some intervals of a claim in any other state.
        return bool(reinstatement_grounds.ground(claim))
    return not guard.why_not(action.name, claim, user, receipts.received_at())


def available(claim: Claim, user: User) -> list[str]:
    """List the actions of the API that are open to this user now."""
    return [slug for slug, action in BY_SLUG.items() if _is_open(action, claim, user)]


def buttons(claim: Claim, user: User) -> list[Button]:
    found = []
    for action in [*BY_SLUG.values(), BY_NAME["correct_award"]]:
        if _is_open(action, claim, user):
            url = reverse(
                action.page, args=[claim.pk, action.slug] if action.page == PLAIN_FORM else [claim.pk]
            )
            found.append(Button(action.slug, action.label, f"{url}?version={claim.version}", action.tone))
    return found
