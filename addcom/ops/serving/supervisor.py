"""Runs the web server, the worker and beat together, and stops them together."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from django.conf import settings
from django.db import Error, connection

from addcom.core.errors import Refusal, Unavailable
from addcom.core.models import Job
from addcom.ops.monitoring import health
from addcom.ops.serving import liveness

START_SECONDS = 180
STOP_SECONDS = 8
RESTART_SECONDS = 3


def claim_address(host: str, port: int) -> int:
    """Check that the port is free (0 picks one), and make links in mail follow it."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            port = probe.getsockname()[1]
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise Refusal(f"Cannot serve on port {port} of {host}: {reason}. Try another --port.") from error
    if not os.environ.get("ADDCOM_URL"):
        settings.SITE_URL = f"http://{'[::1]' if host == '::1' else '127.0.0.1'}:{port}"
        (settings.RUN / "address").write_text(settings.SITE_URL)
    return port


def redis_is_down() -> bool:
    return bool(health.redis_fault())


class Service:
    def __init__(self, name: str, *arguments: str) -> None:
        self.name, self.arguments = name, arguments
        self.log = settings.HOME / "logs" / f"{name}.log"
        self.start()

    def start(self) -> None:
        liveness.clear(self.name)
        self.log.parent.mkdir(exist_ok=True)
        self.started = time.monotonic()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "addcom.config.cli", self.name, *self.arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C reaches only the supervisor, which stops each in order.
                preexec_fn=partial(liveness.die_with, os.getpid()),
            )

    def ended(self) -> bool:
        return self.process.poll() is not None

    def busy(self) -> bool:
        """An idle Celery worker takes seconds to wind down, and nothing is gained by waiting for it."""
        if self.name == "worker" and not self.ended():
            with suppress(Error):
                return Job.objects.filter(state=Job.State.RUNNING).exists()
        return not self.ended()

    def kill(self) -> None:
        """With every process that it started."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def last_words(self) -> str:
        with self.log.open("rb") as log:
            log.seek(max(0, self.log.stat().st_size - 2000))
            return log.read().decode(errors="replace").strip().rpartition("\n")[2]


class Supervisor:
    def __init__(self, host: str, port: int, say: Callable[[str], None]) -> None:
        self.host, self.port, self.say = host, port, say
        self.services: list[Service] = []
        self.stopping = False

    def run(self, on_ready: Callable[[], None]) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
                signal.signal(number, lambda *_: setattr(self, "stopping", True))
        connection.close()
        try:
            self.services.append(Service("web", "--host", self.host, "--port", str(self.port)))
            self.services.extend(Service(name) for name in ("worker", "beat"))
            self.wait_until_healthy()
            if not self.stopping:
                on_ready()
            while not self.stopping:
                self.restart_the_dead()
                time.sleep(0.2)
        finally:
            self.stop()

    def healthy(self, service: Service) -> bool:
        if service.name == "web":
            return liveness.answers(self.host, self.port)
        return liveness.shown(service.name)

    def wait_until_healthy(self) -> None:
        awaited = self.services
        if redis_is_down():
            self.say("Redis does not answer at REDIS_URL. The site will work, but jobs wait until it does.")
            awaited = self.services[:1]
        deadline = time.monotonic() + START_SECONDS
        while not self.stopping and (awaited := [each for each in awaited if not self.healthy(each)]):
            for service in awaited:
                if service.ended() or time.monotonic() > deadline:
                    raise Unavailable(f"The {service.name} process did not start: {service.last_words()}")
            time.sleep(0.1)

    def restart_the_dead(self) -> None:
        for service in self.services:
            if service.ended() and time.monotonic() - service.started > RESTART_SECONDS:
                self.say(f"The {service.name} process ended; starting it again. See {service.log}.")
                service.kill()
                service.start()

    def stop(self) -> None:
        """A job that outlasts the wait is killed, and runs again after the next start."""
        for service in self.services:
            service.process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for service in self.services:
            while service.busy() and time.monotonic() < deadline:
                time.sleep(0.1)
            service.kill()
            liveness.clear(service.name)
