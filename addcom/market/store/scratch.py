"""Working folders that outlive no process, even a killed one."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings

PREFIX = "store-"


@contextmanager
def _locked(path: Path, flags: int = fcntl.LOCK_EX) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, flags)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def folder() -> Iterator[Path]:
    """A new folder, locked while it is in use. Unlocked ones were left by dead processes, and go."""
    root: Path = settings.SCRATCH
    root.mkdir(parents=True, exist_ok=True)
    with _locked(root):  # So that no one sweeps a folder between its making and its locking.
        for left in root.glob(f"{PREFIX}*"):
            with suppress(OSError), _locked(left, fcntl.LOCK_EX | fcntl.LOCK_NB):
                shutil.rmtree(left)
        path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=root))
        held = os.open(path, os.O_RDONLY)
        fcntl.flock(held, fcntl.LOCK_EX)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)
        os.close(held)
