"""Housekeeping."""

from datetime import timedelta
from importlib import import_module

from django.conf import settings

from addcom.core import schedule
from addcom.core.cache import folder_cache
from addcom.core.jobs import job


@job("tidy", "Clear old jobs and sessions", every=timedelta(hours=6))
def tidy() -> None:
    schedule.prune()
    folder_cache().prune()
    import_module(settings.SESSION_ENGINE).SessionStore.clear_expired()
