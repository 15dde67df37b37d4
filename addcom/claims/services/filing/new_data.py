"""Bringing entitlements and claims up to date with the data and rules that have changed."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from celery import shared_task
from django.db.models import Max, Q

from addcom.claims.models import Change, Claim, Entitlement, State
from addcom.claims.models.entitlement import WhyPossible
from addcom.claims.rules.deadlines import filing_starts
from addcom.claims.services.entitlements import finding, open_events, possible, stored_rows
from addcom.claims.services.estimates import quantities
from addcom.claims.services.filing import late_data, splitting, standing_orders
from addcom.core.db import lock, writing
from addcom.market import current, store
from addcom.market.models import Sighting
from addcom.market.rules import runs
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import (
    days_between,
    first_slot,
    last_slot,
    period_days,
    period_of,
    trading_day,
)

SOURCES = ("prices", "constrained_on", "dispatch")
ENTITLING = {*SOURCES, "events", "units", "rules"}
METERING = {"generation", "contracts", "snapshots"}
INPUTS = {*SOURCES, *METERING, "rules"}  # What a quantity or a price comes from.
ADVISORIES = "advisories"
LOCK = "new data"  # One process at a time follows new data, so an older reading never replaces a newer.
DAY = timedelta(days=1)
Range = tuple[date, date]


def note_change(table: str, first: date, last: date, units: list[str] | None = None, **_: Any) -> None:
    """Receive `market.signals.data_changed`, inside the transaction that changes the data."""
    if table in {*ENTITLING, *METERING, *quantities.OWN_TABLES, ADVISORIES}:
        Change.objects.create(table=table, first=first, last=last, units=units)
        refresh.delay_on_commit()


def _merged(ranges: Iterable[Range]) -> list[Range]:
    numbered = runs.merge((first.toordinal(), last.toordinal()) for first, last in ranges)
    return [(date.fromordinal(first), date.fromordinal(last)) for first, last in numbered]


def _days_of(changes: list[Change], tables: Iterable[str], *, after: timedelta = timedelta()) -> list[Range]:
    return _merged((change.first, change.last + after) for change in changes if change.table in tables)


def _events_touching(changed: list[Range], events: Iterable[list[runs.Run]]) -> list[Range]:
    edges = [(first_slot(first) - 1, last_slot(last) + 1) for first, last in changed]
    touching = (run for found in events for run in found if runs.intersect([run], edges))
    return [(trading_day(first - 1), trading_day(last)) for first, last in touching]


def _days_with_moved_deadlines(reach: list[Range], timeline: Timeline) -> Iterator[date]:
    """Find the days on which an event's end is no longer the one that the stored rows count from."""
    from_events = Entitlement.with_possible.filter(condition__in=EVENT_CONDITIONS).exclude(
        doubt=WhyPossible.ADVISORY
    )
    columns = ("condition", "region", "day", "counted_from", "is_open", "runs")
    for days in reach:
        rows = from_events.filter(day__range=days).values_list(*columns).distinct()
        for condition, region, day, counted_from, is_open, held in rows:
            starts = {start for _, start in filing_starts(condition, region, held, timeline)}
            if starts != {None if is_open else counted_from}:
                yield day


def _days_to_find(changed: list[Range], timeline: Timeline, units: Collection[str] | None) -> Iterator[date]:
    """Pick the changed days that have data or an event, or had entitlements.

    Units that no file has ever named have no data, so a new one has no history read for it.
    """
    events = [run for found in timeline.recorded.values() for run in found]
    stored, last_seen = Entitlement.with_possible.all(), date.max
    if units is not None:
        events += [(event.first, event.through) for event in current.provisional_events(timeline)]
        stored = stored.filter(unit__in=units)
        slot = Sighting.objects.filter(unit__in=units).aggregate(last=Max("slot"))["last"]
        last_seen = trading_day(slot) if slot else date.min
    for first, last in changed:
        yield from stored.filter(day__range=(first, last)).values_list("day", flat=True).distinct()
        for table in SOURCES if first <= last_seen else ():
            yield from store.days(table, first, min(last, last_seen))
        for start, end in runs.intersect(events, [(first_slot(first), last_slot(last))]):
            yield from days_between(trading_day(start), trading_day(end))


def _find_again(days: set[date], timeline: Timeline, units: Collection[str] | None) -> None:
    """Replace the rows of these days. Days near each other are read together, a billing period at a time."""
    book, stored = current.rulebook(), Entitlement.with_possible.all()
    if units is not None:
        stored = stored.filter(unit__in=units)
    for _, group in groupby(sorted(days), period_of):
        for first, beyond in _merged((day, day + 2 * DAY) for day in group):
            last = beyond - 2 * DAY
            found = finding.find_with_possible(first, last, book, timeline, units)
            for rows in stored_rows.differences(stored.filter(day__range=(first, last)), found):
                stored_rows.replace(rows)


@writing()
def _outdate_estimates(changes: list[Change], units: Collection[str]) -> None:
    affected = Q(unit__in=units)
    # A day's last dispatch target is an input to the next day's first interval.
    for days in _days_of(changes, {*INPUTS, *quantities.OWN_TABLES, "units"}, after=DAY):
        affected |= Q(day__range=days)
    if any(change.table == "prices" for change in changes):
        affected |= Q(rough=True) & (finding.in_time() | Q(earned=""))
    Entitlement.with_possible.filter(affected, unclaimed_count__gt=0).outdate_estimates()


def _apply(changes: list[Change]) -> None:
    """Follow these changes, and then forget them. If the process dies, they are still there for the next."""
    timeline = current.timeline()
    general = [change for change in changes if change.units is None]
    of_units = [change for change in changes if change.units]
    units = {unit for change in of_units for unit in change.units}
    changed = _days_of(general, ENTITLING)
    reach = _merged(
        [*_events_touching(changed, timeline.events.values()), *((a - DAY, b) for a, b in changed)]
    )
    days = {
        *_days_to_find(changed, timeline, None),
        *_days_with_moved_deadlines(reach, timeline),
        *possible.days_behind_advisories(timeline),
    }
    _outdate_estimates(general, units)
    _find_again(days, timeline, None)
    _find_again(set(_days_to_find(_days_of(of_units, ENTITLING), timeline, units)) - days, timeline, units)
    late_data.update_claims(reach, _days_of(general, INPUTS, after=DAY), units)
    standing_orders.file_covered()
    stored_rows.announce(changes[-1].pk)
    if reach or units:
        open_events.prompt_staff()
    if any(change.table in (ADVISORIES, "events") for change in changes):
        open_events.warn_unplaced()
    with writing():
        Change.objects.filter(pk__in=[change.pk for change in changes]).delete()
        if Entitlement.with_possible.to_estimate().exists():
            quantities.estimate_pending.delay_on_commit()
        _check_waiting_claims()


def _check_waiting_claims() -> None:
    for claim_id in Claim.objects.filter(awaits_data=True, state=State.FILED).values_list("pk", flat=True):
        splitting.submit_if_data_is_there.delay_on_commit(claim_id=claim_id)


@shared_task(name="resolve", title="Find entitlements")
def refresh() -> None:
    """Follow every change that is waiting."""
    while Change.objects.exists():
        with lock(LOCK):
            if changes := list(Change.objects.order_by("pk")):
                _apply(changes)


def _touching(claim: Claim) -> list[Change]:
    """List the waiting changes that can reach a claim. A later day's file can end an event that is open."""
    first, last = period_days(claim.period)
    changes = Change.objects.filter(table__in=ENTITLING | METERING, last__gte=first - DAY).order_by("pk")
    units, is_open = set(claim.units.split(", ")), claim.condition in EVENT_CONDITIONS
    return [
        change
        for change in changes
        if (is_open or change.first <= last + DAY) and (change.units is None or units & set(change.units))
    ]


def is_waiting(claim: Claim) -> bool:
    return bool(_touching(claim))


def follow_for(claim: Claim) -> None:
    """Follow the changes that can reach this claim, ahead of a decision on it. Call it outside `writing`."""
    if is_waiting(claim):
        with lock(LOCK):
            if changes := _touching(claim):
                _apply(changes)


@shared_task(name="keep_up", title="Keep entitlements up to date", every=timedelta(minutes=5))
def keep_up() -> None:
    """Follow what no file announces: an event that an advisory left open, which grows with the clock.

    It also takes up what a job gave up during an outage.
    """
    if days := possible.days_behind_advisories(current.timeline()):
        with writing():
            note_change(ADVISORIES, min(days), max(days))
    elif not Change.objects.exists():
        standing_orders.file_covered()
        if Entitlement.with_possible.to_estimate().exists():
            quantities.estimate_pending.delay_on_commit()
