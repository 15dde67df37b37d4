from django.urls import path

from addcom.ops import views

urlpatterns = [
    path("healthz", views.healthz, name="healthz"),
    path("metrics", views.metrics, name="metrics"),
    path("status/outages/", views.outage_list, name="outages"),
    path("status/outages/new/", views.report_outage, name="report_outage"),
    path("status/", views.status_page, name="status"),
    path("status/jobs/", views.job_list, name="jobs"),
    path("status/jobs/retry/", views.retry, name="retry_jobs"),
    path("status/jobs/<int:pk>/retry/", views.retry, name="retry_job"),
]
