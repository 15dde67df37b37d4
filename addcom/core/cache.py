"""Caches that all processes share. Throttles count in them, so `add` and `incr` are atomic.

Neither fails a request: without Redis the host's folder serves, and with a full disk nothing is kept.
"""

import fcntl
import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache
from django.core.cache.backends.redis import RedisCache

logger = logging.getLogger(__name__)
REDIS_TIMEOUT = 0.25
REDIS_REST = 15


class FolderCache(FileBasedCache):
    _dir: str
    _key_to_file: Callable[..., str]
    _is_expired: Callable[..., bool]

    @contextmanager
    def _alone(self) -> Iterator[None]:
        Path(self._dir).mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self._dir, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def set(self, *args: Any, **options: Any) -> None:
        with suppress(OSError):
            super().set(*args, **options)

    def add(self, *args: Any, **options: Any) -> bool:
        with self._alone():
            return super().add(*args, **options)

    def incr(self, key: Any, delta: int = 1, version: int | None = None) -> int:
        """Keeps the entry's expiry. One that has just expired counts as zero."""
        with self._alone():
            value, timeout = self.get(key, 0, version) + delta, self.default_timeout
            with suppress(FileNotFoundError), Path(self._key_to_file(key, version)).open("rb") as file:
                expiry = pickle.load(file)
                timeout = expiry and expiry - time.time()
            self.set(key, value, timeout, version)
            return value

    def _cull(self) -> None:
        """Never evict a live count, as the stock class would at random. See `prune`."""

    def prune(self) -> None:
        for path in Path(self._dir).glob("*.djcache"):
            with suppress(FileNotFoundError), self._alone(), path.open("rb") as file:
                self._is_expired(file)  # Deletes it if so.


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
