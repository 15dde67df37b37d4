"""The base of every Celery task, and the record of its runs, which Status shows.

A task is declared with `@shared_task(name=…, title=…)` in a module that its app's `tasks` imports, and
queued with `delay_on_commit`. It takes JSON values by name, and must be safe to run twice.
"""

import json
import logging
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from functools import partial
from typing import Any

from celery import current_app
from celery.contrib.django.task import DjangoTask
from celery.exceptions import SoftTimeLimitExceeded
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet

from addcom.core import clock, hooks
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal, ServiceDown, Unavailable
from addcom.core.logs import redact
from addcom.core.models import Job

logger = logging.getLogger(__name__)
BACKOFF = [timedelta(seconds=seconds) for seconds in (10, 60, 300, 1800)]
OUTAGE_RETRY, OUTAGE_PATIENCE = timedelta(seconds=15), timedelta(days=1)
BROKER_REST_SECONDS = 10
UNEXPECTED = "Addcom failed unexpectedly. An administrator can see the cause under Status."
UNFINISHED = [Job.State.QUEUED, Job.State.RUNNING]

_own: ContextVar[dict[int, Job] | None] = ContextVar("own", default=None)
_broker_rests_until = 0.0


class Task(DjangoTask):
    """Records each run as a `Job`. Called as a function, a task just runs."""

    title = ""  # What Status calls it.
    every: timedelta | None = None  # How often beat queues it.
    bulk = False  # Whether it comes by the hundred, and so has a queue of its own.
    max_retries = None  # `_after_failure` decides.

    def delay_on_commit(self, **arguments: Any) -> Job:
        """Record the job in the caller's transaction, unless it waits already, and send it on commit."""
        with writing():
            job = _waiting(self.name, arguments)
            if job.retry_at:
                job.retry_at = None
                job.save(update_fields=["retry_at"])
            if (own := _own.get()) is None:
                transaction.on_commit(partial(send, job))
            else:
                own[job.pk] = job
        return job

    def perform(self, job: Job) -> None:
        self.push_request()  # So that a plain call from within the job is not taken for a message.
        try:
            self.run(**job.arguments)
        finally:
            self.pop_request()

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.request.called_directly:
            return self.run(*args, **kwargs)
        if self.request.id.isdecimal():
            job = unfinished().filter(pk=self.request.id, kind=self.name).first()
        else:  # Beat's messages have no record yet.
            job = _waiting(self.name, kwargs)
        if job is None or (job.retry_at and job.retry_at > clock.now() + timedelta(seconds=1)):
            return None
        try:
            ran = run(job, wait=False)
        except Exception as error:
            job.refresh_from_db()
            if job.retry_at and not self.request.is_eager:
                raise self.retry(exc=error, eta=job.retry_at) from error
            raise
        if ran and (twin := _same(job.kind, job.arguments).filter(state=Job.State.QUEUED).first()):
            send(twin)  # Its own message may have come while this one held the lock.
        return None


def tasks() -> dict[str, Task]:
    """Return every task by its name. A lower layer queues a higher one's task this way."""
    hooks.app_modules("tasks")
    return {name: task for name, task in current_app.tasks.items() if getattr(task, "title", "")}


def route(name: str, *_: Any, **__: Any) -> dict[str, str]:
    return {"queue": "bulk" if name in tasks() and tasks()[name].bulk else "default"}


def title(kind: str) -> str:
    return tasks()[kind].title if kind in tasks() else kind


def unfinished() -> QuerySet[Job]:
    return Job.objects.filter(state__in=UNFINISHED).order_by("pk")


def _same(kind: str, arguments: dict[str, Any]) -> QuerySet[Job]:
    in_order = dict(sorted(arguments.items()))  # SQLite compares JSON as text.
    return Job.objects.filter(kind=kind, arguments=in_order).order_by("pk")


@writing()
def _waiting(kind: str, arguments: dict[str, Any]) -> Job:
    found = _same(kind, arguments).filter(state=Job.State.QUEUED).first()
    return found or Job.objects.create(kind=kind, arguments=dict(sorted(arguments.items())))


def latest(task: Task, **arguments: Any) -> Job | None:
    return _same(task.name, arguments).last()


def failure(task: Task, **arguments: Any) -> Job | None:
    """Return the latest job with these arguments, if its last try failed. It may yet have a `retry_at`."""
    last = latest(task, **arguments)
    return last if last and last.error else None


def failures(task: Task) -> list[Job]:
    """List each `failure` of this task, whatever its arguments."""
    erred = Job.objects.filter(kind=task.name).exclude(error="")
    return [job for job in erred if failure(task, **job.arguments) == job]


@writing()
def retry(failed: Job) -> Job:
    """Queue a failed job again, in place of its record, or end its wait for the next try."""
    if failed.kind not in tasks():
        raise Refusal(f"This version of Addcom has no job {failed.kind}.")
    Job.objects.filter(pk=failed.pk, state=Job.State.FAILED).delete()
    return tasks()[failed.kind].delay_on_commit(**failed.arguments)


def send(job: Job) -> None:
    """Send a job's message. A dead broker delays one caller by seconds, and `catch_up` sends it later."""
    global _broker_rests_until
    if time.monotonic() < _broker_rests_until:
        return
    try:
        tasks()[job.kind].apply_async(kwargs=job.arguments, task_id=str(job.pk))
    except Exception as error:
        logger.warning("A job waits for the broker: %s", error, extra={"job": job.pk, "kind": job.kind})
        _broker_rests_until = time.monotonic() + BROKER_REST_SECONDS


def lock_name(job: Job) -> str:
    return json.dumps([job.kind, job.arguments], sort_keys=True)


def run(job: Job, *, wait: bool = True) -> bool:
    """Run a job here unless it has ended, and say whether it ran. Two of the same never run at once."""
    row = unfinished().filter(pk=job.pk, kind=job.kind)
    with lock(lock_name(job), wait=wait) as held:
        if not held:
            return False
        with writing():  # So that it sees all that was stored by whoever found it already waiting.
            if (found := row.first()) is None:
                return False
            row.update(state=Job.State.RUNNING, attempts=found.attempts + 1, retry_at=None)
        (_own.get() or {}).pop(job.pk, None)
        try:
            if job.kind not in tasks():
                raise Refusal(f"This version of Addcom has no job {job.kind}.")
            tasks()[job.kind].perform(found)
        except Exception as error:
            with writing():
                row.update(**_after_failure(found, error))
            raise
        with writing():
            row.update(state=Job.State.DONE, error="", explanation="", finished_at=clock.now())
    logger.info("Job done", extra={"job": job.pk, "kind": job.kind})
    return True


def _after_failure(job: Job, error: BaseException) -> dict[str, object]:
    """Decide on a retry: for a day while a service is down, never after a refusal, else a few times."""
    causes = [error]
    while causes[-1].__cause__:
        causes.append(causes[-1].__cause__)
    words, root = str(error) or type(error).__name__, causes[-1]
    if isinstance(error, SoftTimeLimitExceeded):
        words = "It ran past its time limit, and was cut off."
    elif str(root) not in words:
        words = f"{words} ({root})"
    record = {"error": redact(words), "explanation": str(error) if isinstance(error, Refusal) else UNEXPECTED}
    now = clock.now()
    is_outage = any(isinstance(cause, ServiceDown | OperationalError | InterfaceError) for cause in causes)
    if is_outage and now - job.created_at < OUTAGE_PATIENCE:
        return {**record, "state": Job.State.QUEUED, "retry_at": now + OUTAGE_RETRY, "attempts": job.attempts}
    if (isinstance(error, Refusal) and not isinstance(error, Unavailable)) or job.attempts >= len(BACKOFF):
        return {**record, "state": Job.State.FAILED, "finished_at": now}
    return {**record, "state": Job.State.QUEUED, "retry_at": now + BACKOFF[job.attempts]}


@contextmanager
def finishing(leave: Collection[str] = ()) -> Iterator[dict[int, Exception]]:
    """Run here every job that the block queues, and those that they queue, but for the kinds in `leave`.

    What it yields gets each failure, by its job's number. One failure holds up no other job.
    """
    failed: dict[int, Exception] = {}
    own: dict[int, Job] = {}
    token = _own.set(own)
    try:
        yield failed
    except KeyboardInterrupt:
        own.clear()
        raise
    finally:
        try:
            while own:
                job = own.pop(min(own))
                if job.kind not in leave and job.pk not in failed:
                    own.update(_finish(job, failed))
        finally:
            _own.reset(token)


def _finish(job: Job, failed: dict[int, Exception]) -> dict[int, Job]:
    """Run a job, or wait for the worker that took it. Then return what that worker may have queued."""
    try:
        if run(job):
            return {}
    except Exception as error:
        failed[job.pk] = error
        return {}
    ended = Job.objects.filter(pk=job.pk).first()  # None if the transaction that queued it rolled back.
    if ended and ended.state == Job.State.FAILED:
        failed[job.pk] = Refusal(f"The job {job.kind} failed in a worker: {ended.error}")
    periodic = [name for name, task in tasks().items() if task.every]
    if not ended or not ended.attempts:
        return {}
    return unfinished().filter(pk__gt=job.pk).exclude(kind__in=periodic).in_bulk()


def wait_for(job: Job, seconds: float) -> None:
    """Wait until a job has ended or failed a try, or the time is up. Inside `finishing`, run it now."""
    if _own.get() is not None:
        _finish(job, {})
        return
    deadline = time.monotonic() + seconds
    while unfinished().filter(pk=job.pk, error="").exists() and time.monotonic() < deadline:
        time.sleep(0.2)


@contextmanager
def inline(leave: Collection[str] = ()) -> Iterator[None]:
    """Finish the block's jobs as `finishing` does, and then raise the first failure."""
    with finishing(leave) as failed:
        yield
    for error in failed.values():
        raise error


def drain(*only: str) -> None:
    """Finish every job that waits (of these kinds, if any are named), and then raise the first failure."""
    waiting = unfinished().filter(kind__in=only) if only else unfinished()
    failed: dict[int, Exception] = {}
    while job := waiting.exclude(pk__in=failed).first():
        _finish(job, failed)
    for error in failed.values():
        raise error


@writing()
def note_done(kind: str) -> None:
    """Record that a command did a job's work itself, so that Status knows of it."""
    Job.objects.create(kind=kind, state=Job.State.DONE, attempts=1, finished_at=clock.now())
