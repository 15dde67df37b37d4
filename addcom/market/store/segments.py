"""Where DuckDB finds a segment: in place if the storage is a folder, else in a local cache."""

import hashlib
import logging
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage

from addcom.core import files
from addcom.core.errors import Unavailable
from addcom.market.store import scratch

logger = logging.getLogger(__name__)
FOLDER = "segments"
CACHE_DAYS = 30


def _cache() -> Path:
    return settings.SCRATCH / "segment-cache"


def _in_place() -> Path | None:
    try:
        return Path(default_storage.path(FOLDER))
    except NotImplementedError:
        return None


def folder() -> Path:
    return _in_place() or _cache()


def _damaged(path: str, how: str) -> Unavailable:
    """Only the log names the file: a participant may see the refusal."""
    logger.error("The stored file %s %s", path, how)
    return Unavailable(f"A stored file of market data {how}. Tell an administrator.")


def _fetch(path: str, sha256: str) -> Path:
    cached = _cache() / f"{sha256}.parquet"
    with suppress(FileNotFoundError):
        os.utime(cached)
        return cached
    cached.parent.mkdir(parents=True, exist_ok=True)
    with scratch.folder() as work, (work / "segment").open("w+b") as copy:
        try:
            with files.fetch(path) as stream:
                shutil.copyfileobj(stream, copy)
        except Unavailable:
            raise
        except Exception as error:  # Each kind of storage has errors of its own.
            raise _damaged(path, "cannot be read") from error
        copy.seek(0)
        if hashlib.file_digest(copy, "sha256").hexdigest() != sha256:
            raise _damaged(path, "has been altered")
        (work / "segment").rename(cached)
    return cached


def local(path: str, sha256: str) -> Path:
    root = _in_place()
    if root is None:
        return _fetch(path, sha256)
    if not (root.parent / path).is_file():
        raise _damaged(path, "is missing")
    return root.parent / path


def keep(staged: Path, sha256: str) -> None:
    """A segment that this host has just stored need not be fetched back."""
    if _in_place() is None:
        _cache().mkdir(parents=True, exist_ok=True)
        staged.rename(_cache() / f"{sha256}.parquet")
    else:
        staged.unlink(missing_ok=True)


def trim_cache() -> None:
    for cached in _cache().glob("*.parquet"):
        if cached.stat().st_mtime < time.time() - CACHE_DAYS * 86400:
            cached.unlink(missing_ok=True)
