"""The Celery worker and beat, as Addcom runs them."""

import os
import sys
from contextlib import suppress
from typing import Any

from celery import beat, bootsteps, signals
from django.conf import settings
from django.db import connections
from kombu.exceptions import OperationalError

from addcom.core import jobs, logs
from addcom.core.celery import TICK_SECONDS, app, tick
from addcom.ops.serving import liveness


class SignOfLife(bootsteps.StartStopStep):
    """Shown for as long as the worker is connected to the broker, however busy its processes are."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer = None

    def start(self, consumer: Any) -> None:
        liveness.show("worker")
        self.timer = consumer.timer.call_repeatedly(TICK_SECONDS, liveness.show, ("worker",))

    def stop(self, consumer: Any) -> None:
        if self.timer:
            self.timer.cancel()


class Scheduler(beat.Scheduler):
    """Keeps no file: when each job last ran is in the database."""

    def tick(self, *args: Any, **kwargs: Any) -> float:
        liveness.show("beat")
        return super().tick(*args, **kwargs)


def _prepare() -> None:
    logs.start()
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Tells Celery to leave logging alone.
    connections.close_all()


def run_worker() -> None:
    _prepare()
    jobs.kinds()
    jobs.load_routes()
    parent = os.getpid()
    signals.worker_process_init.connect(lambda **_: liveness.die_with(parent), weak=False)
    app.steps["consumer"].add(SignOfLife)
    alone = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
    worker = app.Worker(concurrency=settings.JOB_PROCESSES, quiet=True, **alone)
    worker.start()
    sys.exit(worker.exitcode)


def run_beat() -> None:
    _prepare()
    with suppress(OperationalError):  # With the broker down, the first ordinary tick catches up.
        tick.delay(starting=True)
    app.Beat(scheduler=Scheduler, max_interval=TICK_SECONDS, quiet=True).run()
