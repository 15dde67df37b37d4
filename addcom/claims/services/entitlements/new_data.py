"""Bringing entitlements and claims up to date with the data and rules that have changed."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from django.db.models import Q

from addcom.claims.models import Change, Entitlement
from addcom.claims.models.entitlement import Doubt
from addcom.claims.rules.deadlines import filing_starts
from addcom.claims.services.entitlements import (
    finding,
    open_events,
    possible,
    quantities,
    stored_rows,
    touched_claims,
)
from addcom.core import jobs
from addcom.core.db import writing
from addcom.market import current, store
from addcom.market.rules import runs
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import days_between, first_slot, last_slot, period_of, trading_day

SOURCES = ("prices", "constrained_on", "dispatch")
ENTITLING = {*SOURCES, "events", "units", "rules"}
METERING = {"generation", "contracts", "snapshots"}
INPUTS = {*SOURCES, *METERING, "rules"}  # What a quantity or a price comes from.
ADVISORIES = "advisories"
CALENDAR = "calendar"  # It asks for no work: it only stops a reading that counted days the old way.
DAY = timedelta(days=1)
ROWS_A_WRITE = 2000
Range = tuple[date, date]


class Overtaken(Exception):
    """Newer data has arrived, or another process has done the work. An older reading must not be stored."""


def note_change(table: str, first: date, last: date, **_: Any) -> None:
    """Receives `market.signals.data_changed`, inside the transaction that changes the data."""
    if table in {*ENTITLING, *METERING, *quantities.OWN_TABLES, ADVISORIES, CALENDAR}:
        Change.objects.create(table=table, first=first, last=last)
        jobs.queue(refresh)


def _merged(ranges: Iterable[Range]) -> list[Range]:
    numbered = runs.merge((first.toordinal(), last.toordinal()) for first, last in ranges)
    return [(date.fromordinal(first), date.fromordinal(last)) for first, last in numbered]


def _days_of(changes: list[Change], tables: Iterable[str], *, after: timedelta = timedelta()) -> list[Range]:
    return _merged((change.first, change.last + after) for change in changes if change.table in tables)


def _reach(changed: list[Range], timeline: Timeline) -> list[Range]:
    """The changed days, and the days of any event whose end they may have shown or moved."""
    edges = [(first_slot(first) - 1, last_slot(last) + 1) for first, last in changed]
    events = [run for found in timeline.events.values() for run in found if runs.intersect([run], edges)]
    event_days = [(trading_day(first - 1), trading_day(last)) for first, last in events]
    return _merged([*event_days, *((first - DAY, last) for first, last in changed)])


def _days_with_moved_deadlines(reach: list[Range], timeline: Timeline) -> Iterator[date]:
    """Where an event's end is no longer the one that the stored rows count from."""
    from_events = Entitlement.with_possible.filter(condition__in=EVENT_CONDITIONS).exclude(
        doubt=Doubt.ADVISORY
    )
    columns = ("condition", "region", "day", "counted_from", "is_open", "runs")
    for days in reach:
        rows = from_events.filter(day__range=days).values_list(*columns).distinct()
        for condition, region, day, counted_from, is_open, held in rows:
            starts = {start for _, start in filing_starts(condition, region, held, timeline)}
            if starts != {None if is_open else counted_from}:
                yield day


def _days_to_find(changed: list[Range], timeline: Timeline) -> Iterator[date]:
    """Those of the changed days that have data or an event, or had entitlements."""
    recorded = [run for found in timeline.recorded.values() for run in found]
    for first, last in changed:
        stored = Entitlement.with_possible.filter(day__range=(first, last))
        yield from stored.values_list("day", flat=True).distinct()
        for table in SOURCES:
            yield from store.days(table, first, last)
        for start, end in runs.intersect(recorded, [(first_slot(first), last_slot(last))]):
            yield from days_between(trading_day(start), trading_day(end))


def _batches(days: set[date]) -> Iterator[Range]:
    """Days that are near each other are read together, but a billing period at a time to bound the memory."""
    for _, group in groupby(sorted(days), period_of):
        for first, last in _merged((day, day + 2 * DAY) for day in group):
            yield first, last - 2 * DAY


def _require_latest(newest: int) -> None:
    rivals = Q(pk__gt=newest, table__in=[*ENTITLING, ADVISORIES, CALENDAR])
    if list(Change.objects.filter(Q(pk=newest) | rivals).values_list("pk", flat=True)) != [newest]:
        raise Overtaken


def _outdate_estimates(changes: list[Change]) -> None:
    # A day's last dispatch target is an input to the next day's first interval.
    changed = _days_of(changes, {*INPUTS, *quantities.OWN_TABLES, "units"}, after=DAY)
    affected = [Q(day__range=days) for days in changed]
    if any(change.table == "prices" for change in changes):
        affected.append(Q(rough=True) & (finding.in_time() | Q(earned="")))
    unclaimed = Entitlement.with_possible.filter(unclaimed_count__gt=0).values_list("pk", flat=True)
    stale = sorted({pk for rows in affected for pk in unclaimed.filter(rows)})
    for start in range(0, len(stale), ROWS_A_WRITE):
        with writing():
            Entitlement.with_possible.filter(pk__in=stale[start : start + ROWS_A_WRITE]).outdate_estimates()


def _apply(changes: list[Change]) -> None:
    newest = changes[-1].pk
    book, timeline = current.rulebook(), current.timeline()
    changed = _days_of(changes, ENTITLING)
    reach = _reach(changed, timeline)
    days = {
        *_days_to_find(changed, timeline),
        *_days_with_moved_deadlines(reach, timeline),
        *possible.days_behind_advisories(timeline),
    }
    _outdate_estimates(changes)
    for first, last in _batches(days):
        rows = finding.find_with_possible(first, last, book, timeline)
        for chunk in stored_rows.differences(first, last, rows):
            with writing():
                _require_latest(newest)
                stored_rows.replace(chunk)
    stored_rows.announce(newest)
    units_changed = any(change.table == "units" for change in changes)
    touched_claims.update(reach, _days_of(changes, INPUTS, after=DAY), units_changed=units_changed)
    if reach:
        open_events.prompt_staff()
    with writing():
        Change.objects.filter(pk__lte=newest).delete()
        if Entitlement.with_possible.to_estimate().exists():
            jobs.queue(quantities.estimate_pending)


def refresh() -> None:
    """Safe in several processes at once. If one dies, the changes are still there for the next."""
    while changes := list(Change.objects.order_by("pk")):
        try:
            _apply(changes)
        except Overtaken:
            continue


def keep_up() -> None:
    """An event that an advisory left open grows with the clock, and no file says so.

    It also takes up what an upgrade left to do, or a job that gave up during an outage.
    """
    if days := possible.days_behind_advisories(current.timeline()):
        with writing():
            note_change(ADVISORIES, min(days), max(days))
    elif Change.objects.exists():
        jobs.queue(refresh)
    elif Entitlement.with_possible.to_estimate().exists():
        jobs.queue(quantities.estimate_pending)
