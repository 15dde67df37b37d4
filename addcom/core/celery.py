"""The Celery app. Its messages carry only the number of a job's row."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "addcom.config.settings")
app = Celery("addcom")
app.config_from_object("django.conf:settings", namespace="CELERY")


@app.task(name="run_job", ignore_result=True)
def run_job(job_id: int) -> None:
    from addcom.core import jobs

    jobs.run(job_id)
