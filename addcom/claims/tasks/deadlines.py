"""The jobs that watch the clock."""

from datetime import timedelta

from celery import shared_task

from addcom.claims.services.deadlines import moved_dates, reminders
from addcom.claims.services.filing.expiry import run_apart
from addcom.core import hooks

__all__ = ["moved_dates", "reminders", "sweep"]


@shared_task(name="sweep", title="Record missed deadlines", every=timedelta(minutes=1))
def sweep() -> list[str]:
    """Record every app's deadlines that have passed."""
    return run_apart(hooks.SWEEP.receivers())
