"""Transition periods (FASMD 4.5), which an administrator records as the Department of Energy sets them."""

from datetime import date
from typing import TypedDict

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.compliance.models import Transition
from addcom.compliance.rules.years import year_days
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.words import checked_text

SUBJECT = "forecasts:transitions"
MAX_YEARS = 10


class Liability(TypedDict):
    """What `Score.sanction` needs to know of a whole year."""

    year_over: bool
    in_transition: bool


def covers(day: date) -> bool:
    """A year is in transition if its last day is, since that is when a unit fails (house)."""
    return Transition.objects.touching(day, day).exists()


def liability(year: int) -> Liability:
    last_day = year_days(year)[1]
    return {"year_over": last_day < clock.today(), "in_transition": covers(last_day)}


@writing()
def add(user: User, first_day: date, last_day: date, authority: str) -> None:
    require(user, Role.ADMIN)
    if last_day < first_day:
        raise Invalid("The last day is before the first.")
    if last_day.year - first_day.year > MAX_YEARS:
        raise Invalid(f"A transition period can last up to {MAX_YEARS} years.")
    authority = checked_text(authority, needed="Name the issuance that sets this period.")
    if other := Transition.objects.touching(first_day, last_day).first():
        raise Refusal(f"It overlaps the period from {other}. Cancel that one first.")
    period = Transition.objects.create(first_day=first_day, last_day=last_day, authority=authority)
    audit.record(
        user, SUBJECT, "transition", f"Set a transition period from {period}", reason=period.authority
    )


@writing()
def cancel(user: User, period: Transition, reason: str) -> None:
    require(user, Role.ADMIN)
    reason = checked_text(reason, needed="Give the reason for cancelling this period.")
    if not Transition.objects.current().filter(pk=period.pk).update(cancelled_at=clock.now()):
        raise Refusal("This period is already cancelled.")
    audit.record(user, SUBJECT, "cancel", f"Cancelled the transition period from {period}", reason=reason)
