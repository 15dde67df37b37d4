"""Background jobs. An app declares them in its `tasks` module; each must be safe to run twice.

Jobs of one kind with the same arguments never run at the same time. A job that raises is tried
again later, unless it raised a refusal other than `Unavailable`: that would only be refused again.
"""

import json
import logging
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any, ParamSpec, TypeVar

from django.db import transaction
from django.db.models import QuerySet

from addcom.core import clock, hooks
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal, Unavailable
from addcom.core.logs import redact
from addcom.core.models import Job

logger = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
BACKOFF = [timedelta(seconds=seconds) for seconds in (10, 60, 300, 1800)]
MAX_ATTEMPTS = len(BACKOFF) + 1
UNFINISHED = [Job.State.QUEUED, Job.State.RUNNING]


@dataclass(frozen=True)
class Kind:
    function: Callable[..., Any]
    every: timedelta | None
    title: str = ""


_kinds: dict[str, Kind] = {}
_queued: ContextVar[list[int] | None] = ContextVar("queued", default=None)
_inline: ContextVar[bool] = ContextVar("inline", default=False)
_senders = threading.BoundedSemaphore(4)


def job(kind: str, title: str = "", *, every: timedelta | None = None) -> Callable[[Function], Function]:
    """Declare a job. The status page shows its `title`. With `every`, beat queues it that often."""

    def register(function: Function) -> Function:
        _kinds[kind] = Kind(function, every, title)
        return function

    return register


@cache
def kinds() -> dict[str, Kind]:
    hooks.app_modules("tasks")
    return _kinds


def title(kind: str) -> str:
    return (kind in kinds() and kinds()[kind].title) or kind


def queue(
    function: Callable[Arguments, Any], *by_position: Arguments.args, **arguments: Arguments.kwargs
) -> Job:
    """Queue a call of a declared job, with arguments that the type checker has seen. Give them by name."""
    if by_position:
        raise TypeError("A job's arguments are stored by name.")
    [kind] = [kind for kind, declared in kinds().items() if declared.function is function]
    return enqueue(kind, **arguments)


@writing()
def enqueue(kind: str, **arguments: Any) -> Job:
    """Queue a job in the caller's transaction, unless the same one is already waiting."""
    queued = Job.objects.filter(state=Job.State.QUEUED, kind=kind, arguments=arguments).first()
    if queued is None:
        queued = Job.objects.create(kind=kind, arguments=arguments)
    elif queued.retry_at:
        Job.objects.filter(pk=queued.pk).update(retry_at=None)
    if (collected := _queued.get()) is not None:
        collected.append(queued.pk)
    if not _inline.get():
        transaction.on_commit(wake_worker)
    return queued


@writing()
def note_done(kind: str) -> None:
    """For a job's work that a command did itself, so that the status page knows of it."""
    Job.objects.create(kind=kind, state=Job.State.DONE, attempts=1, finished_at=clock.now())


def wake_worker() -> None:
    """Tell a worker, from another thread: a dead broker must not hold up the act that queued a job.

    A message may be dropped. A worker goes on while jobs wait, and beat wakes it anyway.
    """

    def send() -> None:
        try:
            from addcom.core.celery import work

            work.delay()
        except Exception:
            logger.warning("The broker is unreachable; jobs wait in the database")
        finally:
            _senders.release()

    if _senders.acquire(blocking=False):
        threading.Thread(target=send, daemon=True).start()


def unfinished() -> QuerySet[Job]:
    return Job.objects.filter(state__in=UNFINISHED).order_by("pk")


def run(job_id: int, *, strict: bool = False) -> bool:
    """Run a job that waits, or whose process has died. Says whether this call dealt with it.

    With `strict`, wait for another process that has it, and raise a failure as well as record it.
    """
    row = unfinished().filter(pk=job_id)
    if (found := row.first()) is None:
        return False
    with lock(json.dumps([found.kind, found.arguments], sort_keys=True), wait=strict) as held:
        if not held:
            return False
        with writing():
            found = row.first()
            if found is None or (not strict and found.retry_at and found.retry_at > clock.now()):
                return False
            if found.attempts >= MAX_ATTEMPTS:
                row.update(state=Job.State.FAILED, error="Its process was stopped.", finished_at=clock.now())
                return True
            row.update(state=Job.State.RUNNING, attempts=found.attempts + 1, retry_at=None)
        try:
            with _collecting() as followers:
                kinds()[found.kind].function(**found.arguments)
        except Exception as error:
            row.update(error=redact(str(error)) or type(error).__name__, **_after_failure(found, error))
            if strict:
                raise
            logger.exception("Job failed", extra={"job": job_id, "kind": found.kind})
        else:
            row.update(state=Job.State.DONE, error="", finished_at=clock.now(), followers=followers)
            logger.info("Job done", extra={"job": job_id, "kind": found.kind})
    return True


def _after_failure(failed: Job, error: Exception) -> dict[str, Any]:
    hopeless = isinstance(error, Refusal) and not isinstance(error, Unavailable)
    if hopeless or failed.attempts >= len(BACKOFF):
        return {"state": Job.State.FAILED, "finished_at": clock.now()}
    return {"state": Job.State.QUEUED, "retry_at": clock.now() + BACKOFF[failed.attempts]}


@contextmanager
def _collecting() -> Iterator[list[int]]:
    """The numbers of the jobs that the block queues."""
    collected: list[int] = []
    token = _queued.set(collected)
    try:
        yield collected
    finally:
        _queued.reset(token)


def drain(*only: str) -> None:
    """Finish every job (of these kinds, if any are named), here unless another process has it."""
    waiting = unfinished().filter(kind__in=only) if only else unfinished()
    outer = _queued.get()
    while found := waiting.first():
        followers = _finish(found.pk)
        if outer is not None:
            outer.extend(followers)


def _finish(job_id: int) -> list[int]:
    """See a job through, whichever process runs it, and return the jobs that it queued."""
    ran_here = run(job_id, strict=True)
    done = Job.objects.filter(pk=job_id).first()  # None if the transaction that queued it rolled back.
    if done and done.state == Job.State.FAILED:
        raise Refusal(f"The job {done.kind} failed{'' if ran_here else ' in a worker'}: {done.error}")
    return done.followers if done else []


@contextmanager
def inline(leave: Collection[str] = ()) -> Iterator[None]:
    """Finish every job that the block queues, and those that they queue, without needing a worker.

    Jobs of the kinds in `leave` stay queued.
    """
    token = _inline.set(True)
    try:
        with _collecting() as own:
            interrupted = False
            try:
                yield
            except KeyboardInterrupt:
                interrupted = True
                raise
            finally:
                while own and not interrupted:
                    job_id = own.pop(0)
                    if not Job.objects.filter(pk=job_id, kind__in=leave).exists():
                        own.extend(_finish(job_id))
    finally:
        _inline.reset(token)
