"""What a claim under review is waiting for, and which one a reviewer should open next."""

from dataclasses import dataclass

from django.db.models import Q, QuerySet

from addcom.accounts.models import User
from addcom.claims.models import Claim, State
from addcom.claims.rules.quantity import INPUT_NAMES
from addcom.claims.services.calculation import figures
from addcom.claims.services.workflow import four_eyes
from addcom.core import clock
from addcom.core.glossary import spelled
from addcom.core.words import listed

LOOKED_AT = 50


@dataclass(frozen=True)
class Waiting:
    label: str
    tone: str
    detail: str = ""


def under_review() -> QuerySet[Claim]:
    return Claim.objects.filter(state=State.UNDER_REVIEW).order_by("due", "pk")


def _missing_inputs(claim: Claim) -> str:
    assert claim.calculation is not None
    lacking = {name for _, name, _, _ in claim.calculation.gaps}
    return listed(spelled(words) for name, words in INPUT_NAMES.items() if name in lacking)


def waiting_for(claim: Claim, failing: set[int] | None = None) -> Waiting:
    """A list of claims gives `figures.failing()`, and then only each claim and its calculation are read."""
    if claim.stale or claim.calculation is None:
        if claim.stale and claim.pk in (figures.failing() if failing is None else failing):
            return Waiting("A retry", "bad", "its calculation failed")
        return Waiting("Its calculation", "")
    if not claim.calculation.counted:
        return Waiting("Intervals that count", "warn", "all are unconfirmed, struck or waived")
    if claim.calculation.missing:
        return Waiting("Missing data", "warn", _missing_inputs(claim))
    if claim.amount is None:
        return Waiting("Usable costs", "warn", "they are incomplete, or too large to be real")
    if endorser := four_eyes.endorser(claim):
        return Waiting("A second approver", "info", f"{endorser} approved it first")
    return Waiting("A decision", "good")


def next_claim(user: User, after: Claim) -> Claim | None:
    """The most urgent one that this user may decide. Those whose amount is known come first."""
    free = under_review().filter(Q(holder=None) | Q(holder=user), due__gte=clock.today())
    free = free.exclude(pk=after.pk).exclude(recorded_by=user)
    for claims in (free.filter(amount__isnull=False), free):
        for claim in claims[:LOOKED_AT]:
            if four_eyes.endorser(claim) != user.username:
                return claim
    return None
