"""The jobs that watch the clock."""

from datetime import timedelta

from addcom.claims.services.deadlines import moved_dates, reminders
from addcom.claims.services.deadlines.sweeping import run_apart
from addcom.core import hooks
from addcom.core.jobs import job

job("remind", "Warn of deadlines", every=timedelta(minutes=15))(reminders.remind)
job("catch_user_up", "Warn a new user of deadlines")(reminders.catch_user_up)
job("move_deadlines", "Move deadlines after a change of the rules")(moved_dates.move_deadlines)


@job("sweep", "Record missed deadlines", every=timedelta(minutes=1))
def sweep() -> list[str]:
    """Record every app's deadlines that have passed."""
    return run_apart(hooks.SWEEP.offers())
