"""Events whose prices are not out yet, in which any unit of the region may have run (house)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import WhyPossible
from addcom.claims.rules.deadlines import filing_starts
from addcom.market import current
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import trading_day
from addcom.market.rules.runs import Run

RegionDay = tuple[str, date]


class Stretch(NamedTuple):
    """Intervals of one trading day that may be entitled. `counted_from` is None while the event is open."""

    condition: str
    doubt: str
    run: Run
    counted_from: date | None


def _announced(timeline: Timeline) -> Iterator[tuple[str, Stretch]]:
    for event in current.provisional_events(timeline):
        start = None if event.resumption is None else trading_day(event.resumption)
        for run in runs.by_day([(event.first, event.through)]):
            yield event.region, Stretch(event.condition, WhyPossible.ADVISORY, run, start)


def _recorded(timeline: Timeline, first: int, last: int) -> Iterator[tuple[str, Stretch]]:
    for (condition, region), events in timeline.recorded.items():
        unpriced = runs.subtract(runs.intersect(events, [(first, last)]), timeline.priced(region))
        for day_run in runs.by_day(unpriced):
            for run, start in filing_starts(condition, region, [day_run], timeline):
                yield region, Stretch(condition, WhyPossible.NO_PRICES, run, start)


def unpriced_stretches(first: int, last: int, timeline: Timeline) -> dict[RegionDay, list[Stretch]]:
    """Find what may be entitled. `first` and `last` are the ends of whole trading days."""
    found: dict[RegionDay, list[Stretch]] = defaultdict(list)
    for region, stretch in [*_recorded(timeline, first, last), *_announced(timeline)]:
        if first <= stretch.run[0] <= last:
            found[region, trading_day(stretch.run[0])].append(stretch)
    return dict(found)


def events_without_prices(timeline: Timeline) -> Iterator[tuple[str, str, Run, date | None]]:
    """Yield each such event's condition, region and intervals, and the day that filing is counted from."""
    for event in current.provisional_events(timeline):
        start = None if event.resumption is None else trading_day(event.resumption)
        yield event.condition, event.region, (event.first, event.through), start
    for (condition, region), events in timeline.recorded.items():
        for unpriced in runs.subtract(events, timeline.priced(region)):
            for run, start in filing_starts(condition, region, [unpriced], timeline):
                yield condition, region, run, start


def days_behind_advisories(timeline: Timeline) -> set[date]:
    """Find the days on which the stored rows are not what the advisories now come to.

    An open event grows with the clock, and one message or price file can end it days earlier or later.
    """
    announced: dict[tuple[str, date, date | None], list[Run]] = defaultdict(list)
    with_units = set(
        UnitVersion.objects.exclude(participant=None).values_list("region", flat=True).distinct()
    )
    for region, stretch in _announced(timeline):
        if region in with_units:
            announced[region, trading_day(stretch.run[0]), stretch.counted_from].append(stretch.run)
    stored: dict[tuple[str, date, date | None], list[Run]] = defaultdict(list)
    rows = Entitlement.with_possible.filter(doubt=WhyPossible.ADVISORY)
    columns = ("region", "day", "counted_from", "is_open", "runs")
    for region, day, counted_from, is_open, held in rows.values_list(*columns).distinct():
        stored[region, day, None if is_open else counted_from] += held
    return {key[1] for key in {*announced, *stored} if runs.merge(announced[key]) != runs.merge(stored[key])}
