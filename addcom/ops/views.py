"""The health check and metrics, and the administrator's view of services, jobs, outages and data."""

from datetime import timedelta

import django_filters
import django_tables2 as tables
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db.models import Count, Min
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.utils.html import format_html
from django.utils.timesince import timesince
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from addcom.accounts import tokens
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.core import jobs
from addcom.core.forms import MomentField, TextField
from addcom.core.lists import PROSE, BadgeColumn, Column, DayColumn, NumberColumn, list_page
from addcom.core.models import Job, Outage
from addcom.core.web import bound, form_page
from addcom.core.words import counted
from addcom.ops.monitoring import health, status
from addcom.ops.monitoring.metrics import exposition

SHOWN, OUTAGES_SHOWN = 10, 3


class JobTable(tables.Table):
    kind = Column("Job", attrs=PROSE)
    about = Column("About", orderable=False)
    state = BadgeColumn("State")
    created_at = DayColumn("Queued")
    finished_at = DayColumn("Ended")
    attempts = NumberColumn("Tries")
    error = tables.TemplateColumn(template_name="ops/job_error.html", verbose_name="Last error", attrs=PROSE)

    def value_error(self, record: Job) -> str:
        return record.error

    def render_kind(self, value: str) -> str:
        return format_html('{} <code class="hint block">{}</code>', jobs.title(value), value)


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=Job.State.choices, empty_label="Any")


class OutageTable(tables.Table):
    started_at = DayColumn("From")
    ended_at = DayColumn("Until")
    length = Column("Length", orderable=False)
    deadlines = Column(
        "Deadlines affected",
        accessor="pk",
        orderable=False,
        meaning="The days whose last five minutes it touched. What expired on those days can be reinstated.",
    )
    cause = Column("Cause", attrs=PROSE)
    note = Column("Note", attrs=PROSE, orderable=False)

    def render_length(self, record: Outage) -> str:
        if record.length < timedelta(minutes=1):
            return "Under a minute"
        return timesince(record.started_at, record.ended_at)

    def render_deadlines(self, record: Outage) -> str:
        return status.deadlines_during(record) or "None"

    value_length, value_deadlines = render_length, render_deadlines


class OutageForm(forms.Form):
    started_at = MomentField(label="From", help_text="Manila time.")
    ended_at = MomentField(label="Until")
    note = TextField(label="What failed, and how you know", help_text="The audit trail keeps this.")


@login_not_required
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """Healthy means able to store a filing, which needs the database, but no bucket, Redis or worker."""
    fault = health.database_fault()
    return JsonResponse({"status": fault or "ok"}, status=503 if fault else 200)


def _may_read_metrics(request: HttpRequest) -> bool:
    sent = request.headers.get("Authorization", "")
    if settings.METRICS_TOKEN and constant_time_compare(sent, f"Bearer {settings.METRICS_TOKEN}"):
        return True
    holder = tokens.bearer(request)
    return holder is not None and holder.role == Role.ADMIN


@login_not_required
@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    if not _may_read_metrics(request):
        reason = (
            "Send ADDCOM_METRICS_TOKEN, or an administrator's API token, as `Authorization: Bearer TOKEN`."
        )
        return JsonResponse({"detail": reason}, status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(exposition(), content_type="text/plain; version=0.0.4; charset=utf-8")


@roles(Role.ADMIN)
def status_page(request: Request) -> HttpResponse:
    swept, waiting, failed = status.last_sweep(), jobs.unfinished(), status.failed_jobs().order_by("-pk")
    latest_outages = Outage.objects.order_by("-started_at")[:OUTAGES_SHOWN]
    context = {
        "title": "Status",
        "swept": swept,
        "stopped": status.sweep_has_stopped(swept),
        "backed_up": status.last_backup(),
        "waiting": [(jobs.title(job.kind), job) for job in waiting[:SHOWN]],
        **waiting.aggregate(waiting_count=Count("pk"), waiting_since=Min("created_at")),
        "failed": [(jobs.title(job.kind), job) for job in failed[:SHOWN]],
        "failed_count": failed.count(),
        "services": health.services(),
        "outages": [(outage, status.deadlines_during(outage)) for outage in latest_outages],
        "outage_count": Outage.objects.count(),
        "freshness": status.freshness(),
    }
    return render(request, "ops/status.html", context)


@roles(Role.ADMIN)
def job_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        Job.objects.order_by("-pk"),
        JobTable,
        title="Jobs",
        lead="Work done in the background. Finished jobs are listed for a week, failed ones for 90 days.",
        search=["kind", "error"],
        filters=JobFilter,
        empty="No job has been queued. Start the worker and beat, and the sweep will appear here.",
        template="ops/jobs.html",
    )


@roles(Role.ADMIN)
@require_POST
def retry(request: Request, pk: int | None = None) -> HttpResponse:
    count = status.retry(Job.objects.all() if pk is None else Job.objects.filter(pk=pk), request.user)
    if count:
        messages.success(request, f"Queued {counted(count, 'job')} again.")
    else:
        messages.info(request, "There was nothing left to try again.")
    return redirect("status")


@roles(Role.ADMIN)
def outage_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        Outage.objects.order_by("-started_at"),
        OutageTable,
        title="Outages",
        lead="Times when claims or documents could not be saved. "
        "A claim that expired during one can be reinstated from its own page.",
        search=["cause", "note"],
        empty="No outage is on record. Addcom records its own; one of the network or proxy is up to you.",
        template="ops/outages.html",
    )


@roles(Role.ADMIN)
def report_outage(request: Request) -> HttpResponse:
    return form_page(
        request,
        OutageForm(**bound(request)),
        lambda data: status.report_outage(request.user, **data),
        title="Record an outage",
        lead="For one that Addcom could not see, such as a failure of the network or the proxy. "
        "It cannot be removed, and what expired during it can then be reinstated.",
        button="Record it",
        back=reverse("outages"),
        done="The outage is on record.",
    )
