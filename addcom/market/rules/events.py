"""Events: runs of administered prices or of the price cap in a region, and those only announced so far."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day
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


CONDITION = "AP"  # Advisories announce interventions and suspensions, never the price cap.
SAME_EVENT = PER_DAY // 2  # A recorded event that starts this soon after an open one is that event.


@dataclass(frozen=True)
class ProvisionalEvent:
    """A stretch of an announced event about which nothing firmer is known. All times are slots."""

    condition: str
    region: str
    first: int
    last: int | None  # None while the event is open.
    through: int  # `last`; or, while it is open, the last interval that it can be taken to cover.
    resumption: int | None  # The first interval after the whole event, if that is known.
    announced: int  # The whole event's first interval. With the region, it names the event.


def remaining(
    announced: Iterable[tuple[str, int, int | None]], known: Timeline, advised: list[Run], now: int
) -> list[ProvisionalEvent]:
    """`announced` holds (region, first, last), and `advised` the days whose advisories are loaded."""
    events = sorted(announced, key=lambda event: (event[1], event[0]))
    left = []
    for region, first, last in events:
        if last is None:
            later_starts = [start for other, start, _ in events if other == region and start > first]
            through = _open_through(first, later_starts, advised, now)
            left += _left_of_open(region, first, through, known)
            continue
        for start, end in _not_replaced(region, (first, last), known):
            left.append(ProvisionalEvent(CONDITION, region, start, end, end, last + 1, first))
    return left


def _open_through(first: int, later_starts: list[int], advised: list[Run], now: int) -> int:
    """Past the days whose advisories are loaded, nothing says that the event went on."""
    heard = [end for start, end in advised if start <= first + 1 and end >= first]
    silence = max(heard, default=last_slot(trading_day(first)))
    return max(first, min(now, silence, *(start - 1 for start in later_starts)))


def _not_replaced(region: str, event: Run, known: Timeline) -> list[Run]:
    """Flags replace it interval by interval. A recorded event replaces it whole, but for a day or more."""
    recorded = known.recorded.get((CONDITION, region), [])
    left = runs.subtract([event], recorded)
    if left != [event]:
        left = [run for run in left if runs.size([run]) >= PER_DAY]
    capped = known.recorded.get(("SEC", region), [])
    return runs.subtract(left, [*known.priced(region), *capped])


def _left_of_open(region: str, first: int, through: int, known: Timeline) -> list[ProvisionalEvent]:
    for start, end in known.recorded.get((CONDITION, region), []):
        if end >= first and start <= min(through, first + SAME_EVENT):
            return []
    left = []
    firmer = [*known.priced(region), *known.events.get((CONDITION, region), [])]
    for start, end in runs.subtract([(first, through)], firmer):
        ended_before = start > first and known.event_at(CONDITION, region, start - 1) is None
        if ended_before:
            break
        left.append(ProvisionalEvent(CONDITION, region, start, None, end, None, first))
    return left
