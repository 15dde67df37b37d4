"""Placing claimed intervals: their governing condition, their whole days, and whether they were in time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import cache
from typing import NamedTuple

from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.rules import unit_runs
from addcom.claims.rules.deadlines import filing_starts, parameter_for
from addcom.claims.rules.unit_runs import Intervals
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.finding import ClaimDay, UnitDay
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date
from addcom.market import current
from addcom.market.rules import runs
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import describe, trading_day
from addcom.market.rules.runs import Run

Placed = dict[str, list[Span]]  # Unsaved spans, by their governing condition.


class ClaimedRun(NamedTuple):
    """Intervals that someone claims, under the condition that they name."""

    unit: str
    first: int
    last: int
    condition: str


def by_unit_day(wanted: Iterable[ClaimedRun]) -> dict[UnitDay, dict[str, list[Run]]]:
    """Merge runs, and cut them into trading days. An interval that is named twice keeps its first name."""
    named: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for unit, first, last, condition in wanted:
        named[unit][condition].append((first, last))
    days: dict[UnitDay, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for unit, conditions in named.items():
        seen: list[Run] = []
        for condition, found in conditions.items():
            for run in runs.by_day(runs.subtract(found, seen)):
                days[unit, trading_day(run[0])][condition].append(run)
            seen += found
    return days


def intervals_of(wanted: Iterable[ClaimedRun | Span]) -> Intervals:
    return unit_runs.collect((run.unit, (run.first, run.last)) for run in wanted)


def runs_of(condition: str, spans: Iterable[Span]) -> list[ClaimedRun]:
    return [ClaimedRun(span.unit, span.first, span.last, condition) for span in spans]


def days_in(placed: Mapping[str, Iterable[Span]]) -> set[ClaimDay]:
    return {(span.unit, span.day, condition) for condition, spans in placed.items() for span in spans}


def resolve_hierarchy(participant_id: int, wanted: Iterable[ClaimedRun], received_at: datetime) -> Placed:
    """Place intervals under their governing conditions, and waive the late ones (BSM 10.1.2, 10.2.1).

    What no file confirms stays under the named condition: unconfirmed until the file that would confirm it
    is loaded, and then not confirmed.
    """
    days = by_unit_day(wanted)
    units, book = Units(unit for unit, _ in days), current.rulebook()
    named_an_event = any(name in EVENT_CONDITIONS for conditions in days.values() for name in conditions)
    timeline = current.timeline() if named_an_event else Timeline([], [])
    deadline_of, listed = cache(book.deadline), cache(current.listed_days)
    rows: dict[UnitDay, list[Entitlement]] = defaultdict(list)
    for row in finding.among(Entitlement.with_possible.filter(participant_id=participant_id), days):
        rows[row.unit, row.day].append(row)

    def pieces(unit: str, day: date) -> Iterator[tuple[str, Run, date | None, str]]:
        region = units.on(unit, day).region
        for named, left in days[unit, day].items():
            possible: list[Run] = []
            for row in rows[unit, day]:
                if row.possible:
                    possible += row.runs if row.condition == named else []
                    continue
                for run in runs.intersect(left, row.runs):
                    yield row.condition, run, None if row.is_open else row.counted_from, Span.Status.CONFIRMED
                left = runs.subtract(left, row.runs)
            if left:
                loaded = timeline.priced(region) if named in EVENT_CONDITIONS else listed(named)
                denied = runs.subtract(runs.intersect(left, loaded), possible)
                for run in denied:
                    yield named, run, None, Span.Status.NOT_CONFIRMED
                for run, start in filing_starts(named, region, runs.subtract(left, denied), timeline):
                    yield named, run, start, Span.Status.UNCONFIRMED

    placed: Placed = defaultdict(list)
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
    return dict(placed)


def rest_of_days(participant_id: int, days: Collection[ClaimDay], besides: Intervals) -> list[ClaimedRun]:
    """List the entitled intervals of these days that no claim holds, and that are not in `besides`."""
    entitled = Entitlement.objects.filter(participant_id=participant_id)
    rows = finding.among(entitled, ((unit, day) for unit, day, _ in days))
    held = finding.runs_in(Span.objects.filter(held=True), rows)
    return [
        ClaimedRun(row.unit, *run, row.condition)
        for row in rows
        if (row.unit, row.day, row.condition) in days
        for run in runs.subtract(row.runs, [*held[row.unit, row.day], *besides.get(row.unit, [])])
    ]


def place_whole_days(participant_id: int, wanted: list[ClaimedRun], received_at: datetime) -> Placed:
    """Place intervals with the rest of each unit's day under the same condition (house)."""
    placed = resolve_hierarchy(participant_id, wanted, received_at)
    rest = rest_of_days(participant_id, days_in(placed), besides=intervals_of(wanted))
    return resolve_hierarchy(participant_id, [*rest, *wanted], received_at) if rest else placed


def _name_of(claim: Claim, participant_id: int) -> str:
    ours = claim.participant_id == participant_id
    return f"claim {claim} (id {claim.pk})" if ours else "a claim of the unit's other owner"


def require_unheld(participant_id: int, wanted: Intervals, besides: Claim | None = None) -> None:
    """Refuse intervals that a live claim holds."""
    if not wanted:
        return
    first, last = min(own[0][0] for own in wanted.values()), max(own[-1][1] for own in wanted.values())
    near = Span.objects.filter(unit__in=wanted, day__range=(trading_day(first), trading_day(last)))
    others = near.filter(held=True).exclude(claim=besides)
    for unit, taken in unit_runs.common(others.runs_by_unit(), wanted).items():
        other = others.get(unit=unit, first__lte=taken[0][0], last__gte=taken[0][0])
        when = describe(*runs.intersect([other.run], taken)[0])
        raise Refusal(f"{unit}, {when} is already in {_name_of(other.claim, participant_id)}.")


def require_free_days(participant_id: int, days: Collection[ClaimDay], besides: Claim | None = None) -> None:
    """Refuse days that a live claim holds under the same condition."""
    for (unit, day, condition), claim_id in sorted(finding.holders(participant_id, days).items()):
        if besides is None or claim_id != besides.pk:
            raise Refusal(
                f"{unit} under {condition} on {long_date(day)} is already in "
                f"{_name_of(Claim.objects.get(pk=claim_id), participant_id)}. A claim holds the whole day: "
                "any interval that the files show later joins it."
            )
