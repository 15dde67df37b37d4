"""Background jobs. An app declares them in its `tasks` module; each must be safe to run twice.

Jobs of one kind with the same arguments never run at the same time. A job that raises holds up no
other. It is tried again a few times, or for a day while a service is down, but not if it raised a
refusal other than `Unavailable`: that would only be refused again.
"""

import json
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any, ParamSpec, TypeVar

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError, connection, transaction
from django.db.models import QuerySet
from django.urls import get_resolver

from addcom.core import clock, hooks
from addcom.core.db import break_lock, lock, writing
from addcom.core.errors import Refusal, ServiceDown, Unavailable
from addcom.core.logs import redact
from addcom.core.models import Job

logger = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
BACKOFF = [timedelta(seconds=seconds) for seconds in (10, 60, 300, 1800)]
MAX_ATTEMPTS = len(BACKOFF) + 1
OUTAGE_RETRY, OUTAGE_PATIENCE = timedelta(seconds=15), timedelta(days=1)
SIGN_OF_LIFE_SECONDS = 10
STALLED_AFTER = timedelta(seconds=90)
UNEXPECTED = "Addcom failed unexpectedly. An administrator can see the cause under Status."
UNFINISHED = [Job.State.QUEUED, Job.State.RUNNING]


@dataclass(frozen=True)
class Kind:
    function: Callable[..., Any]
    every: timedelta | None
    title: str = ""
    bulk: bool = False
    routes: bool = True


_kinds: dict[str, Kind] = {}
_queued: ContextVar[list[int] | None] = ContextVar("queued", default=None)
_inline: ContextVar[bool] = ContextVar("inline", default=False)
_senders = threading.BoundedSemaphore(4)


def job(
    kind: str, title: str = "", *, every: timedelta | None = None, bulk: bool = False, routes: bool = True
) -> Callable[[Function], Function]:
    """Declare a job. The status page shows its `title`. With `every`, beat queues it that often.

    `bulk` is for work that comes by the hundred: it goes after the rest, and never fills a worker.
    Without `routes`, the job calls `load_routes` itself if it comes to need them.
    """

    def register(function: Function) -> Function:
        _kinds[kind] = Kind(function, every, title, bulk, routes)
        return function

    return register


@cache
def kinds() -> dict[str, Kind]:
    hooks.app_modules("tasks")
    return _kinds


def title(kind: str) -> str:
    return (kind in kinds() and kinds()[kind].title) or kind


def kind_of(function: Callable[..., Any]) -> str:
    """The name under which a declared job is stored."""
    [kind] = [kind for kind, declared in kinds().items() if declared.function is function]
    return kind


def queue(
    function: Callable[Arguments, Any], *by_position: Arguments.args, **arguments: Arguments.kwargs
) -> Job:
    """Queue a call of a declared job, with arguments that the type checker has seen. Give them by name."""
    if by_position:
        raise TypeError("A job's arguments are stored by name.")
    return enqueue(kind_of(function), **arguments)


def failure(function: Callable[..., Any], **arguments: Any) -> Job | None:
    """The last job with these arguments, if its last try failed. With a `retry_at`, it will try again."""
    last = Job.objects.filter(kind=kind_of(function), arguments=_in_order(arguments)).order_by("pk").last()
    return last if last and last.error else None


def failures(function: Callable[..., Any]) -> list[Job]:
    """Each `failure` of this function, whatever its arguments."""
    erred = Job.objects.filter(kind=kind_of(function), state__in=[*UNFINISHED, Job.State.FAILED]).exclude(
        error=""
    )
    return [job for job in erred if failure(function, **job.arguments) == job]


@writing()
def retry(failed: Job) -> Job:
    """Queue a failed job again, in place of its record, or end its wait for the next try."""
    Job.objects.filter(pk=failed.pk, state=Job.State.FAILED).delete()
    return enqueue(failed.kind, **failed.arguments)


def _in_order(arguments: dict[str, Any]) -> dict[str, Any]:
    """SQLite compares JSON as text."""
    return dict(sorted(arguments.items()))


def enqueue(kind: str, **arguments: Any) -> Job:
    """Queue a job in the caller's transaction, unless the same one is already waiting."""
    [queued] = _enqueue_each(kind, [arguments])
    return queued


def queue_each(function: Callable[..., Any], calls: Iterable[dict[str, Any]]) -> None:
    """`queue`, for hundreds of calls in a few queries. Each is given by its arguments."""
    if wanted := list(calls):
        _enqueue_each(kind_of(function), wanted)


@writing()
def _enqueue_each(kind: str, calls: list[dict[str, Any]]) -> list[Job]:
    wanted = {json.dumps(arguments, sort_keys=True): _in_order(arguments) for arguments in calls}
    waiting = Job.objects.filter(state=Job.State.QUEUED, kind=kind)
    if len(calls) == 1:
        waiting = waiting.filter(arguments=_in_order(calls[0]))
    there = {json.dumps(job.arguments, sort_keys=True): job for job in waiting}
    queued = [there[call] for call in wanted if call in there]
    if resting := [job.pk for job in queued if job.retry_at]:
        Job.objects.filter(pk__in=resting).update(retry_at=None)
    queued += Job.objects.bulk_create(
        Job(kind=kind, arguments=arguments) for call, arguments in wanted.items() if call not in there
    )
    if (collected := _queued.get()) is not None:
        collected.extend(job.pk for job in queued)
    if settings.WAKE_WORKERS and not _inline.get():
        transaction.on_commit(wake_worker)
    return queued


def mark_done(function: Callable[..., Any], **arguments: Any) -> None:
    """Call it under the lock, having done the work of a job that may still be waiting."""
    waiting = Job.objects.filter(state=Job.State.QUEUED, kind=kind_of(function))
    waiting.filter(arguments=_in_order(arguments)).update(
        state=Job.State.DONE, error="", explanation="", retry_at=None, finished_at=clock.now()
    )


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
    """Run a job that waits, or whose process has died or stalled. Says whether this call dealt with it.

    With `strict`, wait for another process that has it, and raise a failure as well as record it.
    """
    while found := unfinished().filter(pk=job_id).first():
        name = json.dumps([found.kind, found.arguments], sort_keys=True)
        with lock(name, wait=False) as held:
            if held:
                return _run_alone(job_id, strict)
        if found.state == Job.State.RUNNING and _has_stalled(found) and break_lock(name):
            logger.error("A job stalled, and was cut off", extra={"job": job_id, "kind": found.kind})
        if not strict:
            break
        time.sleep(0.05)
    return False


def _has_stalled(running: Job) -> bool:
    return running.alive_at is not None and clock.now() - running.alive_at > STALLED_AFTER


def load_routes() -> None:
    """A notice's link would else import every page under the write lock, which takes most of a second."""
    get_resolver().reverse_dict  # noqa: B018


def _run_alone(job_id: int, strict: bool) -> bool:
    row = unfinished().filter(pk=job_id)
    with writing():  # So that it sees all that was stored by whoever found it already queued.
        found = row.first()
        if found is None or (not strict and found.retry_at and found.retry_at > clock.now()):
            return False
        if found.attempts >= MAX_ATTEMPTS:
            stopped = "Its process was stopped."
            row.update(state=Job.State.FAILED, error=stopped, explanation=stopped, finished_at=clock.now())
            return True
        row.update(state=Job.State.RUNNING, attempts=found.attempts + 1, retry_at=None, alive_at=clock.now())
    this_try = row.filter(attempts=found.attempts + 1)  # If it is cut off, the row is another's.
    try:
        with _collecting() as followers, _showing_life(this_try):
            kind = kinds()[found.kind]
            if kind.routes:
                load_routes()
            kind.function(**found.arguments)
    except Exception as error:
        logger.log(
            logging.INFO if strict else logging.ERROR,
            "Job failed",
            exc_info=True,
            extra={"job": job_id, "kind": found.kind},
        )
        with _bookkeeping():
            this_try.update(followers=followers, **_after_failure(found, error))
        if strict:
            raise
    else:
        with _bookkeeping():
            this_try.update(
                state=Job.State.DONE, error="", explanation="", finished_at=clock.now(), followers=followers
            )
        logger.info("Job done", extra={"job": job_id, "kind": found.kind})
    return True


def _bookkeeping() -> AbstractContextManager[None]:
    """PostgreSQL needs no write lock to note how a job ended."""
    return nullcontext() if connection.vendor == "postgresql" else writing()


@contextmanager
def _showing_life(row: QuerySet[Job]) -> Iterator[None]:
    """For the workers on other hosts. SQLite has one host, which can see that a process is frozen."""
    ended = threading.Event()

    def show() -> None:
        while not ended.wait(SIGN_OF_LIFE_SECONDS):
            with suppress(Error):
                row.update(alive_at=clock.now())
            connection.close()

    if connection.vendor == "postgresql":
        threading.Thread(target=show, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _after_failure(failed: Job, error: Exception) -> dict[str, object]:
    causes = list(_causes(error))
    words, root = str(error) or type(error).__name__, causes[-1]
    record = {
        "error": redact(words if str(root) in words else f"{words} ({root})"),
        "explanation": str(error) if isinstance(error, Refusal) else UNEXPECTED,
    }
    is_outage = any(isinstance(cause, ServiceDown | OperationalError | InterfaceError) for cause in causes)
    if is_outage and clock.now() - failed.created_at < OUTAGE_PATIENCE:
        again = {"state": Job.State.QUEUED, "retry_at": clock.now() + OUTAGE_RETRY}
        return {**record, **again, "attempts": failed.attempts}  # Such a try is not counted.
    hopeless = isinstance(error, Refusal) and not isinstance(error, Unavailable)
    if hopeless or failed.attempts >= len(BACKOFF):
        return {**record, "state": Job.State.FAILED, "finished_at": clock.now()}
    return {**record, "state": Job.State.QUEUED, "retry_at": clock.now() + BACKOFF[failed.attempts]}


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
    """Finish every job (of these kinds, if any are named), here unless another process has it.

    If some fail, the rest are finished before the first failure is raised.
    """
    waiting = unfinished().filter(kind__in=only) if only else unfinished()
    outer = _queued.get()
    failures: dict[int, Exception] = {}
    while found := waiting.exclude(pk__in=failures).first():
        followers = _finish(found.pk, failures)
        if outer is not None:
            outer.extend(follower for follower in followers if follower not in failures)
    _raise_first(failures)


def _finish(job_id: int, failures: dict[int, Exception]) -> list[int]:
    """See a job through, whichever process runs it, and return the jobs that it queued."""
    ran_here = True
    try:
        ran_here = run(job_id, strict=True)
    except Exception as error:
        failures[job_id] = error
    ended = Job.objects.filter(pk=job_id).first()  # None if the transaction that queued it rolled back.
    if ended and ended.state == Job.State.FAILED and job_id not in failures:
        where = "" if ran_here else " in a worker"
        failures[job_id] = Refusal(f"The job {ended.kind} failed{where}: {ended.error}")
    return ended.followers if ended else []


def _raise_first(failures: dict[int, Exception]) -> None:
    for error in failures.values():
        raise error


@contextmanager
def finishing(leave: Collection[str] = ()) -> Iterator[dict[int, Exception]]:
    """`inline`, for a caller that judges failures itself: what it yields gets each, by its job's number."""
    failures: dict[int, Exception] = {}
    token = _inline.set(True)
    try:
        with _collecting() as own:
            try:
                yield failures
            except KeyboardInterrupt:
                own.clear()
                raise
            finally:
                while own:
                    job_id = own.pop(0)
                    is_left = bool(leave) and Job.objects.filter(pk=job_id, kind__in=leave).exists()
                    if job_id not in failures and not is_left:
                        own.extend(_finish(job_id, failures))
    finally:
        _inline.reset(token)


@contextmanager
def inline(leave: Collection[str] = ()) -> Iterator[None]:
    """Finish every job that the block queues, and those that they queue, without needing a worker.

    Jobs of the kinds in `leave` stay queued. If some fail, the first failure is raised at the end.
    """
    with finishing(leave) as failures:
        yield
    _raise_first(failures)
