"""What a worker does when it is woken: the next job, and on beat's tick those that have fallen due."""

from datetime import timedelta

from django.db.models import Count, Max, Min, Q, QuerySet

from addcom.core import clock, jobs
from addcom.core.db import writing
from addcom.core.models import Job

KEEP = {Job.State.DONE: timedelta(days=7), Job.State.FAILED: timedelta(days=90)}


def ready() -> QuerySet[Job]:
    """Includes running jobs: `jobs.run` takes one over only if its process has died."""
    return jobs.unfinished().exclude(retry_at__gt=clock.now())


def run_next() -> bool:
    """The oldest job of the least busy kind, so that a pile of PDFs holds up no sweep or calculation."""
    busy = Count("pk", filter=Q(state=Job.State.RUNNING))
    kinds = ready().values_list("kind").annotate(busy=busy, oldest=Min("pk")).order_by("busy", "oldest")
    return any(
        jobs.run(job_id)
        for kind, _, _ in kinds
        for job_id in ready().filter(kind=kind).values_list("pk", flat=True)[:100]
    )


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
