"""Sets of intervals, held as runs of slots with both ends included."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from addcom.market.rules.intervals import PER_DAY, last_slot, trading_day

Run = tuple[int, int]
Runs = Iterable[Sequence[int]]


def merge(runs: Runs) -> list[Run]:
    """The same set as the fewest runs, in order."""
    merged: list[Run] = []
    for first, last in sorted([(run[0], run[1]) for run in runs]):
        if not merged or first > merged[-1][1] + 1:
            merged.append((first, last))
        elif last > merged[-1][1]:
            merged[-1] = (merged[-1][0], last)
    return merged


def subtract(runs: Runs, taken: Runs) -> list[Run]:
    holes, left, at = merge(taken), [], 0
    for first, last in merge(runs):
        while at < len(holes) and holes[at][0] <= last:
            if holes[at][0] > first:
                left.append((first, holes[at][0] - 1))
            first = max(first, holes[at][1] + 1)
            if holes[at][1] > last:
                break
            at += 1
        if first <= last:
            left.append((first, last))
    return left


def intersect(runs: Runs, others: Runs) -> list[Run]:
    mine = merge(runs)
    return subtract(mine, subtract(mine, others))


def size(runs: Runs) -> int:
    return sum(run[1] - run[0] + 1 for run in runs)


def at_most(count: int, runs: Runs) -> list[Run]:
    """Runs that cover these. Where there are too many, the narrowest gaps are closed."""
    merged = merge(runs)
    gaps = [(before[1] + 1, after[0] - 1) for before, after in pairwise(merged)]
    gaps.sort(key=lambda gap: gap[1] - gap[0], reverse=True)
    return merge([*merged, *gaps[count - 1 :]])


def by_day(runs: Runs) -> Iterator[Run]:
    """Cut the runs where a trading day ends."""
    for first, last in merge(runs):
        while first <= last:
            cut = min(last, last_slot(trading_day(first)))
            yield first, cut
            first = cut + 1


def by_few_days(first: int, last: int) -> list[Run]:
    """The run, cut at midnights into at most a hundred pieces of four days or more.

    Revised prices are merged several times faster in such pieces than a month at a time.
    """
    days = range((first - 1) // PER_DAY, (last - 1) // PER_DAY + 1)
    step = max(4, -(-len(days) // 100))
    return [(max(first, day * PER_DAY + 1), min(last, (day + step) * PER_DAY)) for day in days[::step]]
