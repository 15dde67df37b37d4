"""Catching up what a lost message or a dead process left undone, and housekeeping."""

import time
from contextlib import suppress
from datetime import timedelta

from celery import Task, current_app, shared_task
from django.conf import settings
from django.core.management import call_command
from django.db.models import Max
from django.db.models.functions import Coalesce
from filelock import FileLock, Timeout

from addcom.core import clock, hooks, jobs
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal
from addcom.core.models import Job

OVERDUE = timedelta(seconds=10)
KEEP = {Job.State.DONE: timedelta(days=7), Job.State.FAILED: timedelta(days=90)}
STOPPED = "Its process was stopped."


@shared_task(name="catch_up", base=Task, every=timedelta(seconds=15))
def catch_up() -> None:
    """Queue again the jobs whose process died or whose message was lost, and what rows show as pending."""
    _recover_the_stopped()
    _send_the_lost()
    queue_pending()


def _recover_the_stopped() -> None:
    for job in Job.objects.filter(state=Job.State.RUNNING):
        with lock(jobs.lock_name(job), wait=False) as is_abandoned:
            if not is_abandoned:
                continue
            with writing():
                row = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING)
                if job.attempts > len(jobs.BACKOFF):
                    row.update(
                        state=Job.State.FAILED, error=STOPPED, explanation=STOPPED, finished_at=clock.now()
                    )
                else:
                    row.update(state=Job.State.QUEUED)


def _send_the_lost() -> None:
    """A job that waits while its queue is empty has lost its message. A second message does no harm."""
    with current_app.connection_for_write() as broker:
        channel = broker.default_channel
        empty = {name for name in current_app.amqp.queues if not channel.queue_declare(name).message_count}
    waiting = Job.objects.filter(state=Job.State.QUEUED).alias(due=Coalesce("retry_at", "created_at"))
    for job in waiting.filter(due__lte=clock.now() - OVERDUE).order_by("pk"):
        if job.kind not in jobs.tasks():
            with suppress(Refusal):  # It fails, and Status shows why.
                jobs.run(job)
        elif jobs.route(job.kind)["queue"] in empty:
            jobs.send(job)


def queue_pending() -> None:
    """Queue the work that the apps' rows show as pending, unless its job waits, runs or has failed."""
    for call in list(hooks.PENDING.collect()):
        last = jobs.latest(call.type, **call.kwargs)
        if last is None or last.state == Job.State.DONE:
            call.type.delay_on_commit(**call.kwargs)


@shared_task(name="tidy", title="Clear old jobs and sessions", every=timedelta(hours=6))
def tidy() -> None:
    """Forget old jobs, but for the last of each kind, expired sessions and unused locks."""
    with writing():
        for state, age in KEEP.items():
            finished = Job.objects.filter(state=state)
            last = finished.values("kind").annotate(last=Max("pk")).values("last")
            finished.filter(finished_at__lt=clock.now() - age).exclude(pk__in=last).delete()
        call_command("clearsessions")
    for path in settings.LOCK_FOLDER.glob("*.lock"):
        if time.time() - path.stat().st_mtime > KEEP[Job.State.DONE].total_seconds():
            with suppress(Timeout), FileLock(path, blocking=False):
                path.unlink()
