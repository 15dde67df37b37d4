"""A site of its own for a test: real commands and servers, in a scratch home and database."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
import redis
import requests

from addcom.config.cli import OWN_VARIABLES
from addcom.core.manila import MANILA
from tests.support.paths import ROOT
from tests.support.servers import PATIENCE, S3, PostgreSQL, Redis, eventually, family_of, free_port, listening

INSTRUMENTS = Path(__file__).parent / "instruments"
SEED = """
from addcom import demo
from addcom.core import jobs
from addcom.ops.management.commands.demo import PRINTING
with jobs.inline(leave=PRINTING):
    demo.seed()
"""


def running(pids):
    table = subprocess.run(["ps", "-o", "stat=", "-p", ",".join(map(str, pids))], capture_output=True)
    return [state for state in table.stdout.split() if not state.startswith(b"Z")]


class Site:
    """On PostgreSQL if TEST_DATABASE_URL is set, else on SQLite."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.home = folder, folder / "home"
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(OWN_VARIABLES)}
        self.env.update(ADDCOM_HOME=str(self.home), TMPDIR=str(folder), PYTHONPATH=f"{INSTRUMENTS}:{ROOT}")
        self.command = [sys.executable, "-m", "addcom.config.cli"]
        self.processes, self.cleanup = [], ExitStack()
        self.server = os.environ.get("TEST_DATABASE_URL")
        if self.server:
            self.database = f"test_addcom_{uuid.uuid4().hex}"
            self.administer(f"CREATE DATABASE {self.database}")
            parts = urlsplit(self.server)
            self.env["DATABASE_URL"] = f"{parts.scheme}://{parts.netloc}/{self.database}?{parts.query}"

    def administer(self, statement):
        with psycopg.connect(self.server, autocommit=True) as server:
            server.execute(statement)

    def travel(self, text):
        """Processes started from now on live at that Manila time, with the clock running. None is now."""
        if text is None:
            self.env.pop("TEST_CLOCK_OFFSET", None)
            return
        moment = datetime.fromisoformat(text).replace(tzinfo=MANILA)
        self.env["TEST_CLOCK_OFFSET"] = str(moment.timestamp() - time.time())

    def now(self):
        return time.time() + float(self.env["TEST_CLOCK_OFFSET"])

    def use_sqlite(self):
        self.env.pop("DATABASE_URL", None)

    def query(self, sql):
        if "DATABASE_URL" in self.env:
            database = psycopg.connect(self.env["DATABASE_URL"])
        else:
            database = sqlite3.connect(self.home / "addcom.sqlite3", timeout=PATIENCE)
        with closing(database):
            return database.execute(sql).fetchall()

    def count(self, rows):
        return self.query(f"SELECT count(*) FROM {rows}")[0][0]

    def attempt(self, *arguments, **env):
        return subprocess.run(
            [*self.command, *map(str, arguments)],
            env={**self.env, **env},
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE * 2,
        )

    def run(self, *arguments):
        done = self.attempt(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def spawn(self, command, **options):
        """Start a program; all that it prints goes to the file `process.output`."""
        output = self.folder / f"output-{len(self.processes)}.txt"
        with output.open("w") as file:
            options = {
                "cwd": self.folder,
                "env": self.env,
                "stdin": subprocess.DEVNULL,
                "stdout": file,
                "stderr": file,
                **options,
            }
            process = subprocess.Popen(list(map(str, command)), **options)
        process.output = output
        self.processes.append(process)
        return process

    def start(self, *arguments, **options):
        return self.spawn([*self.command, *arguments], **options)

    def serve(self, command="serve", *arguments, **options):
        process = self.start(command, "--port", 0, *arguments, **options)

        def address():
            assert process.poll() is None, process.output.read_text()
            return re.search(r"ready at (\S+)/\n", process.output.read_text())

        self.url = eventually(address, PATIENCE * 2)[1]
        self.port = urlsplit(self.url).port
        return process

    def serve_web(self, **options):
        """The web server alone, so that no job runs."""
        self.port = free_port()
        self.url, process = f"http://127.0.0.1:{self.port}", self.start("web", "--port", self.port, **options)
        eventually(lambda: process.poll() is not None or listening(self.port))
        assert process.poll() is None, process.output.read_text()
        return process

    def kill_after(self, statement, *arguments):
        """Run a command until it has executed SQL that starts so, and `kill -9` it before it commits."""
        process = self.start(*arguments, env={**self.env, "TEST_HALT_AFTER": statement})
        halted = self.folder / "halted"
        eventually(lambda: process.poll() is not None or halted.exists())
        assert halted.exists(), process.output.read_text()
        self.kill(process)
        halted.unlink()

    def kill_web_after(self, statement, send):
        """As `kill_after`, for a web server that is given the request which `send()` makes."""
        web, halted = self.serve_web(env={**self.env, "TEST_HALT_AFTER": statement}), self.folder / "halted"
        with ThreadPoolExecutor(1) as client:
            answer = client.submit(send)
            eventually(lambda: answer.done() or halted.exists())
            self.kill(web)
        assert isinstance(answer.exception(), requests.ConnectionError), answer.result()
        halted.unlink()

    def freeze_after(self, statement, *arguments):
        """Start a command, of which the first process to execute SQL that starts so gets SIGSTOP: its pid."""
        self.start(*arguments, env={**self.env, "TEST_HALT_AFTER": statement, "TEST_FREEZE": "1"})
        halted = self.folder / "halted"
        return int(eventually(lambda: halted.exists() and halted.read_text()))

    def use(self, server):
        """Start a server of this site's own. Processes started from now on use it."""
        self.env.update(server.env)
        self.cleanup.callback(server.start().stop)
        return server

    def start_s3(self):
        return self.use(S3(self))

    def start_postgresql(self):
        return self.use(PostgreSQL(self))

    def start_redis(self):
        return self.use(Redis(self))

    def redis(self):
        return redis.from_url(self.env["REDIS_URL"])

    def python(self, code):
        """What that code prints in the site's own shell."""
        return self.run("shell", "--no-imports", "--command", code).strip()

    def seed_demo(self):
        self.python(SEED)

    def token(self, name, role, *options):
        self.run("adduser", name, "--role", role, *options)
        return self.run("token", name).strip()

    def get(self, path, **options):
        return requests.get(self.url + path, timeout=PATIENCE, **options)

    def kill(self, process):
        """`kill -9`, of the process and all that it started."""
        if process.poll() is None:
            for pid in family_of(process.pid):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            process.wait()

    def close(self):
        self.cleanup.close()
        for process in self.processes:
            self.kill(process)
        if self.server:
            self.administer(f"DROP DATABASE {self.database} WITH (FORCE)")


@pytest.fixture
def site(tmp_path):
    with closing(Site(tmp_path / "site")) as made:
        yield made


@pytest.fixture
def other_site(tmp_path):
    with closing(Site(tmp_path / "other")) as made:
        yield made
