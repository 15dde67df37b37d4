"""Bringing entitlements and claims up to date with the data and rules that have changed."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from django.db.models import Q

from addcom.accounts import notices
from addcom.claims.models import Change, Claim, Entitlement, Span, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services.deadlines import reinstatement
from addcom.claims.services.entitlements import finding, open_events
from addcom.claims.services.filing import splitting
from addcom.core import clock, jobs
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market import current, store
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import first_slot, last_slot, period_of, trading_day
from addcom.market.rules.runs import Run

SOURCES = ("prices", "constrained_on", "dispatch")
ENTITLING = {*SOURCES, "events", "units", "rules"}
METERING = {"generation", "contracts", "snapshots"}
DAY = timedelta(days=1)
Range = tuple[date, date]


def note_change(table: str, first: date, last: date, **_: Any) -> None:
    """Receives `market.signals.data_changed`, inside the transaction that changes the data."""
    if table in ENTITLING | METERING:
        Change.objects.create(table=table, first=first, last=last)
        jobs.enqueue("resolve")


def _reach(changes: list[Change], timeline: Timeline) -> list[Range]:
    """The changed days, and the days of any event whose end they may have shown or moved."""
    touched = runs.merge((first_slot(change.first), last_slot(change.last)) for change in changes)
    edges = [(first - 1, last + 1) for first, last in touched]
    events = [run for found in timeline.events.values() for run in found if runs.intersect([run], edges)]
    whole_days = (
        (first_slot(trading_day(first)), last_slot(trading_day(last)))
        for first, last in [*events, *((first - 1, last) for first, last in touched)]
    )
    return [(trading_day(first), trading_day(last)) for first, last in runs.merge(whole_days)]


def _batches(first: date, last: date) -> list[Range]:
    """The days that have data or had entitlements, a billing period at a time to bound the memory."""
    days = set(Entitlement.objects.filter(day__range=(first, last)).values_list("day", flat=True).distinct())
    days.update(day for table in SOURCES for day in store.days(table, first, last))
    groups = (list(group) for _, group in groupby(sorted(days), period_of))
    return [(group[0], group[-1]) for group in groups]


def _announce(new: list[Entitlement], old: list[Entitlement], key: str) -> None:
    before: dict[tuple[object, ...], list[Run]] = defaultdict(list)
    for row in old:
        before[row.participant_id, row.unit, row.day, row.condition] += row.runs
    counts: Counter[int] = Counter()
    nearest: dict[int, date] = {}
    today = clock.today()
    for row in new:
        known = before[row.participant_id, row.unit, row.day, row.condition]
        if (row.is_open or row.file_by >= today) and (
            fresh := runs.size(runs.subtract(row.unclaimed, known))
        ):
            counts[row.participant_id] += fresh
            nearest[row.participant_id] = min(row.file_by, nearest.get(row.participant_id, date.max))
    for participant_id, count in counts.items():
        title = f"You can claim {counted(count, 'more interval')}"
        body = f"The nearest filing deadline can be as early as {long_date(nearest[participant_id])}."
        notices.notify(notices.users_of(participant_id), key, title, body, "/entitlements/")


def _replace(first: date, last: date, rows: list[Entitlement], change_id: int) -> None:
    stored = Entitlement.objects.filter(day__range=(first, last))
    finding.count_unclaimed(rows)
    _announce(rows, list(stored), f"entitled:{change_id}:{first}")
    stored.delete()
    Entitlement.objects.bulk_create(rows, batch_size=500)


def _touch_claims(changes: list[Change], reach: list[Range]) -> None:
    """Resolve and calculate the undecided claims on those days again; compare the decided ones."""

    def on_days(ranges: list[Range]) -> set[int]:
        days = runs.merge((first.toordinal(), last.toordinal()) for first, last in ranges)
        found: set[int] = set()
        for first, last in days:
            spans = Span.objects.filter(day__range=(date.fromordinal(first), date.fromordinal(last)))
            found.update(spans.order_by().values_list("claim_id", flat=True).distinct())
        return found

    # A day's last dispatch target is an input to the next day's first interval.
    inputs = on_days([(change.first, change.last + DAY) for change in changes if change.table != "units"])
    touched = inputs | on_days(reach)
    remote = UnitVersion.objects.exclude(system="").values("unit")
    adjusted = set(
        Claim.objects.filter(Q(calculation__adjusted=True) | Q(spans__unit__in=remote)).values_list(
            "pk", flat=True
        )
        if any(change.table == "units" for change in changes)
        else []
    )
    waived = set(Span.objects.filter(status=Span.Status.WAIVED).values_list("claim_id", flat=True))
    decided = []
    for pk, state in Claim.objects.exclude(state=State.WITHDRAWN).order_by("pk").values_list("pk", "state"):
        if pk in touched and pk in waived:
            reinstatement.update_waived_deadlines(pk)
        if pk in touched and state in UNDECIDED:
            splitting.apply_new_data(pk)
        elif pk in touched:
            decided.append([pk, pk in inputs or pk in adjusted])
    if decided:
        jobs.enqueue("compare", claims=decided)


def _apply(changes: list[Change]) -> None:
    """Gives up as soon as a newer change arrives, so that an older reading never overwrites a newer."""
    newest = changes[-1].pk
    book, timeline = current.rulebook(), current.timeline()
    reach = _reach([change for change in changes if change.table in ENTITLING], timeline)
    for first, last in (batch for days in reach for batch in _batches(*days)):
        rows = list(finding.find(first, last, book, timeline))
        with writing():
            if Change.objects.order_by("pk").values_list("pk", flat=True).last() != newest:
                return
            _replace(first, last, rows, newest)
    _touch_claims(changes, reach)
    with writing():
        if reach:
            open_events.prompt_staff()
        Change.objects.filter(pk__lte=newest).delete()


def refresh() -> None:
    while changes := list(Change.objects.order_by("pk")):
        _apply(changes)
