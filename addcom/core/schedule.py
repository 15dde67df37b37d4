"""What a worker does when it is woken: the next job, and on beat's tick those that have fallen due."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db.models import Count, Max, Min, Q, QuerySet

from addcom.core import clock, jobs
from addcom.core.db import lock, writing
from addcom.core.models import Job

KEEP = {Job.State.DONE: timedelta(days=7), Job.State.FAILED: timedelta(days=90)}


def ready() -> QuerySet[Job]:
    """Includes running jobs: `jobs.run` takes one over only if its process has died or stalled."""
    return jobs.unfinished().exclude(retry_at__gt=clock.now())


def is_bulk(kind: str) -> bool:
    return kind in jobs.kinds() and jobs.kinds()[kind].bulk


def run_next() -> bool:
    """The oldest job of the least busy kind. Bulk work goes last, and only while it leaves a process free."""
    busy = Count("pk", filter=Q(state=Job.State.RUNNING))
    ranked = ready().values("kind").annotate(busy=busy, oldest=Min("pk")).order_by("busy", "oldest")
    kinds = [row["kind"] for row in ranked]
    if _run_one_of([kind for kind in kinds if not is_bulk(kind)]):
        return True
    bulk = [kind for kind in kinds if is_bulk(kind)]
    if not bulk:
        return False
    with _place_for_bulk_work() as found:
        return found and _run_one_of(bulk)


def _run_one_of(kinds: list[str]) -> bool:
    for kind in kinds:
        for job_id in ready().filter(kind=kind).values_list("pk", flat=True)[:100]:
            if jobs.run(job_id):
                return True
    return False


@contextmanager
def _place_for_bulk_work() -> Iterator[bool]:
    """A worker's processes have one parent, and one place fewer than there are of them."""
    worker = f"{socket.gethostname()} {settings.HOME} {os.getppid()}"
    for place in range(max(1, settings.JOB_PROCESSES - 1)):
        with lock(f"bulk work {place} of {worker}", wait=False) as held:
            if held:
                yield True
                return
    yield False


def queue_periodic(*, starting: bool = False) -> None:
    now = clock.now()
    for kind, declared in jobs.kinds().items():
        if declared.every is None or jobs.unfinished().filter(kind=kind, arguments={}).exists():
            continue
        recent = Job.objects.filter(kind=kind, created_at__gt=now - declared.every, created_at__lte=now)
        if starting or not recent.filter(arguments={}).exists():
            jobs.enqueue(kind)


@writing()
def prune() -> None:
    """Forget old jobs, but for the last of each kind, which the status page shows."""
    for state, age in KEEP.items():
        finished = Job.objects.filter(state=state)
        last = finished.values("kind").annotate(last=Max("pk")).values("last")
        finished.filter(finished_at__lt=clock.now() - age).exclude(pk__in=last).delete()
