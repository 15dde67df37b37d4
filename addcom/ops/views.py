"""The health check, and the administrator's view of jobs and data."""

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.db.models import Count, Min
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.core import jobs
from addcom.core.lists import list_page
from addcom.core.models import Job
from addcom.ops import status
from addcom.ops.tables import JobFilter, JobTable

SHOWN = 10


@login_not_required
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """Healthy means able to take a filing, which needs the database but neither Redis nor a worker."""
    try:
        Job.objects.exists()
    except Error:
        return JsonResponse({"status": "the database is unreachable"}, status=503)
    return JsonResponse({"status": "ok"})


@roles(Role.ADMIN)
def status_page(request: Request) -> HttpResponse:
    swept, waiting, failed = status.last_sweep(), jobs.unfinished(), status.failed_jobs().order_by("-pk")
    context = {
        "title": "Status",
        "swept": swept,
        "stopped": status.sweep_has_stopped(swept),
        "backed_up": status.last_backup(),
        "waiting": [(jobs.title(job.kind), job) for job in waiting[:SHOWN]],
        **waiting.aggregate(waiting_count=Count("pk"), waiting_since=Min("created_at")),
        "failed": [(jobs.title(job.kind), job) for job in failed[:SHOWN]],
        "failed_count": failed.count(),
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
        messages.success(request, f"Queued {count:,} job{'s' * (count > 1)} again.")
    else:
        messages.info(request, "There was nothing left to try again.")
    return redirect("status")
