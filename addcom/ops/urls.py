from django.urls import path

from addcom.ops import views

urlpatterns = [
    path("healthz", views.healthz, name="healthz"),
    path("status/", views.status_page, name="status"),
    path("status/jobs/", views.job_list, name="jobs"),
    path("status/jobs/retry/", views.retry, name="retry_jobs"),
    path("status/jobs/<int:pk>/retry/", views.retry, name="retry_job"),
]
