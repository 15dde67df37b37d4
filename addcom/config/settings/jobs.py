"""Celery's settings. The broker is Redis, or else a SQLite file in the home."""

import ssl
from typing import Any

from .home import RUN
from .services import JOB_PROCESSES, REDIS_PREFIX, REDIS_URL

BROKER_FILE = RUN / "broker.sqlite3"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {"max_retries": 0}  # A sender never waits to reconnect.
if REDIS_URL:
    CELERY_BROKER_URL = REDIS_URL
    CELERY_BROKER_TRANSPORT_OPTIONS |= {
        "global_keyprefix": f"{REDIS_PREFIX}:",
        "socket_connect_timeout": 2,
        "socket_timeout": 3,
        # An acknowledgement that fails to reach Redis takes a worker's place for a message for good.
        "ack_emulation": False,
    }
    if REDIS_URL.startswith("rediss:"):  # Kombu would else trust any certificate.
        CELERY_BROKER_USE_SSL = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
else:
    CELERY_BROKER_URL = f"sqla+sqlite:///{BROKER_FILE}"
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_TASK_IGNORE_RESULT = True

CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_QUEUES: dict[str, Any] = {"default": {}, "bulk": {}}  # A worker takes from each in turn.
CELERY_TASK_ROUTES = ["addcom.core.jobs.route"]
CELERY_TASK_SOFT_TIME_LIMIT = 30 * 60
CELERY_TASK_TIME_LIMIT = CELERY_TASK_SOFT_TIME_LIMIT + 60

CELERY_WORKER_CONCURRENCY = JOB_PROCESSES
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 400_000  # In KiB: a process is replaced after a large import.
