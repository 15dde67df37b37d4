"""Runs the web server, the worker and beat under supervisord."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from billiard.util import set_pdeathsig
from django.conf import settings
from django.db import connection

from addcom.core.errors import Unavailable
from addcom.ops.monitoring import health
from addcom.ops.serving import background, web_server

CONFIGURATION = Path(__file__).with_name("supervisord.conf")
START_SECONDS = 180


def run(host: str, port: int, on_ready: Callable[[], None]) -> None:
    """Serve until a signal comes. Call `on_ready` once each process is at work."""
    log = settings.HOME / "logs" / "supervisord.log"
    log.parent.mkdir(exist_ok=True)
    if log.exists():
        log.replace(log.with_suffix(".log.0"))
    background.clear_signs()
    connection.close()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
            signal.signal(number, signal.default_int_handler)
    variables = {"PYTHON": sys.executable, "HOME": settings.HOME, "HOST": host, "PORT": port}
    supervisord = subprocess.Popen(
        [sys.executable, "-P", "-m", "supervisor.supervisord", "--configuration", CONFIGURATION],
        env=os.environ | {f"SERVE_{name}": str(value) for name, value in variables.items()},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=_stop_with_parent,
    )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not _is_ready(host, port):
            has_ended = supervisord.poll() is not None or (log.exists() and " exited: " in log.read_text())
            if has_ended or time.monotonic() > deadline:
                raise Unavailable(f"Addcom did not start. The logs in {log.parent} say why.")
            time.sleep(0.2)
        on_ready()
        if supervisord.wait():
            raise Unavailable(f"The supervisor has failed. See {log}.")
    except KeyboardInterrupt:
        pass
    finally:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        supervisord.terminate()
        supervisord.wait()
        background.clear_signs()


def _stop_with_parent() -> None:
    with suppress(OSError):  # Only Linux can.
        set_pdeathsig(signal.SIGTERM)


def _is_ready(host: str, port: int) -> bool:
    if not web_server.answers(host, port):
        return False
    return all(map(background.is_alive, background.SERVICES)) or bool(health.redis_fault())
