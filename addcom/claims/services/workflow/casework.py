"""Who reviews a claim, and what is written on it."""

from addcom.accounts import audit, notices
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim
from addcom.claims.services import guard
from addcom.claims.services.filing import expiry
from addcom.core.errors import Forbidden, Invalid
from addcom.core.words import checked_text


def assign(user: User, claim_id: int, holder: User | None) -> Claim:
    if holder and not (holder.is_active and holder.role == Role.STAFF):
        raise Invalid("Only an active member of staff can review a claim.")
    expiry.catch_up(claim_id)
    with guard.lock_claim(claim_id, user, Role.STAFF, Role.ADMIN, quiet=True) as claim:
        claim.holder = holder
        text = f"{holder} reviews the claim." if holder else "Nobody reviews the claim."
        entry = audit.record(user, claim, "assign", text, internal=True)
        if holder and holder != user:
            title = f"{user} asks you to review {claim}"
            notices.notify([holder], f"entry:{entry.pk}", title, url=claim.get_absolute_url())
    return claim


def write(user: User, claim_id: int, text: str, *, internal: bool = False) -> Claim:
    """A message between staff and the claimant, or a note that the claimant never sees."""
    if internal and not user.is_operator:
        raise Forbidden("Only the operator keeps internal notes.")
    text = checked_text(text, needed="Write something first.")
    expiry.catch_up(claim_id)
    with guard.lock_claim(claim_id, user, *Role, quiet=True) as claim:
        if internal:
            audit.record(user, claim, "note", "Note", reason=text, internal=True)
        elif user.is_operator:
            guard.tell_claimant(claim, user, "message", "Message to the claimant:", text)
        else:
            entry = audit.record(user, claim, "message", "Message to the operator:", reason=text)
            told = [claim.holder] if claim.holder else notices.staff()
            notices.notify(told, f"entry:{entry.pk}", f"Message on {claim}", text, claim.get_absolute_url())
    return claim
