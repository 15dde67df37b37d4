"""Every event that is known, with where it is known from."""

from dataclasses import dataclass
from typing import Literal

from addcom.market import current
from addcom.market.rules import runs


@dataclass(frozen=True)
class Event:
    condition: str
    region: str
    first: int
    last: int | None  # None while it is open.
    through: int  # The last interval that it is known to cover.
    source: Literal["prices", "recorded", "advisory"]
    resumption: int | None = None  # Given where `last` may not be the whole event's.


def all_events() -> list[Event]:
    """List the events, earliest first. A run that staff recorded any part of counts as recorded."""
    timeline = current.timeline()
    found = [
        Event(
            event.condition,
            event.region,
            event.first,
            event.last,
            event.through,
            "advisory",
            event.resumption,
        )
        for event in current.provisional_events(timeline)
    ]
    for (condition, region), extents in timeline.events.items():
        for first, last in extents:
            has_ended = timeline.resumption(condition, region, last) is not None
            is_recorded = runs.intersect([(first, last)], timeline.recorded.get((condition, region), []))
            source: Literal["prices", "recorded"] = "recorded" if is_recorded else "prices"
            found.append(Event(condition, region, first, last if has_ended else None, last, source))
    return sorted(found, key=lambda event: (event.first, event.region, event.condition))
