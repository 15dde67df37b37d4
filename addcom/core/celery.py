"""The Celery app."""

import sys

from celery import Celery
from kombu.transport import TRANSPORT_ALIASES

_path = sys.path.copy()
app = Celery("addcom", task_cls="addcom.core.jobs:Task")
sys.path[:] = _path  # Celery adds the working folder, which may hold anyone's files.
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
TRANSPORT_ALIASES["sqla"] = "addcom.core.broker:Transport"
