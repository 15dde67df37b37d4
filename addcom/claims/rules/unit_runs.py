"""Sets of intervals, as runs of slots by unit."""

from collections.abc import Iterable

from addcom.market.rules import runs
from addcom.market.rules.runs import Run

Intervals = dict[str, list[Run]]  # By unit. A unit with no interval is left out.


def collect(spans: Iterable[tuple[str, Run]]) -> Intervals:
    found: Intervals = {}
    for unit, run in spans:
        found.setdefault(unit, []).append(run)
    return {unit: runs.merge(own) for unit, own in sorted(found.items())}


def union(*sets: Intervals) -> Intervals:
    return collect((unit, run) for one in sets for unit, own in one.items() for run in own)


def common(one: Intervals, other: Intervals) -> Intervals:
    found = {unit: runs.intersect(own, other.get(unit, [])) for unit, own in one.items()}
    return {unit: own for unit, own in found.items() if own}


def without(one: Intervals, other: Intervals) -> Intervals:
    found = {
        unit: runs.subtract(own, other.get(unit, [])) for unit, own in one.items() if own != other.get(unit)
    }
    return {unit: own for unit, own in found.items() if own}


def size(intervals: Intervals) -> int:
    return sum(runs.size(own) for own in intervals.values())
