"""The settings of `addcom develop`. Debug pages show code and data, so it listens on this machine only."""

from addcom.config.settings import *  # noqa: F403

DEBUG = True
WAKE_WORKERS = False  # Its one process looks for jobs by itself.
