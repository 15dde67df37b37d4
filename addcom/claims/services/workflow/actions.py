"""The acts that need no more than a reason, by the names that pages and the API give them."""

from collections.abc import Callable

from addcom.accounts.models import User
from addcom.claims.models import Claim, Dispute
from addcom.claims.services.deadlines import reinstatement
from addcom.claims.services.workflow import decisions, disputes, guard
from addcom.core import clock

Act = Callable[[User, int, str, int | None], Claim]
# For each name: the declared transition, and the service that makes it.
ACTIONS: dict[str, tuple[str, Act]] = {
    "submit": ("submit", decisions.submit),
    "approve": ("approve", decisions.approve),
    "return": ("send_back", decisions.send_back),
    "disapprove": ("disapprove", decisions.disapprove),
    "withdraw": ("withdraw", decisions.withdraw),
    "dispute": ("dispute", disputes.dispute),
    "reinstate": ("reinstate", reinstatement.reinstate),
}


def offered(claim: Claim, user: User) -> dict[str, str]:
    """The label of each act that is open to this user now."""
    open_now = guard.open_to(claim, user)
    if claim.documents_due < clock.today():
        open_now.pop("send_back", None)
    if "dispute" in open_now and Dispute.objects.filter(claim=claim).exists():
        del open_now["dispute"]
    open_now.pop("reinstate", None)
    reinstate = guard.declared("reinstate")
    if user.role in reinstate.custom["by"] and reinstatement.ground(claim):
        open_now["reinstate"] = reinstate
    return {name: open_now[made].custom["label"] for name, (made, _) in ACTIONS.items() if made in open_now}
