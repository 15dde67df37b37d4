"""What a claim under review is waiting for, and which one a reviewer should open next."""

from collections.abc import Collection
from dataclasses import dataclass

from django.db.models import Q, QuerySet

from addcom.accounts.models import User
from addcom.claims.models import Claim, State
from addcom.claims.rules.quantity import INPUT_NAMES
from addcom.claims.services.workflow import two_people
from addcom.core import clock
from addcom.core.glossary import spelled
from addcom.core.words import listed


@dataclass(frozen=True)
class Waiting:
    label: str
    tone: str
    detail: str = ""


def under_review() -> QuerySet[Claim]:
    return Claim.objects.filter(state=State.UNDER_REVIEW).order_by("due", "pk")


def for_second(user: User) -> QuerySet[Claim]:
    """Find the claims with a first approval, of any action, to which this user could give the second."""
    claims = Claim.objects.filter(first_approval__isnull=False).exclude(first_approval__by=user.username)
    return claims.exclude(recorded_by=user).order_by("due", "pk")


def waiting_for(claim: Claim, failing: Collection[int] = ()) -> Waiting:
    """Say what the claim waits for, from it and its calculation alone. `failing` is `calculate.failing()`."""
    if claim.stale or claim.calculation is None:
        return (
            Waiting("A retry", "bad", "its calculation failed")
            if claim.pk in failing
            else Waiting("Its calculation", "")
        )
    if first := two_people.waiting(claim, "approve"):
        return Waiting("A second approver", "info", f"{first.by} approved it first")
    if not claim.calculation.counted:
        return Waiting("Intervals that count", "warn", "all are unconfirmed, struck or waived")
    if claim.calculation.missing:
        lacking = {name for _, name, _, _ in claim.calculation.gaps}
        names = listed(spelled(words) for name, words in INPUT_NAMES.items() if name in lacking)
        if any(day.is_complete for day in claim.calculation.days):
            return Waiting("A decision on its complete days", "good", f"the others lack {names}")
        return Waiting("Missing data", "warn", names)
    if claim.amount is None:
        return Waiting("Usable costs", "warn", "they are incomplete, or too large to be real")
    return Waiting("A decision", "good")


def next_claim(user: User, after: Claim) -> Claim | None:
    """Find the most urgent claim that this user may decide. Those whose amount is known come first."""
    unapproved = Q(first_approval__isnull=True) & (Q(holder=None) | Q(holder=user))
    free = under_review().filter(unapproved | Q(pk__in=for_second(user)), due__gte=clock.today())
    free = free.exclude(pk=after.pk).exclude(recorded_by=user)
    return free.filter(amount__isnull=False).first() or free.first()
