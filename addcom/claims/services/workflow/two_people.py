"""An approval, an award and an adjustment each take two members of staff, who see the same figures."""

from decimal import Decimal

from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim
from addcom.claims.rules.approvals import FirstApproval
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.models import Option
from addcom.core.numbers import peso
from addcom.core.shapes import from_json, to_json

LIMIT = "second_approval_above"
# By action: what is approved, and the route of its form.
SUBJECTS = {
    "approve": ("the claim at", "claim_approve"),
    "adjust": ("an adjustment to", "claim_adjust"),
    "award": ("a ruling's award of", "claim_ruling"),
    "correct_award": ("a correction of the award to", "claim_correct_award"),
}


def one_person_limit() -> Decimal:
    """Return the amount up to which one person may approve a claim that has no finding. 0 allows none."""
    return Decimal(Option.get(LIMIT) or 0)


@writing()
def set_one_person_limit(user: User, limit: Decimal) -> None:
    require(user, Role.ADMIN)
    Option.put(LIMIT, str(limit))
    text = f"One person may approve a claim of up to {peso(limit)} that has no finding."
    audit.record(user, "rules", "second_approval", text if limit else "Every approval takes two people.")


def one_is_enough(amount: Decimal, has_findings: bool) -> bool:
    limit = one_person_limit()
    return bool(limit) and amount <= limit and not has_findings


def waiting(claim: Claim, action: str = "") -> FirstApproval | None:
    """Return the first approval that waits for a second: of this action, or of any."""
    first = from_json(FirstApproval, claim.first_approval) if claim.first_approval else None
    return first if first and action in ("", first.action) else None


def describe(first: FirstApproval) -> str:
    return f"{SUBJECTS[first.action][0]} {peso(first.amount)}"


def form_url(claim: Claim, first: FirstApproval) -> str:
    return reverse(SUBJECTS[first.action][1], args=[claim.pk])


def approvers(claim: Claim, user: User, this: FirstApproval) -> list[str]:
    """Return both names if `this` agrees with the first approval. Else record it as the first.

    The claim is locked. The approval of someone who is no longer on the staff does not count.
    """
    first = waiting(claim)
    if first and first.covers(this) and notices.staff().filter(username=first.by).exists():
        if first.by == this.by:
            raise Refusal(f"You have approved {claim} already. Another member of staff must approve it too.")
        return [first.by, this.by]
    claim.first_approval = to_json(FirstApproval, this)
    text = f"First approval, of {describe(this)}. A second approver must agree."
    entry = audit.record(user, claim, "first_approval", text, reason=this.reason, internal=True)
    others = notices.staff().exclude(pk__in=[user.pk, claim.recorded_by_id or user.pk])
    notices.notify(
        others, f"entry:{entry.pk}", f"{claim} needs a second approver", text, form_url(claim, this)
    )
    return []
