"""The settings of `addcom develop`. Debug pages show code and data, so it listens on this machine only."""

from addcom.config.settings import *  # noqa: F403

DEBUG = True
CELERY_TASK_ALWAYS_EAGER = True  # Its one process runs each job as it is queued.
