"""The Celery app. Its messages only wake a worker; what is to be done is in the table of jobs."""

import time
from typing import Any

from celery import Celery
from django.conf import settings

from addcom.core import schedule, tallies

TICK_SECONDS = 5
WORK_SECONDS = 5


def broker() -> dict[str, Any]:
    if settings.REDIS_URL:
        prefix = f"{settings.REDIS_PREFIX}:"
        options = {"socket_connect_timeout": 2, "socket_timeout": 10, "global_keyprefix": prefix}
        # An acknowledgement that fails to reach Redis takes a worker's place for a message for good, and
        # with no place left it never listens again. So none is sent: beat makes up for a lost message.
        options["ack_emulation"] = False
        return {
            "broker_url": settings.REDIS_URL,
            "broker_transport_options": options,
            "worker_prefetch_multiplier": 1,
        }
    settings.BROKER_FOLDER.mkdir(exist_ok=True)
    folders = dict.fromkeys(["data_folder_in", "data_folder_out", "control_folder"], settings.BROKER_FOLDER)
    return {
        "broker_url": "filesystem://localhost",
        "broker_transport": "addcom.core.broker:Transport",
        "broker_transport_options": {**folders, "polling_interval": 0.1},
        "worker_prefetch_multiplier": 0,  # At a limit, a polling worker would pause for seconds.
    }


app = Celery("addcom")
app.conf.update(
    **broker(),
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    task_ignore_result=True,
    task_publish_retry=False,
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_max_memory_per_child=400_000,  # In KiB: a process is replaced after a large import.
    beat_schedule={"tick": {"task": "tick", "schedule": TICK_SECONDS, "options": {"expires": 60}}},
)


@app.task(name="work")
def work() -> None:
    """Goes from job to job. It returns now and then, since only then can a swollen process be replaced."""
    until = time.monotonic() + WORK_SECONDS
    try:
        while schedule.run_next():
            if time.monotonic() > until:
                work.delay()
                break
    finally:
        tallies.share()


@app.task(name="tick")
def tick(starting: bool = False) -> None:
    """Queue the periodic jobs, and wake workers for any whose message or process was lost."""
    schedule.queue_periodic(starting=starting)
    for _ in schedule.ready()[: 2 * settings.JOB_PROCESSES]:  # Enough to reach a second worker.
        work.delay()
