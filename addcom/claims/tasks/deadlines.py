"""The jobs that watch the clock."""

from datetime import timedelta

from addcom.claims.services.deadlines import reminders
from addcom.core import hooks
from addcom.core.jobs import job

job("remind", "Warn of deadlines", every=timedelta(minutes=15))(reminders.remind)


@job("sweep", "Record missed deadlines", every=timedelta(minutes=1))
def sweep() -> list[str]:
    """Record every app's deadlines that have passed."""
    return list(hooks.SWEEP.collect())
