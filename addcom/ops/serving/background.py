"""The Celery worker and beat, as Addcom runs them."""

import os
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from celery import beat, bootsteps, signals
from django.conf import settings
from django.db import connections
from django.urls import get_resolver

from addcom.core import jobs, logs
from addcom.core.celery import app
from addcom.core.db import lock

TICK_SECONDS, STALE_SECONDS = 5, 60
SERVICES = ("worker", "beat")


def _sign(service: str) -> Path:
    return settings.RUN / f"{service}@{socket.gethostname()}"


def _show_life(service: str) -> None:
    with suppress(OSError):  # A full disk is no reason to stop.
        _sign(service).touch()
        os.utime(_sign(service), (time.time(),) * 2)  # By the clock that `is_alive` reads, not the disk's.


def is_alive(service: str) -> bool:
    """Say whether this host's worker or beat has touched its file of late."""
    with suppress(FileNotFoundError):
        return time.time() - _sign(service).stat().st_mtime < STALE_SECONDS
    return False


def clear_signs() -> None:
    for service in SERVICES:
        _sign(service).unlink(missing_ok=True)


class SignOfLife(bootsteps.StartStopStep):
    """Shown for as long as the worker is connected to the broker, however busy its processes are."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer = None

    def start(self, consumer: Any) -> None:
        _show_life("worker")
        self.timer = consumer.timer.call_repeatedly(TICK_SECONDS, _show_life, ("worker",))

    def stop(self, consumer: Any) -> None:
        if self.timer:
            self.timer.cancel()


class Scheduler(beat.Scheduler):
    """Queues each task that has an `every`: at the start, and then that often."""

    def setup_schedule(self) -> None:
        jobs.tasks()
        for name, task in app.tasks.items():
            if every := getattr(task, "every", None):
                options = {"expires": max(60, every.total_seconds())}
                self.add(name=name, task=name, schedule=every, options=options, last_run_at=app.now() - every)

    def tick(self, *args: Any, **kwargs: Any) -> float:
        _show_life("beat")
        return super().tick(*args, **kwargs)


def _prepare() -> None:
    logs.start()
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Tells Celery to leave logging alone.
    if not settings.REDIS_URL:
        with lock("broker"), app.connection_for_write() as broker:  # Of two that make its tables, one fails.
            for name in app.amqp.queues:
                broker.default_channel.queue_declare(name)
    connections.close_all()


def run_worker() -> None:
    _prepare()
    jobs.tasks()
    get_resolver().check()  # Imports every page once, before the processes fork: notices link to them.
    app.steps["consumer"].add(SignOfLife)
    worker = app.Worker(quiet=True, without_gossip=True, without_mingle=True, without_heartbeat=True)
    worker.start()
    sys.exit(worker.exitcode)


def run_beat() -> None:
    _prepare()
    app.Beat(scheduler=Scheduler, max_interval=1, quiet=True).run()


def start_beat_in_a_thread() -> None:
    beat.EmbeddedService(app, max_interval=1, thread=True, scheduler_cls=Scheduler).start()
