"""Approving several claims at once. Each is still approved by itself, with its own checks and record."""

from collections.abc import Mapping
from dataclasses import dataclass

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, State
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures
from addcom.claims.services.costs import findings
from addcom.claims.services.entitlements import new_data
from addcom.claims.services.review import doubts, queue
from addcom.claims.services.workflow import decisions, four_eyes
from addcom.core.errors import Invalid, Refusal
from addcom.core.words import counted, listed

AT_ONCE = 50
REMARK = "Approved together with other claims that had no findings."


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    refusal: str = ""


def obstacle(claim: Claim, user: User) -> str:
    """Why the claim needs a look of its own. Empty if it can be approved with others."""
    if claim.state != State.UNDER_REVIEW:
        return guard.where_it_stands(claim)
    if claim.stale or claim.amount is None:
        waiting = queue.waiting_for(claim)
        return f"It waits for {waiting.label.lower()}{': ' if waiting.detail else ''}{waiting.detail}."
    if four_eyes.endorser(claim) == user.username:
        return "You have approved it. It waits for a second approver."
    if why_not := four_eyes.recorded_it(claim, user):
        return why_not
    review = findings.review(claim, user)
    if review.findings:
        headings = dict.fromkeys(finding.heading.lower() for finding in review.findings)
        return f"It has {counted(len(review.findings), 'finding')}: {listed(headings)}."
    return "" if review.complete else "It could not be checked for findings just now."


def _approve_one(user: User, claim: Claim, version: int) -> Outcome:
    try:
        claim = figures.calculate(claim.pk, alone=True)
        if why_not := obstacle(claim, user):
            return Outcome(claim, why_not)
        if doubts.doubts_of(claim):
            return Outcome(claim, "It uses values that cannot be true. Open it to see them.")
        return Outcome(decisions.approve(user, claim.pk, REMARK, version))
    except Refusal as refusal:
        return Outcome(claim, str(refusal))


def approve(user: User, versions: Mapping[int, int]) -> list[Outcome]:
    """`versions` gives, by claim, the version that the user saw. One that is refused holds up no other.

    A finding can arise while the claim stays as it was, so each is checked again just before its turn.
    """
    require(user, Role.STAFF)
    if not versions:
        raise Invalid("Tick the claims to approve.")
    if len(versions) > AT_ONCE:
        raise Invalid(f"At most {AT_ONCE} claims can be approved together.")
    new_data.refresh()
    claims = Claim.objects.filter(pk__in=versions).order_by("due", "pk")
    return [_approve_one(user, claim, versions[claim.pk]) for claim in claims]
