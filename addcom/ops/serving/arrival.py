"""When a request came in, and how long it may wait."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from ipaddress import ip_address
from typing import Any
from wsgiref.types import WSGIEnvironment

from django.conf import settings

from addcom.core import clock, receipts
from addcom.core.manila import MANILA, day_of, end_of

KEY = "addcom.arrival"
READING = ("GET", "HEAD", "OPTIONS")
STAMP = re.compile(r"t=([0-9]{10}(?:\.[0-9]{1,6})?)")
PATIENCE, LEAST_PATIENCE = 5.0, 1.0  # Seconds.
LAST_MINUTES, PATIENCE_IN_THE_LAST_MINUTES = timedelta(minutes=10), 45.0


@dataclass
class Arrival:
    at: datetime
    is_act: bool
    since: float = field(default_factory=time.monotonic)
    turned_away: str = ""  # Why the web server did not let it in.

    @property
    def is_last_chance(self) -> bool:
        """Deadlines end at midnight. Just before it, an act that is told to try again could be too late."""
        return self.is_act and end_of(day_of(self.at)) - self.at <= LAST_MINUTES

    def patience(self, usual: float = PATIENCE) -> float:
        """The seconds that it may still wait."""
        whole = PATIENCE_IN_THE_LAST_MINUTES if self.is_last_chance else usual
        return max(LEAST_PATIENCE, whole - (time.monotonic() - self.since))


def of(environ: WSGIEnvironment) -> Arrival:
    """Taken once for a request, by whichever layer asks first."""
    if KEY not in environ:
        now = clock.now()
        environ[KEY] = Arrival(_proxys_stamp(environ, now) or now, environ["REQUEST_METHOD"] not in READING)
    return environ[KEY]


def _proxys_stamp(environ: Mapping[str, Any], now: datetime) -> datetime | None:
    """One from the future, or older than any request that is still awaited, comes from a wrong clock."""
    stamp = STAMP.fullmatch(environ.get("HTTP_X_REQUEST_START", ""))
    if stamp is None or not _is_trusted(environ.get("REMOTE_ADDR", "")):
        return None
    moment = datetime.fromtimestamp(float(stamp[1]), MANILA)
    return moment if now - receipts.LONGEST_FLIGHT <= moment <= now else None


def _is_trusted(peer: str) -> bool:
    try:
        address = ip_address(peer.removeprefix("::ffff:"))
    except ValueError:
        return False
    return any(address in network for network in settings.STAMPING_PROXIES)
