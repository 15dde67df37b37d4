"""Events: unbroken runs of administered prices or of the price cap in one region."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from addcom.market.rules import runs
from addcom.market.rules.intervals import first_slot
from addcom.market.rules.runs import Run

MARKS = {"AP": "A", "SEC": "S"}
ORDINARY, UNKNOWN = "-", "?"


def _containing(ordered: list[Run], slot: int) -> Run | None:
    at = bisect_right(ordered, slot, key=lambda run: run[0]) - 1
    return ordered[at] if at >= 0 and ordered[at][1] >= slot else None


class Timeline:
    """What is known of each region, from the price flags and from recorded events.

    A recorded event overrides the flags of its own intervals, and shows that the next one is known.
    """

    def __init__(
        self, flags: Iterable[tuple[str, date, str]], recorded: Iterable[tuple[str, str, int, int]]
    ) -> None:
        """`flags` holds (region, day, marks), and `recorded` (condition, region, first, last)."""
        flagged: dict[tuple[str, str], list[Run]] = defaultdict(list)
        stated: dict[tuple[str, str], list[Run]] = defaultdict(list)
        covered: dict[str, list[Run]] = defaultdict(list)
        known: dict[str, list[Run]] = defaultdict(list)
        for region, day, marks in flags:
            start = first_slot(day)
            known[region] += [(start + m.start(), start + m.end() - 1) for m in re.finditer(r"[^?]+", marks)]
            for condition, mark in MARKS.items():
                found = re.finditer(f"{mark}+", marks)
                flagged[condition, region] += [(start + m.start(), start + m.end() - 1) for m in found]
        self._priced = {region: runs.merge(found) for region, found in known.items()}
        for condition, region, first, last in recorded:
            stated[condition, region].append((first, last))
            covered[region].append((first, last))
            known[region].append((first, last + 1))
        self._known = {region: runs.merge(found) for region, found in known.items()}
        self.recorded = {key: runs.merge(found) for key, found in stated.items()}
        self.events: dict[tuple[str, str], list[Run]] = {
            key: runs.merge([*runs.subtract(flagged[key], covered[key[1]]), *stated[key]])
            for key in {*flagged, *stated}
        }

    def priced(self, region: str) -> list[Run]:
        """Give the intervals whose price flags are loaded."""
        return self._priced.get(region, [])

    def event_at(self, condition: str, region: str, slot: int) -> Run | None:
        return _containing(self.events.get((condition, region), []), slot)

    def resumption(self, condition: str, region: str, slot: int) -> int | None:
        """Find the first interval after the event that `slot` is in. None while that event is open.

        For a slot in no known event, such as one that only a discrepancy lists, the search starts after it.
        """
        event = self.event_at(condition, region, slot) or self.event_at(condition, region, slot + 1)
        after = (event[1] if event else slot) + 1
        return after if _containing(self._known.get(region, []), after) else None
