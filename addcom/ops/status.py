"""What the status page shows, and the one thing that it does: trying failed jobs again."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import Max, QuerySet

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import AuditEntry, Role, User
from addcom.core import clock, jobs
from addcom.core.db import writing
from addcom.core.models import Job
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.models import Import
from addcom.market.rules.intervals import trading_day

SWEEP_PATIENCE = timedelta(minutes=15)


@dataclass(frozen=True)
class Freshness:
    label: str
    loaded_at: datetime | None = None
    last_day: date | None = None

    @property
    def days_behind(self) -> int | None:
        return max(0, (clock.today() - self.last_day).days) if self.last_day else None


def last_sweep() -> datetime | None:
    swept = Job.objects.filter(kind="sweep", state=Job.State.DONE).order_by("-created_at")
    return swept.values_list("finished_at", flat=True).first()


def sweep_has_stopped(last: datetime | None) -> bool:
    return last is None or clock.now() - last > SWEEP_PATIENCE


def last_backup() -> datetime | None:
    return AuditEntry.objects.filter(subject="site", action="backup").aggregate(at=Max("at"))["at"]


def failed_jobs() -> QuerySet[Job]:
    return Job.objects.filter(state=Job.State.FAILED)


def freshness() -> list[Freshness]:
    kinds = Import.objects.current().values_list("kind").annotate(Max("loaded_at"), Max("last"))
    found = {kind: (at, slot and trading_day(slot)) for kind, at, slot in kinds}
    return [Freshness(layout.label, *found.get(name, ())) for name, layout in LAYOUTS.items()]


@writing()
def retry(chosen: QuerySet[Job], by: User) -> int:
    """Queue those of these jobs that have failed. Several failures of the same job become one try."""
    require(by, Role.ADMIN)
    failed = list(chosen.filter(state=Job.State.FAILED))
    for job in failed:
        audit.record(by, job, "retry", f"Queued the job {job.kind} again", reason=job.error, internal=True)
        jobs.retry(job)
    return len(failed)
