"""A migrated, empty SQLite database. It is made once for each set of migrations, and then only copied."""

import fcntl
import hashlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

from addcom.config.cli import OWN_VARIABLES
from tests.support.paths import ROOT

SHAPED_BY = [
    "addcom/*/migrations/*.py",
    "addcom/ops/audit_guard.py",
    "addcom/config/settings/project.py",
    "requirements.txt",
]


@cache
def template():
    sources = sorted(path for pattern in SHAPED_BY for path in ROOT.glob(pattern))
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in sources)).hexdigest()
    folder = Path(tempfile.gettempdir(), f"addcom-test-databases-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    path = folder / f"{digest[:20]}.sqlite3"
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            migrate_into(path)
    return path


def migrate_into(path):
    with tempfile.TemporaryDirectory(dir=path.parent) as home:
        env = {name: value for name, value in os.environ.items() if not name.startswith(OWN_VARIABLES)}
        command = [sys.executable, "-m", "addcom.config.cli", "migrate", "--skip-checks"]
        done = subprocess.run(
            command, cwd=ROOT, env={**env, "ADDCOM_HOME": home}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        made = Path(home, "addcom.sqlite3")
        with closing(sqlite3.connect(made)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        made.rename(path)


def copy_to(path):
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    shutil.copyfile(template(), path)
