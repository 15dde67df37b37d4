"""How billing tells a claim where its money stands."""

from addcom.claims.models import Claim, State
from addcom.claims.services import guard
from addcom.core.db import writing


@writing()
def record_billing_state(claim_id: int, state: str) -> Claim:
    """Move an approved claim to `billing` or `settled`, or back. A disputed one follows after the ruling."""
    claim = Claim.objects.get(pk=claim_id)
    if claim.state in (state, State.DISPUTED):
        if claim.billed_state != state:
            with guard.lock_claim(claim_id, None) as claim:
                claim.billed_state = state
        return claim
    if state == State.SETTLED:
        name, text = "settle", "All of it has been collected."
    else:
        name, text = "bill", "It is being billed, and is not yet collected in full."
    with guard.acting(name, None, claim_id) as act:
        act.claim.billed_state, act.text = state, text
    return act.claim
