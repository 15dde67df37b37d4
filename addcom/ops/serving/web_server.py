"""Gunicorn, as Addcom runs it, and the address on which it listens."""

import logging
import os
import socket
import time
from argparse import ArgumentParser, ArgumentTypeError
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from typing import Any

from django.conf import settings
from django.core.servers.basehttp import get_internal_wsgi_application
from django.db import connections
from django.urls import get_resolver
from gunicorn import glogging
from gunicorn.app.base import BaseApplication
from gunicorn.workers.gthread import ThreadWorker

from addcom.core import logs, receipts
from addcom.core.errors import Refusal
from addcom.ops.monitoring import watchdog

THREADS = 16
DISCARD_SECONDS = 3


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError(f"{text!r} is no port. Give a number up to 65535, or 0 for any free port.")
    return int(text)


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=port_number, default=8000, metavar="N", help="default: 8000")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on; default: 127.0.0.1")


def claim_address(host: str, port: int) -> int:
    """Check that the port is free (0 picks one), and make links in mail follow it."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            port = probe.getsockname()[1]
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise Refusal(f"Cannot serve on port {port} of {host}: {reason}. Try another --port.") from error
    if not os.environ.get("ADDCOM_URL"):
        settings.SITE_URL = f"http://{'[::1]' if host == '::1' else '127.0.0.1'}:{port}"
        (settings.RUN / "address").write_text(settings.SITE_URL)
    return port


def answers(host: str, port: int) -> bool:
    web = HTTPConnection({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port, timeout=10)
    try:
        web.request("GET", "/healthz", headers={"Host": "localhost"})
        return web.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        web.close()


class Worker(ThreadWorker):
    """Takes a request's time of receipt before it waits for a thread."""

    def enqueue_req(self, conn: Any) -> None:
        conn.arrived = time.monotonic()
        super().enqueue_req(conn)

    def handle_request(self, req: Any, conn: Any) -> bool:
        receipts.queued_for.set(time.monotonic() - conn.arrived)
        return super().handle_request(req, conn)


class Logger(glogging.Logger):
    def setup(self, cfg: Any) -> None:
        self.loglevel = logging.INFO
        self.error_log.setLevel(self.loglevel)
        self.error_log.propagate = True


def discard_body(worker: Any, request: Any, environ: dict[str, Any], response: Any) -> None:
    """Read on after a refusal: some clients look at the answer only once they have sent all."""
    if response is None or (response.status_code or 0) < 300:
        return
    client, deadline = environ["gunicorn.socket"], time.monotonic() + DISCARD_SECONDS
    with suppress(OSError):
        client.settimeout(DISCARD_SECONDS)
        while time.monotonic() < deadline and environ["wsgi.input"].read(1 << 16):
            pass
        client.settimeout(None)


class WebServer(BaseApplication):
    def __init__(self, host: str, port: int) -> None:
        self.address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": self.address,
            "workers": settings.WEB_PROCESSES,
            "worker_class": f"{__name__}.Worker",
            "threads": THREADS,
            "preload_app": True,
            "timeout": 120,
            "graceful_timeout": 6,
            "keepalive": 75,  # Seconds. Closing an idle connection before its client does can lose a request.
            "limit_request_line": 8190,
            "control_socket_disable": True,
            "logger_class": Logger,
            "post_worker_init": lambda worker: watchdog.start(),
            "post_request": discard_body,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        application = get_internal_wsgi_application()
        logs.start()
        get_resolver().check()  # Imports every page once, before the processes fork.
        connections.close_all()
        return application
