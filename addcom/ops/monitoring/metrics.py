"""The site's figures in Prometheus's format. docs/deploying.md says what to alert on."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from django.db import Error
from django.db.models import Count, Min
from django.db.models.functions import Coalesce
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from addcom.claims.models import Claim, Entitlement, State
from addcom.core import clock
from addcom.core.models import Job, Outage
from addcom.ops.monitoring import health, status

AT_RISK_DAYS = 3


class SiteCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        yield from _services()
        with suppress(Error):  # Without the database, the figure above is the one that matters.
            yield from _jobs()
            swept, backed_up = status.last_sweep(), status.last_backup()
            yield _moment("addcom_last_sweep_timestamp_seconds", "When the last sweep finished", swept)
            yield _moment("addcom_last_backup_timestamp_seconds", "When the last backup was made", backed_up)
            yield _deadlines_at_risk()
            yield CounterMetricFamily("addcom_outages", "Outages on record.", Outage.objects.count())


def exposition() -> bytes:
    return generate_latest(SiteCollector())


def _moment(name: str, meaning: str, moment: datetime | None) -> Metric:
    return GaugeMetricFamily(name, f"{meaning}; 0 if never.", moment.timestamp() if moment else 0)


def _services() -> Iterator[Metric]:
    up = GaugeMetricFamily("addcom_service_up", "Whether the service can be used.", labels=["service"])
    for service in health.services():
        up.add_metric([service.name], 0 if service.fault else 1)
    yield up


def _jobs() -> Iterator[Metric]:
    now = clock.now()
    due = Job.objects.filter(state=Job.State.QUEUED).exclude(retry_at__gt=now)
    oldest = due.aggregate(since=Min(Coalesce("retry_at", "created_at")))["since"] or now
    lag = max(0, (now - oldest).total_seconds())
    yield GaugeMetricFamily("addcom_job_lag_seconds", "How long the oldest job has waited to start.", lag)

    unsettled = [Job.State.QUEUED, Job.State.RUNNING, Job.State.FAILED]
    counts = dict(Job.objects.filter(state__in=unsettled).values_list("state").annotate(Count("pk")))
    jobs = GaugeMetricFamily("addcom_jobs", "Jobs that are not done.", labels=["state"])
    for state in unsettled:
        jobs.add_metric([state.value], counts.get(state, 0))
    yield jobs


def _deadlines_at_risk() -> Metric:
    soon = (clock.today(), clock.today() + timedelta(days=AT_RISK_DAYS))
    meaning = f"Deadlines that end today or in the next {AT_RISK_DAYS} days, with the act still not done."
    at_risk = GaugeMetricFamily("addcom_deadlines_at_risk", meaning, labels=["step"])
    unclaimed = Entitlement.objects.filter(is_open=False, unclaimed_count__gt=0, file_by__range=soon)
    at_risk.add_metric(["filing"], unclaimed.count())
    at_risk.add_metric(["documents"], Claim.objects.filter(state=State.FILED, due__range=soon).count())
    at_risk.add_metric(["decision"], Claim.objects.filter(state=State.UNDER_REVIEW, due__range=soon).count())
    return at_risk
