"""What the status page shows, and what it does: trying failed jobs again, and recording an outage."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import Max, QuerySet
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import AuditEntry, Role, User
from addcom.core import clock, jobs, outages
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.manila import day_of, long_date
from addcom.core.models import Job, Outage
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


def retry(chosen: QuerySet[Job], by: User) -> int:
    """Queue those of these jobs that have failed. Several failures of the same job become one try."""
    require(by, Role.ADMIN)
    failed, count = chosen.filter(state=Job.State.FAILED), 0
    for job_id in list(failed.values_list("pk", flat=True)):
        with writing():
            if job := failed.filter(pk=job_id).first():
                text = f"Queued the job {job.kind} again"
                audit.record(by, job, "retry", text, reason=job.error, internal=True)
                jobs.retry(job)
                count += 1
    return count


def deadlines_during(outage: Outage) -> str:
    """The days whose end it covered, in words; or nothing."""
    days = outages.days_ended_by(outage)
    if days is None:
        return ""
    first, last = days
    return long_date(first) if first == last else f"{long_date(first)} to {long_date(last)}"


def announce(outage: Outage) -> None:
    """Tell the administrators, once, of an outage that may have cost someone a deadline."""
    if deadlines_during(outage):
        title = f"An outage covered the end of {long_date(day_of(outage.started_at))}"
        body = f"{outage.get_cause_display()}. You can reinstate a claim whose deadline ended during it."
        notices.notify(notices.administrators(), f"outage:{outage.pk}", title, body, reverse("outages"))


@writing()
def report_outage(by: User, started_at: datetime, ended_at: datetime, note: str) -> Outage:
    """For what Addcom cannot see itself, such as a failure of the proxy or the network."""
    require(by, Role.ADMIN)
    if ended_at <= started_at:
        raise Invalid("An outage must end after it starts.")
    if ended_at > clock.now():
        raise Invalid("Record an outage once it has ended.")
    outage = Outage.objects.create(
        cause=Outage.Cause.REPORTED, started_at=started_at, ended_at=ended_at, note=note
    )
    audit.record(by, "site", "outage", f"Recorded an {outage}", reason=note, internal=True)
    announce(outage)
    return outage
