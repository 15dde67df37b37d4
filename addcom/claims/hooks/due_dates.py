"""Deadlines that are running, and those that have passed."""

from collections.abc import Iterator

from addcom.claims.services.deadlines import expiry, reminders
from addcom.claims.services.deadlines.sweeping import run_apart
from addcom.claims.services.entitlements import discrepancies, never_filed
from addcom.core import hooks

hooks.DEADLINES.offer(reminders.deadlines)


def _expired_claims() -> Iterator[str]:
    yield from (f"{claim} is {claim.state_name.lower()}." for claim in expiry.catch_up_all())


@hooks.SWEEP.offer
def sweep() -> Iterator[str]:
    yield from run_apart([_expired_claims, discrepancies.note_overdue, never_filed.note_unfiled])
