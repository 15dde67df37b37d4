"""Working folders that outlive no process, even a killed one."""

import fcntl
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings

PREFIX = "store-"
SWEEP_SECONDS = 60

_swept_at: dict[Path, float] = {}


def sweep(root: Path) -> None:
    """Remove the folders that nobody has locked: dead processes left them. It waits for no one."""
    _swept_at[root] = time.monotonic()
    for left in root.glob(f"{PREFIX}*"):
        with suppress(OSError):
            descriptor = os.open(left, os.O_RDONLY)
            try:
                if any(left.iterdir()):  # An empty one has just been made, and is not locked yet.
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(left)
            finally:
                os.close(descriptor)


def new_name() -> str:
    return f"{PREFIX}{secrets.token_hex(8)}"


@contextmanager
def folder(name: str = "") -> Iterator[Path]:
    """A new folder, locked while it is in use."""
    root: Path = settings.SCRATCH
    root.mkdir(parents=True, exist_ok=True)
    if root not in _swept_at or time.monotonic() - _swept_at[root] > SWEEP_SECONDS:
        sweep(root)
    path = root / (name or new_name())
    path.mkdir(mode=0o700, exist_ok=True)
    held = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        (path / ".locked").touch()
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)
        os.close(held)
