"""What the list of imports can tell without opening a segment."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day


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
        """Is any of these sorted values within the range of its first column?"""
        at = bisect_left(keys, self.first_key)
        return at < len(keys) and keys[at] <= self.last_key


class Box(NamedTuple):
    """A range of slots and a range of the first column's values."""

    first: int
    last: int
    first_key: str
    last_key: str

    def holds(self, entry: Entry) -> bool:
        in_slots = self.first <= entry.first and entry.last <= self.last
        return in_slots and self.first_key <= entry.first_key and entry.last_key <= self.last_key


def hull(boxes: Iterable[Box]) -> Box:
    firsts, lasts, first_keys, last_keys = zip(*boxes, strict=True)
    return Box(min(firsts), max(lasts), min(first_keys), max(last_keys))


def contested(entries: Sequence[Entry]) -> list[Box]:
    """Boxes outside of which no two of these imports can have a row with the same key."""
    boxes: list[Box] = []
    running: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: entry.first):
        running = [other for other in running if other.last >= entry.first]
        for other in running:
            keys = max(entry.first_key, other.first_key), min(entry.last_key, other.last_key)
            if keys[0] <= keys[1]:
                box = Box(entry.first, min(entry.last, other.last), *keys)
                joins = boxes and boxes[-1].last + 1 >= box.first
                boxes.append(hull([boxes.pop(), box]) if joins else box)
        running.append(entry)
    return boxes


def layers(entries: Sequence[Entry], most: int) -> list[list[Entry]] | None:
    """The imports in layers, so that none shares a key with another of its layer, and the later is higher.

    None if that takes more than `most` layers.
    """
    beneath: dict[int, list[int]] = {entry.pk: [] for entry in entries}
    running: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: entry.first):
        running = [other for other in running if other.last >= entry.first]
        for other in running:
            if entry.first_key <= other.last_key and other.first_key <= entry.last_key:
                beneath[max(entry.pk, other.pk)].append(min(entry.pk, other.pk))
        running.append(entry)
    height: dict[int, int] = {}
    for pk in sorted(beneath):
        height[pk] = max((height[earlier] + 1 for earlier in beneath[pk]), default=0)
    needed = max(height.values()) + 1
    if needed > most:
        return None
    return [[entry for entry in entries if height[entry.pk] == level] for level in range(needed)]


def days(table: str, first_day: date, last_day: date) -> list[date]:
    """The trading days in the range that may have rows, in order."""
    first, last = first_slot(first_day), last_slot(last_day)
    found = Import.objects.current().filter(table=table, first__lte=last, last__gte=first)
    covered = (run for stretches in found.values_list("days", flat=True) for run in stretches)
    return [
        trading_day(slot)
        for start, end in runs.intersect(covered, [(first, last)])
        for slot in range(start, end, PER_DAY)
    ]
