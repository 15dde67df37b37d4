"""Caches that all processes share. Throttles count in them, so `add` and `incr` are atomic.

Neither fails a request: without Redis the host's folder serves, and with a full disk nothing is kept.
"""

import fcntl
import hashlib
import logging
import os
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings
from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache
from django.core.cache.backends.redis import RedisCache

logger = logging.getLogger(__name__)
REDIS_TIMEOUT = 0.25
REDIS_REST = 15
TURN_SECONDS = 1


class Entry(NamedTuple):
    expiry: float | None
    value: Any


class FolderCache(BaseCache):
    """Django's own file cache counts inexactly, forgets an expiry as it does, and evicts at random."""

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        self.folder = Path(location)

    def _path(self, key: str, version: int | None) -> Path:
        return self.folder / f"{hashlib.sha256(self.make_key(key, version).encode()).hexdigest()}.entry"

    def _read(self, path: Path) -> Entry | None:
        try:
            entry = Entry(*pickle.loads(path.read_bytes()))
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return entry if entry.expiry is None or entry.expiry > time.time() else None

    def _write(self, path: Path, entry: Entry) -> None:
        draft = self.folder / uuid.uuid4().hex
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(pickle.dumps(tuple(entry)))
            draft.replace(path)
        except OSError:
            draft.unlink(missing_ok=True)
            raise

    def _store(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> None:
        self._write(self._path(key, version), Entry(self.get_backend_timeout(timeout), value))

    def _store_if_new(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        if self.has_key(key, version):
            return False
        self.set(key, value, timeout, version)
        return True

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """If the process whose turn it is has frozen, a count that is one short is better than no answer."""
        with ExitStack() as stack:
            with suppress(OSError):
                self.folder.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(self.folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                deadline = time.monotonic() + TURN_SECONDS
                while not _try_to_lock(descriptor) and time.monotonic() < deadline:
                    time.sleep(0.001)
            yield

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        entry = self._read(self._path(key, version))
        return default if entry is None else entry.value

    def set(self, *args: Any, **options: Any) -> None:
        with suppress(OSError):
            self._store(*args, **options)

    def add(self, *args: Any, **options: Any) -> bool:
        with self._alone():
            return self._store_if_new(*args, **options)

    def incr(self, key: Any, delta: int = 1, version: int | None = None) -> int:
        """Keeps the entry's expiry. One that has just expired counts as zero."""
        path = self._path(key, version)
        with self._alone():
            entry = self._read(path) or Entry(self.get_backend_timeout(), 0)
            with suppress(OSError):
                self._write(path, Entry(entry.expiry, entry.value + delta))
        return entry.value + delta

    def touch(self, key: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> bool:
        with self._alone():
            entry = self._read(self._path(key, version))
            if entry is not None:
                self.set(key, entry.value, timeout, version)
        return entry is not None

    def delete(self, key: Any, version: int | None = None) -> bool:
        try:
            self._path(key, version).unlink()
        except FileNotFoundError:
            return False
        return True

    def clear(self) -> None:
        for path in self.folder.glob("*.*"):
            path.unlink(missing_ok=True)

    def prune(self) -> None:
        for path in self.folder.glob("*.*"):
            with self._alone():
                if path.suffix != ".entry" or self._read(path) is None:
                    path.unlink(missing_ok=True)


def _try_to_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def folder_cache() -> FolderCache:
    return FolderCache(str(settings.CACHE_FOLDER), {})


def _or_folder(name: str) -> Callable[..., Any]:
    def method(self: "SafeRedisCache", *args: Any, **options: Any) -> Any:
        from redis import RedisError

        if time.monotonic() >= SafeRedisCache.resting_until:
            try:
                return getattr(RedisCache, name)(self, *args, **options)
            except RedisError:
                SafeRedisCache.resting_until = time.monotonic() + REDIS_REST
                logger.warning("Redis is unreachable; this host counts requests by itself for now")
        return getattr(folder_cache(), name)(*args, **options)

    return method


class SafeRedisCache(RedisCache):
    resting_until = 0.0

    def __init__(self, server: str, params: dict[str, Any]) -> None:
        options = {"socket_connect_timeout": REDIS_TIMEOUT, "socket_timeout": REDIS_TIMEOUT}
        super().__init__(server, {"KEY_PREFIX": settings.REDIS_PREFIX, "OPTIONS": options, **params})

    add, get, set, touch, incr = map(_or_folder, ["add", "get", "set", "touch", "incr"])
    delete, has_key, clear = map(_or_folder, ["delete", "has_key", "clear"])
    get_many, set_many, delete_many = map(_or_folder, ["get_many", "set_many", "delete_many"])
