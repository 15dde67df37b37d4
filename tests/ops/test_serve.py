import os
import signal
import socket
import sqlite3
import stat
import sys
from contextlib import closing

import pytest

from tests.support.processes import eventually, family_of, listening, running


def tidied(site):
    return site.count("core_job WHERE kind = 'tidy' AND state = 'done'")


def test_serve_runs_jobs_replaces_a_dead_process_and_stops_them_all(site):
    serve = site.serve()
    assert site.get("/healthz").json() == {"status": "ok"}
    assert site.get("/static/css/base.css").ok
    assert "DEBUG" not in site.get("/no-such-page").text
    assert stat.S_IMODE((site.home / "secret_key").stat().st_mode) == 0o600
    assert "no users yet" in serve.output.read_text()
    assert site.python("import django.conf as c; print(c.settings.SITE_URL)") == site.url
    eventually(lambda: tidied(site) == 1)

    first = family_of(serve.pid)
    for child in first[2:5]:
        os.kill(child, signal.SIGKILL)
    eventually(lambda: tidied(site) == 2)
    for service in ("web", "worker"):
        eventually(lambda: not site.attempt("healthy", service, "--port", site.port).returncode)  # noqa: B023

    everyone = first + family_of(serve.pid)
    serve.terminate()
    assert serve.wait(60) == 0
    eventually(lambda: not running(everyone), 10)
    assert not listening(site.port)
    assert "no sign of life" in site.attempt("healthy", "worker").stderr


@pytest.mark.parametrize("number", [signal.SIGKILL if sys.platform == "linux" else signal.SIGINT])
def test_no_process_outlives_serve(site, number):
    serve = site.serve()
    everyone = family_of(serve.pid)
    assert len(everyone) >= 8
    serve.send_signal(number)
    eventually(lambda: not running(everyone), 30)
    assert "Traceback" not in serve.output.read_text()


def test_a_busy_port_is_named(site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = site.attempt("serve", "--port", port)
    assert refused.returncode == 1
    assert f"port {port} of 127.0.0.1: Address already in use" in refused.stderr


def test_an_upgrade_waits_for_the_older_addcom_to_stop_and_keeps_a_copy(site):
    site.use_sqlite()
    web = site.serve_web()
    site.run("migrate", "sessions", "zero")  # The web server is now as one from before that migration.

    for command in (["migrate"], ["adduser", "ana", "--role", "staff"]):
        assert "An older Addcom is running" in site.attempt(*command).stderr
    assert not list(site.home.glob("before-upgrade-*"))

    site.kill(web)
    site.env["TEST_CLOCK_OFFSET"] = "60"
    site.run("adduser", "ana", "--role", "staff")
    (copy,) = site.home.glob("before-upgrade-*.sqlite3")
    with closing(sqlite3.connect(copy)) as database:
        apps = {app for (app,) in database.execute("SELECT app FROM django_migrations")}
    assert "claims" in apps and "sessions" not in apps
