"""Deadlines that are running, and those that have passed."""

from collections.abc import Iterator

from celery import Signature

from addcom.claims.models import Change
from addcom.claims.services.deadlines import national_calendar, reminders
from addcom.claims.services.estimates import never_filed
from addcom.claims.services.filing import discrepancies, expiry, new_data
from addcom.claims.services.filing.expiry import run_apart
from addcom.core import hooks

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


@hooks.PENDING.register
def new_data_to_follow() -> Iterator[Signature]:
    if Change.objects.exists():
        yield new_data.refresh.s()
