"""Whether this host's web server, worker and beat are at work."""

import os
import signal
import socket
import time
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from billiard.util import set_pdeathsig
from django.conf import settings

STALE_SECONDS = 60


def _sign(service: str) -> Path:
    return settings.RUN / f"{service}@{socket.gethostname()}"


def show(service: str) -> None:
    with suppress(OSError):  # A full disk is no reason to stop.
        _sign(service).touch()
        os.utime(_sign(service), (time.time(),) * 2)  # By the clock that `shown` reads, not the disk's.


def clear(service: str) -> None:
    _sign(service).unlink(missing_ok=True)


def shown(service: str) -> bool:
    try:
        return time.time() - _sign(service).stat().st_mtime < STALE_SECONDS
    except FileNotFoundError:
        return False


def answers(host: str, port: int) -> bool:
    web = HTTPConnection({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port, timeout=10)
    try:
        web.request("GET", "/healthz", headers={"Host": "localhost"})
        return web.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        web.close()


def die_with(parent: int) -> None:
    """On Linux, leave no orphan even if the parent is killed outright."""
    with suppress(OSError):
        set_pdeathsig(signal.SIGKILL)
    if os.getppid() != parent:  # It died before that took hold.
        os._exit(1)
