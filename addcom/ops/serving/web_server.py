"""Gunicorn, as Addcom runs it."""

import logging
from typing import Any

from django.conf import settings
from django.db import connection, connections
from django.urls import get_resolver
from gunicorn import glogging
from gunicorn.app.base import BaseApplication

from addcom.core import logs, pdf
from addcom.ops.monitoring import watchdog
from addcom.ops.serving import arrival, lanes, liveness, silent_database, standing_mark

THREADS = lanes.THREADS


def start_watching(worker: Any) -> None:
    if connection.vendor == "postgresql":
        silent_database.start()
    standing_mark.start()
    watchdog.start()


class Logger(glogging.Logger):
    def setup(self, cfg: Any) -> None:
        self.loglevel = logging.INFO
        self.error_log.setLevel(self.loglevel)
        self.error_log.propagate = True


class WebServer(BaseApplication):
    def __init__(self, host: str, port: int) -> None:
        self.address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": self.address,
            "workers": settings.WEB_PROCESSES,
            "worker_class": "gthread",
            "threads": THREADS,
            "preload_app": True,
            "timeout": 120,
            "graceful_timeout": 6,
            "limit_request_line": 8190,
            "control_socket_disable": True,
            "logger_class": Logger,
            "post_worker_init": start_watching,
            "post_fork": lambda arbiter, worker: liveness.die_with(worker.ppid),
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from addcom.config.wsgi import application

        logs.start()
        get_resolver().check()  # Imports every page once, before the processes fork.
        pdf.available()  # And WeasyPrint, or the first download in each process would wait for it.
        connections.close_all()
        if connection.vendor == "sqlite":  # For the writes that Django makes by itself, such as a sign-in.
            connection.settings_dict["OPTIONS"]["timeout"] = arrival.PATIENCE
        return lanes.Lanes(application)
