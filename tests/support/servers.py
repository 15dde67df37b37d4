"""Real servers of a test's own, on loopback, which it can stop, freeze and start again."""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import boto3
import psycopg
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

PATIENCE = 180


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(check, seconds=PATIENCE):
    """The first true result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "this never came true"
        time.sleep(0.1)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def family_of(pid):
    """A process and all that descend from it."""
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    pairs = [tuple(map(int, line.split())) for line in table.splitlines()]
    family = [pid]
    for member in family:
        family += [child for child, parent in pairs if parent == member]
    return family


def signal_family(process, number):
    if process.poll() is None:
        for pid in family_of(process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, number)


@contextmanager
def frozen(process):
    """SIGSTOP: its sockets stay open and its locks stay held, but it answers nothing."""
    signal_family(process, signal.SIGSTOP)
    try:
        yield
    finally:
        signal_family(process, signal.SIGCONT)


class Server:
    """A subclass gives `command()`, and may say when it is `ready()`."""

    options = {}

    def __init__(self, site):
        self.site, self.port = site, free_port()

    def ready(self):
        return listening(self.port)

    def start(self):
        self.process = self.site.spawn(self.command(), **self.options)
        eventually(lambda: self.process.poll() is not None or self.ready())
        assert self.process.poll() is None, self.process.output.read_text()
        return self

    def stop(self):
        self.site.kill(self.process)

    def freeze(self):
        signal_family(self.process, signal.SIGSTOP)

    def thaw(self):
        signal_family(self.process, signal.SIGCONT)

    @contextmanager
    def out(self, how):
        """For the length of the block it is "frozen" or "stopped"."""
        begin, end = {"frozen": (self.freeze, self.thaw), "stopped": (self.stop, self.start)}[how]
        begin()
        yield
        end()


class S3(Server):
    """SeaweedFS: TEST_S3_SERVER is its `weed` program."""

    bucket, key, secret = "made-up-bucket", "made-up-key", "made-up-secret"

    def __init__(self, site):
        super().__init__(site)
        self.folder = site.folder / "s3"
        self.folder.mkdir()
        self.endpoint = f"http://127.0.0.1:{self.port}"
        parts = ["master.port", "volume.port", "filer.port"]
        self.ports = {
            name: free_port() for name in [*parts, *(f"{part}.grpc" for part in [*parts, "s3.port"])]
        }
        credentials = [{"accessKey": self.key, "secretKey": self.secret}]
        identity = {
            "name": "addcom",
            "credentials": credentials,
            "actions": ["Admin", "Read", "Write", "List"],
        }
        (self.folder / "keys.json").write_text(json.dumps({"identities": [identity]}))
        self.client = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=self.endpoint,
            aws_access_key_id=self.key,
            aws_secret_access_key=self.secret,
            config=Config(connect_timeout=5, read_timeout=20, retries={"total_max_attempts": 1}),
        )
        self.env = {
            "ADDCOM_S3_BUCKET": self.bucket,
            "ADDCOM_S3_ENDPOINT": self.endpoint,
            "ADDCOM_S3_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def command(self):
        return [
            os.environ["TEST_S3_SERVER"],
            "server",
            f"-dir={self.folder}",
            "-ip=127.0.0.1",
            "-ip.bind=127.0.0.1",
            "-master.volumeSizeLimitMB=256",
            "-master.telemetry=false",
            "-volume.max=32",
            "-volume.minFreeSpace=0",
            "-s3",
            f"-s3.port={self.port}",
            "-s3.port.iceberg=0",
            f"-s3.config={self.folder / 'keys.json'}",
            *(f"-{name}={port}" for name, port in self.ports.items()),
        ]

    def ready(self):
        if not listening(self.port):
            return False
        try:
            if not self.client.list_buckets().get("Buckets"):
                self.client.create_bucket(Bucket=self.bucket)
            # In its first 20 seconds it takes one write at a time, and stalls or fails on several.
            with ThreadPoolExecutor(8) as writers:
                list(writers.map(self.write_and_delete, range(128)))
        except (BotoCoreError, ClientError):
            return False
        return True

    def write_and_delete(self, number):
        self.client.put_object(Bucket=self.bucket, Key=f"ready-{number}", Body=b"Made up" * 1000)
        self.client.delete_object(Bucket=self.bucket, Key=f"ready-{number}")


class Redis(Server):
    def __init__(self, site):
        super().__init__(site)
        self.env = {"REDIS_URL": f"redis://127.0.0.1:{self.port}/0"}

    def command(self):
        return [os.environ["TEST_REDIS_SERVER"], "--bind", "127.0.0.1", "--port", self.port, "--save", ""]


class PostgreSQL(Server):
    """TEST_POSTGRESQL_BIN is the folder of `initdb` and `postgres`, which refuse to run as root."""

    def __init__(self, site):
        super().__init__(site)
        self.programs = Path(os.environ["TEST_POSTGRESQL_BIN"])
        self.folder = Path(tempfile.mkdtemp(prefix="addcom-postgresql-"))
        site.cleanup.callback(shutil.rmtree, self.folder, ignore_errors=True)
        self.options = {"cwd": self.folder}
        if os.geteuid() == 0:
            self.options["user"] = pwd.getpwnam("nobody").pw_uid
            os.chown(self.folder, self.options["user"], -1)
        command = [
            self.programs / "initdb",
            "--no-sync",
            "--auth=trust",
            "--username=addcom",
            "--encoding=UTF8",
        ]
        subprocess.run([*command, self.folder / "data"], check=True, capture_output=True, **self.options)
        self.url = f"postgres://addcom@127.0.0.1:{self.port}/postgres"
        self.env = {"DATABASE_URL": self.url}

    def command(self):
        server = [self.programs / "postgres", "-D", self.folder / "data", "-F"]
        return [*server, "-h", "127.0.0.1", "-p", self.port, "-k", ""]

    def stop(self):
        """Its immediate shutdown: a crash, but one that leaves no shared memory behind."""
        self.thaw()
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait(PATIENCE)

    def ready(self):
        try:
            psycopg.connect(self.url, connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True


class Nginx(Server):
    """TEST_NGINX is the program. It serves one `server` block, on a port of its own in place of 443."""

    env = {}

    def __init__(self, site, block):
        super().__init__(site)
        self.folder = site.folder / "nginx"
        self.folder.mkdir()
        kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        working = "".join(f"{kind}_temp_path {self.folder / kind};" for kind in kinds)
        block = block.replace("listen 443", f"listen 127.0.0.1:{self.port}")
        main = f"daemon off; master_process off; pid {self.folder / 'pid'}; events {{}}"
        if os.geteuid() == 0:  # Its default group need not exist.
            main = f"user root; {main}"
        (self.folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {working}\n{block}\n}}")

    def command(self):
        return [os.environ["TEST_NGINX"], "-e", "stderr", "-c", self.folder / "nginx.conf"]
