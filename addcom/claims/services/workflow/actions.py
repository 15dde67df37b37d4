"""The actions that users can take, by the names that pages and the API give them."""

from collections.abc import Callable
from dataclasses import dataclass

from django.urls import reverse

from addcom.accounts.models import User
from addcom.claims.models import Claim
from addcom.claims.rules.actions import BY_NAME, PLAIN_FORM, Action
from addcom.claims.services import guard
from addcom.claims.services.filing import reinstatement_grounds
from addcom.claims.services.workflow import adjustments, approval, decisions, disputes, reinstatement
from addcom.core import receipts

Handler = Callable[[User, int, str, int | None], Claim]  # The user, the claim's id, a reason, a version.
HANDLERS: dict[str, Handler] = {
    "submit": decisions.submit,
    "approve": approval.approve,
    "send_back": decisions.send_back,
    "disapprove": decisions.disapprove,
    "withdraw": decisions.withdraw,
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
