"""What claims offer the rest of the site. See `core.hooks`."""

import re
from collections.abc import Iterator

from django.db.models import Count
from django.urls import reverse

from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Discrepancy, State
from addcom.claims.services.deadlines import national_calendar, reminders
from addcom.claims.services.entitlements import missing_data
from addcom.claims.services.estimates import never_filed
from addcom.claims.services.filing import discrepancies, expiry, month
from addcom.claims.services.filing.expiry import run_apart
from addcom.claims.services.review import verification
from addcom.core import hooks
from addcom.core.hooks import Found
from addcom.core.navigation import DAILY, Link
from addcom.market.models import UnitVersion

hooks.VERIFY.register(verification.faults)


hooks.DEADLINES.register(reminders.deadlines)


def _expired_claims() -> Iterator[str]:
    yield from (f"{claim} is {claim.state_name.lower()}." for claim in expiry.catch_up_all())


@hooks.SWEEP.register
def sweep() -> Iterator[str]:
    yield from run_apart(
        [
            national_calendar.follow_package,
            _expired_claims,
            discrepancies.note_overdue,
            never_filed.note_unfiled,
        ]
    )


def generates(user: User) -> bool:
    """Say whether the user's company has units or claims, and so a use for these pages."""
    return UnitVersion.objects.visible_to(user).exists() or Claim.objects.visible_to(user).exists()


@hooks.LANDING.register
def landing(user: User) -> Iterator[str]:
    if user.role == Role.STAFF:
        yield reverse("queue")
    elif user.role == Role.PARTICIPANT and generates(user):
        yield reverse("month_of", args=[month.period_that_matters(user)])


def _operator_links(user: User) -> Iterator[Link]:
    if user.role == Role.ADMIN:
        yield Link(DAILY, "At risk", "at_risk", rank=20)
        yield Link("Oversight", "Decision times", "decision_times")
        yield Link("Claims", "All claims", "claims", rank=10)
    else:
        waiting = Claim.objects.filter(state=State.UNDER_REVIEW).count()
        yield Link(DAILY, "Queue", "queue", waiting, "to decide", rank=10)
        yield Link(DAILY, "All claims", "claims", rank=20)
    yield Link(
        "Oversight" if user.role == Role.ADMIN else "Claims", "What went unclaimed", "unclaimed", rank=70
    )
    for_data = missing_data.waiting_claims().count()
    yield Link("Claims", "Missing data", "missing_data", for_data, "waiting for data", rank=25)
    yield Link("Claims", "Changed by new data", "changed_by_data", rank=26)
    yield Link("Claims", "Entitlements", "entitlements")
    yield Link("Claims", "Discrepancies", "discrepancies")
    yield Link("Claims", "Benchmarks", "benchmarks")
    yield Link("Market", "Events", "events")


def _claimant_links(user: User) -> Iterator[Link]:
    filed = Claim.objects.visible_to(user).filter(state=State.FILED, awaits_data=False)
    counts = filed.aggregate(unsubmitted=Count("pk"), returned=Count("returned_at"))
    yield Link(DAILY, "Your month", "month", counts["returned"], "returned to you", rank=10)
    yield Link(DAILY, "What you can claim", "entitlements", rank=20)
    yield Link(DAILY, "Your claims", "claims", counts["unsubmitted"], "to submit", rank=30)
    yield Link("Claims", "Standing order", "standing_order")
    yield Link("Claims", "File by unit and time", "file_by_time")
    yield Link("Claims", "Discrepancies", "discrepancies")
    if never_filed.expired(user).exists():
        yield Link("Claims", "What went unclaimed", "unclaimed", rank=70)


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.is_operator:
        yield from _operator_links(user)
    elif generates(user):
        yield from _claimant_links(user)
    yield Link("Rules", "Rules", "rules")
    to_confirm = len(national_calendar.questions()) if user.role == Role.ADMIN else 0
    yield Link("Rules", "Holidays", "holidays", to_confirm, "to confirm")


def _state(claim: Claim) -> str:
    return "Returned" if claim.returned else claim.state_name


@hooks.SEARCH.register
def search(user: User, text: str) -> Iterator[Found]:
    claims = Claim.objects.visible_to(user)
    number = re.fullmatch(r"(AC|DR)?[- ]?([0-9]{1,9})", text.upper())
    if number:
        prefix, pk = number.groups()
        for claim in claims.filter(pk=pk) if prefix != "DR" else []:
            yield Found(claim.reference, _state(claim), claim.get_absolute_url(), exact=True)
        for report in Discrepancy.objects.visible_to(user).filter(pk=pk) if prefix == "DR" else []:
            yield Found(str(report), report.get_status_display(), report.get_absolute_url(), exact=True)
        return
    for claim in claims.filter(units__icontains=text).order_by("-pk")[:20]:
        detail = f"{claim.condition}, {claim.period}, {claim.units}: {_state(claim).lower()}"
        yield Found(claim.reference, detail, claim.get_absolute_url())
