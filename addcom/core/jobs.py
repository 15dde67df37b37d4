"""Background jobs. An app declares them in its `tasks` module; each must be safe to run twice."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, partial
from typing import Any, TypeVar

from django.db import transaction
from django.utils.module_loading import autodiscover_modules

from addcom.core import clock
from addcom.core.db import writing
from addcom.core.models import Job

logger = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Kind:
    function: Callable[..., Any]
    every: timedelta | None


_kinds: dict[str, Kind] = {}
_own: ContextVar[list[int] | None] = ContextVar("own", default=None)


def job(kind: str, *, every: timedelta | None = None) -> Callable[[Function], Function]:
    """Declare a job. With `every`, beat queues it that often."""

    def register(function: Function) -> Function:
        _kinds[kind] = Kind(function, every)
        return function

    return register


@cache
def kinds() -> dict[str, Kind]:
    autodiscover_modules("tasks")
    return _kinds


@writing()
def enqueue(kind: str, **arguments: Any) -> Job:
    """Queue a job in the caller's transaction, unless the same one is already waiting."""
    waiting = Job.objects.filter(state=Job.State.QUEUED, kind=kind, arguments=arguments).first()
    queued = waiting or Job.objects.create(kind=kind, arguments=arguments)
    if (own := _own.get()) is not None:
        own.append(queued.pk)
    elif waiting is None:
        transaction.on_commit(partial(wake_worker, queued.pk))
    return queued


def wake_worker(job_id: int) -> None:
    """Tell a worker. The act that queued the job stands even if the broker is down."""
    from addcom.core.celery import run_job

    try:
        run_job.delay(job_id)
    except Exception:
        logger.warning("The broker is unreachable; job %s waits in the database", job_id)


def run(job_id: int, *, strict: bool = False) -> None:
    """Run a job if it is still waiting. With `strict`, its failure is raised as well as recorded."""
    row = Job.objects.filter(pk=job_id)
    with writing():
        found = row.filter(state=Job.State.QUEUED).first()
        if found is None:
            return
        row.update(state=Job.State.RUNNING, attempts=found.attempts + 1)
    try:
        kinds()[found.kind].function(**found.arguments)
    except Exception as error:
        row.update(state=Job.State.FAILED, error=str(error), finished_at=clock.now())
        if strict:
            raise
        logger.exception("Job %s (%s) failed", job_id, found.kind)
    else:
        row.update(state=Job.State.DONE, error="", finished_at=clock.now())


def drain(*only: str) -> None:
    """Run every waiting job (of these kinds, if any are named) in this process."""
    waiting = Job.objects.filter(state=Job.State.QUEUED).order_by("pk")
    if only:
        waiting = waiting.filter(kind__in=only)
    while found := waiting.first():
        run(found.pk, strict=True)


@contextmanager
def inline() -> Iterator[None]:
    """Finish in this process every job that the block queues, and those that they queue."""
    own: list[int] = []
    token = _own.set(own)
    try:
        yield
    finally:
        try:
            while own:
                run(own.pop(0), strict=True)
        finally:
            _own.reset(token)
