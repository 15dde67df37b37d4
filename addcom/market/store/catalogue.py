"""Tells what it can from the list of imports, without opening a segment."""

import hashlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.core.cache import cache

from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day

CACHED_SECONDS = 24 * 60 * 60


class Entry(NamedTuple):
    """An import's rows: they are one `part` of a segment, which a batch of imports may share."""

    pk: int
    path: str
    sha256: str
    part: int
    parts: int
    first: int
    last: int
    first_key: str
    last_key: str
    minutes: int | None

    @classmethod
    def fields(cls) -> tuple[str, ...]:
        return ("pk", "segment__path", "segment__sha256", *cls._fields[3:])

    def may_hold(self, keys: list[str]) -> bool:
        """Tell whether any of these sorted values is within the range of its first column."""
        at = bisect_left(keys, self.first_key)
        return at < len(keys) and keys[at] <= self.last_key


def layers(entries: Sequence[Entry]) -> tuple[list[Entry], list[list[Entry]]]:
    """Split off the imports that can share no key with another, and stack the rest in layers.

    No two in a layer share a key, and of two that may, the later is higher.
    """
    beneath: dict[int, list[int]] = defaultdict(list)
    running: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: entry.first):
        running = [other for other in running if other.last >= entry.first]
        for other in running:
            if entry.first_key <= other.last_key and other.first_key <= entry.last_key:
                beneath[max(entry.pk, other.pk)].append(min(entry.pk, other.pk))
        running.append(entry)
    height: dict[int, int] = {}
    for pk in sorted(beneath):
        height[pk] = 1 + max(height.setdefault(earlier, 0) for earlier in beneath[pk])
    levels = range(max(height.values(), default=-1) + 1)
    stack = [[entry for entry in entries if height.get(entry.pk) == level] for level in levels]
    return [entry for entry in entries if entry.pk not in height], stack


def contested(entries: Sequence[Entry]) -> list[Entry]:
    """List the imports that may share a key with another, oldest first."""
    return sorted(entry for layer in layers(entries)[1] for entry in layer)


def days(table: str, first_day: date, last_day: date) -> list[date]:
    """List the trading days in the range that may have rows, in order."""
    first, last = first_slot(first_day), last_slot(last_day)
    found = Import.objects.current().filter(table=table, first__lte=last, last__gte=first)
    covered = (run for stretches in found.values_list("days", flat=True) for run in stretches)
    return [
        trading_day(slot)
        for start, end in runs.intersect(covered, [(first, last)])
        for slot in range(start, end, PER_DAY)
    ]


def cached(
    tables: Sequence[str], first: int, last: int, question: object, read: Callable[[], list[Any]]
) -> list[Any]:
    """Keep the answer to a question about these tables and slots, until an import of them comes or goes.

    With no such import the answer is empty.
    """
    imports = Import.objects.filter(table__in=tables, first__lte=last, last__gte=first, withdrawn_at=None)
    if not (loaded := list(imports.order_by("pk").values_list("pk", "sha256"))):
        return []
    key = hashlib.sha256(repr((question, first, last, loaded)).encode()).hexdigest()
    return cache.get_or_set(f"store:{key}", read, CACHED_SECONDS) or []
