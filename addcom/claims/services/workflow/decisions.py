"""Submitting, returning, withdrawing and disapproving a claim (BSM 10.2.3, 10.2.4)."""

from addcom.accounts.models import User
from addcom.claims.models import Claim
from addcom.claims.services import claim_notices, guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs import statement_lookup
from addcom.claims.services.filing import completeness, expiry, late_data
from addcom.market import current


def submit(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    expiry.catch_up(claim_id)
    with guard.acting("submit", user, claim_id, reason, version) as act:
        book = current.rulebook()
        if lacking := completeness.lacking(act.claim, book):
            message = f"{act.claim} cannot be submitted yet. It lacks: {'; '.join(lacking)}."
            raise guard.Lacking(message, (kind for _, kind in statement_lookup.needs(act.claim, book)))
        started = completeness.start_review(act.claim, act.now)
        act.text = " ".join(["Submitted.", started, *completeness.warnings(act.claim)])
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
