"""Tells the administrators when the sweep stops. It runs in the web server, so needs no worker or beat."""

import logging
import threading
import time

from django.db import connections
from django.urls import reverse

from addcom.accounts import mail, notices
from addcom.core import clock
from addcom.core.templatetags.ui import moment
from addcom.ops import status

logger = logging.getLogger(__name__)
EVERY_SECONDS = 60
TITLE = "The deadline sweep has stopped"


def check() -> None:
    """One notice a day for each stoppage. It is mailed from here, since no worker may be there to."""
    last = status.last_sweep()
    if not status.sweep_has_stopped(last):
        return
    key = f"sweep-stopped:{last}:{clock.today()}"
    since = f"It last finished on {moment(last)}." if last else "It has never run."
    body = f"{since} Missed deadlines are not being recorded. Check the worker, beat and Redis."
    logger.error(TITLE)
    notices.notify(notices.administrators(), key, TITLE, body, reverse("status"))
    for administrator in notices.administrators().exclude(email=""):
        mail.send_digest(administrator)


def _watch() -> None:
    while True:
        time.sleep(EVERY_SECONDS)
        try:
            check()
        except Exception:
            logger.exception("The sweep could not be checked, or its warning not sent")
        finally:
            connections.close_all()


def start() -> None:
    threading.Thread(target=_watch, name="watchdog", daemon=True).start()
