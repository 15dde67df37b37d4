"""Which checklist of findings a user sees on a claim."""

from addcom.accounts.models import User
from addcom.claims.models import Claim, State
from addcom.claims.services import findings
from addcom.claims.services.findings import Checklist
from addcom.core.shapes import from_json


def seen_by(claim: Claim, viewer: User) -> Checklist | None:
    """Return an approved claim's checklist as it was frozen, and any other's as it stands."""
    if claim.state in (State.WITHDRAWN, State.WAIVED, State.NOT_CONFIRMED):
        return None
    if claim.undecided or not claim.awards.exists():
        found = findings.checklist(claim)
    elif frozen := claim.valuations.filter(findings__isnull=False).values_list("findings", flat=True).first():
        found = from_json(Checklist, frozen)
    else:
        return None
    return found if viewer.is_operator else findings.for_claimant(found)
