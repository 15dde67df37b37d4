"""Hierarchy resolution for claimed intervals: their governing condition, and whether they were in time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime
from functools import cache
from typing import NamedTuple

from django.db.models import Count, Max

from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.models.claim import SpanQuerySet
from addcom.claims.rules import shares
from addcom.claims.rules.deadlines import filing_starts, parameter_for
from addcom.claims.rules.shares import Intervals
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date
from addcom.market import current
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import describe, period_of, trading_day
from addcom.market.rules.runs import Run


class ClaimedRun(NamedTuple):
    """Intervals that someone claims, under the condition that they name."""

    unit: str
    first: int
    last: int
    condition: str


def _by_unit_and_name(wanted: Iterable[ClaimedRun]) -> dict[str, dict[str, list[Run]]]:
    named: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for unit, first, last, condition in wanted:
        named[unit][condition].append((first, last))
    return named


def by_unit_day(wanted: Iterable[ClaimedRun]) -> dict[UnitDay, dict[str, list[Run]]]:
    """Merged, and cut into trading days. An interval that is named twice keeps its first name."""
    days: dict[UnitDay, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for unit, conditions in _by_unit_and_name(wanted).items():
        seen: list[Run] = []
        for condition, found in conditions.items():
            for run in runs.by_day(runs.subtract(found, seen)):
                days[unit, trading_day(run[0])][condition].append(run)
            seen += found
    return days


def intervals_of(wanted: Iterable[ClaimedRun]) -> Intervals:
    return shares.collect((run.unit, (run.first, run.last)) for run in wanted)


def by_period(wanted: Iterable[ClaimedRun]) -> list[list[ClaimedRun]]:
    """Cut into trading days, and grouped by billing period, in order."""
    periods: dict[str, list[ClaimedRun]] = defaultdict(list)
    for (unit, day), named in by_unit_day(wanted).items():
        for condition, own in named.items():
            periods[period_of(day)] += [ClaimedRun(unit, *run, condition) for run in own]
    return [own for _, own in sorted(periods.items())]


def without(wanted: Iterable[ClaimedRun], taken: Intervals) -> list[ClaimedRun]:
    """An interval that is named twice still has its first name first."""
    return [
        ClaimedRun(unit, *run, condition)
        for unit, conditions in _by_unit_and_name(wanted).items()
        for condition, own in conditions.items()
        for run in runs.subtract(own, taken.get(unit, []))
    ]


def runs_claimed_in(claim: Claim, spans: Iterable[Span]) -> list[ClaimedRun]:
    return [ClaimedRun(span.unit, span.first, span.last, claim.condition) for span in spans]


def resolve_hierarchy(
    participant_id: int, wanted: Iterable[ClaimedRun], received_at: datetime
) -> dict[str, list[Span]]:
    """Unsaved spans under each governing condition. What no file confirms stays under the named one."""
    days = by_unit_day(wanted)
    units, book = Units(unit for unit, _ in days), current.rulebook()
    named_an_event = any(name in EVENT_CONDITIONS for conditions in days.values() for name in conditions)
    timeline = current.timeline() if named_an_event else Timeline([], [])
    entitled: dict[UnitDay, list[Entitlement]] = defaultdict(list)
    for row in finding.of_unit_days(days):
        if row.participant_id == participant_id:
            entitled[row.unit, row.day].append(row)

    def pieces(unit: str, day: date) -> Iterator[tuple[str, Run, date | None, str]]:
        for named, left in days[unit, day].items():
            for row in entitled[unit, day]:
                for run in runs.intersect(left, row.runs):
                    yield row.condition, run, None if row.is_open else row.counted_from, Span.Status.CONFIRMED
                left = runs.subtract(left, row.runs)
            for run, start in filing_starts(named, units.on(unit, day).region, left, timeline):
                yield named, run, start, Span.Status.UNCONFIRMED

    deadline_of = cache(book.deadline)
    placed: dict[str, list[Span]] = defaultdict(list)
    for unit, day in sorted(days):
        for condition, (first, last), start, status in pieces(unit, day):
            span = Span(
                unit=unit, day=day, first=first, last=last, status=status, held=True, counted_from=start
            )
            if start:
                deadline = deadline_of(parameter_for("filing", condition), start, day)
                span.file_by = deadline.last_day
                if day_of(received_at) > deadline.last_day:
                    span.status, span.held = Span.Status.WAIVED, False
                    span.reason = (
                        f"Received on {long_date(day_of(received_at))}, but a claim "
                        f"under {condition} was due "
                        f"by {long_date(deadline.last_day)} ({deadline.period.clause})."
                    )
            placed[condition].append(span)
    return placed


def grounds(unit_days: Collection[UnitDay], *, with_events: bool) -> object:
    """What `resolve_hierarchy` reads, in a form that is quick to read again and compare."""
    units, days = {unit for unit, _ in unit_days}, {day for _, day in unit_days}
    return (
        list(UnitVersion.objects.filter(unit__in=units).order_by("pk").values_list()),
        current.rulebook(),
        # New data replaces an entitlement's row, and no id is used twice.
        Entitlement.objects.filter(unit__in=units, day__in=days).aggregate(Count("pk"), Max("pk")),
        vars(current.timeline()) if with_events else None,
    )


def spans_near(wanted: Intervals) -> SpanQuerySet:
    """Those of these units, from the first of their days to the last."""
    first, last = min(own[0][0] for own in wanted.values()), max(own[-1][1] for own in wanted.values())
    return Span.objects.filter(unit__in=wanted, day__range=(trading_day(first), trading_day(last)))


def require_unheld(participant_id: int, wanted: Intervals, besides: Claim | None = None) -> None:
    """An interval is in at most one live claim."""
    if not wanted:
        return
    others = spans_near(wanted).filter(held=True).exclude(claim=besides)
    for unit, taken in shares.common(others.runs_by_unit(), wanted).items():
        other = others.get(unit=unit, first__lte=taken[0][0], last__gte=taken[0][0])
        ours = other.claim.participant_id == participant_id
        name = f"claim {other.claim} (id {other.claim_id})" if ours else "a claim of the unit's other owner"
        raise Refusal(f"{unit}, {describe(*runs.intersect([other.run], taken)[0])} is already in {name}.")


def require_free(participant_id: int, spans: list[Span]) -> None:
    require_unheld(participant_id, shares.collect((span.unit, span.run) for span in spans))
