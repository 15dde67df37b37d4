"""A unit's values over time, from dated statements about it, and the most that it can make."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import Any

OVERLOAD, MARGIN_MW = 1.5, 1  # Wide, to catch a wrong measure and not a good day.

Values = dict[str, Any]
Version = tuple[date, date, Values]


def versions(
    statements: Iterable[tuple[date, Mapping[str, Any]]], ever: date, forever: date
) -> list[Version]:
    """Build a unit's versions. A value holds from its date, and the earliest also for all time before.

    None states nothing. The result covers `ever` to `forever`, and neighbours always differ.
    """
    stated = [
        (day, {name: value for name, value in values.items() if value is not None})
        for day, values in sorted(statements, key=lambda statement: statement[0])
    ]
    values: Values = {}
    for _, given in reversed(stated):
        values |= given
    found, first = [], ever
    for day, given in stated:
        if values | given != values:
            found.append((first, day - timedelta(days=1), values))
            first, values = day, values | given
    return [*found, (first, forever, values)]


def differences(old: list[Version], new: list[Version]) -> list[tuple[date, date]]:
    """Find the stretches of days on which two histories of a unit differ."""
    if not old or not new:
        return [(first, last) for first, last, _ in old + new]
    return [
        (max(first, start), min(last, end))
        for first, last, before in old
        for start, end, after in new
        if before != after and first <= end and start <= last
    ]
