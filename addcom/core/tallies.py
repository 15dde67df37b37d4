"""How long writers waited for the write lock and held it, summed over every process that shares the cache."""

import threading
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from django.core.cache import cache

BOUNDS = (0.01, 0.05, 0.25, 1, 5, 30, inf)  # Seconds.
LOCK_WAIT, LOCK_HOLD, LOCK_REFUSED, LOCK_CUT_OFF = "lock_wait", "lock_hold", "lock_refused", "lock_cut_off"

_unshared: Counter[str] = Counter()
_turn = threading.Lock()


@dataclass(frozen=True)
class Histogram:
    at_most: dict[float, int]
    seconds: float


def count(name: str, amount: int = 1) -> None:
    with _turn:
        _unshared[name] += amount


def time_taken(name: str, seconds: float) -> None:
    bound = next(bound for bound in BOUNDS if seconds <= bound)
    count(f"{name}:{bound}")
    count(f"{name}:microseconds", round(seconds * 1e6))


def share() -> None:
    """Counting stays in memory, since it happens around the lock. This adds it to the cache."""
    with _turn:
        counted = _unshared.copy()
        _unshared.clear()
    for name, amount in counted.items():
        if not cache.add(f"tally:{name}", amount, timeout=None):
            with suppress(ValueError):  # The cache was emptied between the two calls.
                cache.incr(f"tally:{name}", amount)


def total(name: str) -> int:
    return cache.get(f"tally:{name}", 0)


def histogram(name: str) -> Histogram:
    at_most, running = {}, 0
    for bound in BOUNDS:
        running += total(f"{name}:{bound}")
        at_most[bound] = running
    return Histogram(at_most, total(f"{name}:microseconds") / 1e6)
