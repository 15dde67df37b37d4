"""Records outages, and tells the administrators when the sweep stops.

It runs in the web server, so it needs no worker or beat.
"""

import logging
import threading
import time
from collections.abc import Callable

from django.db import Error, connections
from django.urls import reverse

from addcom.accounts import mail, notices
from addcom.core import clock, db, files, outages
from addcom.core.errors import Busy
from addcom.core.manila import long_time
from addcom.core.models import Outage
from addcom.ops.monitoring import status

logger = logging.getLogger(__name__)
EVERY_SECONDS = 60
PROBE_SECONDS = 10
LOCK_TIMEOUT = 25  # As long as an act waits.
TITLE = "The deadline sweep has stopped"


def check() -> None:
    """One notice a day for each stoppage. It is mailed from here, since no worker may be there to."""
    last = status.last_sweep()
    if not status.sweep_has_stopped(last):
        return
    key = f"sweep-stopped:{last}:{clock.today()}"
    since = f"It last finished on {long_time(last)}." if last else "It has never run."
    body = f"{since} Missed deadlines are not being recorded. Check the worker, beat and Redis."
    logger.error(TITLE)
    notices.notify(notices.administrators(), key, TITLE, body, reverse("status"))
    for administrator in notices.administrators().exclude(email=""):
        mail.send_digest(administrator)


def probe() -> None:
    """Try what an act needs."""
    started_at = clock.now()
    if files.storage_fault():
        outages.notice(Outage.Cause.STORAGE, started_at)
    try:
        with db.session(LOCK_TIMEOUT):
            outages.record(announce=status.announce)
    except Busy:
        outages.notice(Outage.Cause.BUSY, started_at)
    except Error as error:
        logger.error("The database cannot be written: %s", error)
        outages.notice(Outage.Cause.DATABASE, started_at)


def _repeat(task: Callable[[], None], first_after: float, every: float) -> None:
    time.sleep(first_after)
    while True:
        try:
            task()
        except Exception:
            logger.exception("The watchdog's %s failed", task.__name__)
        finally:
            connections.close_all()
        time.sleep(every)


def start() -> None:
    """A thread for each, so that a mail server that stalls is not taken for an outage."""
    for task, first_after, every in [(probe, 0, PROBE_SECONDS), (check, EVERY_SECONDS, EVERY_SECONDS)]:
        threading.Thread(
            target=_repeat, args=(task, first_after, every), name="watchdog", daemon=True
        ).start()
