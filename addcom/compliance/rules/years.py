"""Forecast years, and how many intervals a unit owes in one."""

from collections.abc import Sequence
from datetime import date

from addcom.core.errors import Invalid
from addcom.market.rules import runs
from addcom.market.rules.intervals import YEARS, first_slot, last_slot, period_days, period_of
from addcom.market.rules.runs import Run, Runs

Stretch = tuple[int, int, int]  # First slot, last slot, and the slots in each of its intervals.


def year_of(day: date) -> int:
    return int(period_of(day)[:4])


def year_days(year: int) -> tuple[date, date]:
    """FASMD 4.1.2: from 26 December of the year before to 25 December."""
    if year not in YEARS:
        raise Invalid(f"The year must be from {YEARS[0]} to {YEARS[-1]}.")
    return period_days(f"{year}-01")[0], period_days(f"{year}-12")[1]


def year_slots(year: int) -> Run:
    first, last = year_days(year)
    return first_slot(first), last_slot(last)


def stretches(changes: Sequence[tuple[int, int]], year: Run) -> list[Stretch]:
    """Cut a year where a unit's interval length changes. `changes` holds (from slot, width), in order.

    The first length also holds before its first row. With no row at all it is five minutes.
    """
    starts = [year[0], *(slot for slot, _ in changes[1:]), year[1] + 1]
    widths = [width for _, width in changes] or [1]
    return [(starts[n], starts[n + 1] - 1, width) for n, width in enumerate(widths)]


def count_intervals(lengths: Sequence[Stretch], within: Runs) -> int:
    """The intervals that end inside these runs of slots."""
    wanted = runs.merge(run for run in within if run[0] <= run[1])
    return sum(
        last // width - (first - 1) // width
        for start, end, width in lengths
        for first, last in runs.intersect([(start, end)], wanted)
    )
