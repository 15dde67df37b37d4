"""Finding entitlements in the store, and counting which are unclaimed."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from django.db.models import Q, QuerySet

from addcom.accounts.models import User
from addcom.claims.models import Entitlement, Span
from addcom.claims.models.entitlement import Dismissal, EntitlementQuerySet, WhyPossible
from addcom.claims.rules import hierarchy
from addcom.claims.rules.deadlines import filing_starts, parameter_for
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.entitlements.possible import Stretch, unpriced_stretches
from addcom.core import clock
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day
from addcom.market.rules.rulebook import Rulebook
from addcom.market.rules.runs import Run

UnitDay = tuple[str, date]
ClaimDay = tuple[str, date, str]  # A unit's trading day under one condition: what a claim holds whole.
Sightings = frozenset[tuple[str, Run]]  # A unit's runs on one day, each with its list or SCHEDULED.
SCHEDULED = "scheduled"
LISTED = """SELECT unit, condition, slot FROM dispatch UNION SELECT unit, 'PSM', slot FROM constrained_on"""
RUNS_BY_DAY = """
    SELECT unit, condition, min(slot), max(slot)
    FROM (SELECT *, slot - row_number() OVER (PARTITION BY unit, condition ORDER BY slot) AS run
          FROM ({rows}))
    GROUP BY unit, condition, run, (slot - 1) // 288
"""
IN_EVENTS = f"""
    SELECT unit, '{SCHEDULED}' AS condition, slot FROM prices
    WHERE sched_mw > 0 AND slot IN (SELECT unnest($slots))
"""
# A suspension has millions of scheduled intervals. A bit for each needs no sorting.
BITS_BY_DAY = f"""
    SELECT unit, (slot - 1) // 288, bitstring_agg((slot - 1) % 288, 0, 287)::VARCHAR
    FROM ({IN_EVENTS}) GROUP BY ALL
"""


class Part(NamedTuple):
    """What one row holds of a unit's day. `counted_from` is None while the event is open."""

    condition: str
    doubt: str
    counted_from: date | None
    runs: list[Run]
    outranked: dict[str, list[Run]]


def _read(
    first: int, last: int, timeline: Timeline, units: Collection[str] | None
) -> dict[UnitDay, set[tuple[str, Run]]]:
    """Read each unit's runs on each list, and where it was scheduled under an event."""
    events = runs.intersect([(first, last)], [run for found in timeline.events.values() for run in found])
    found: dict[UnitDay, set[tuple[str, Run]]] = defaultdict(set)
    with store.reading() as reader:
        reader.view("dispatch", first, last, units)
        reader.view("constrained_on", first, last, units)
        for unit, condition, start, end in reader.sql(RUNS_BY_DAY.format(rows=LISTED)).fetchall():
            found[unit, trading_day(start)].add((condition, (start, end)))
        for days in runs.by_few_days(first, last):
            if not (during := runs.intersect([days], events)):
                continue
            reader.view("prices", during[0][0], during[-1][1], units)
            slots = [slot for start, end in during for slot in range(start, end + 1)]
            for unit, number, bits in reader.sql(BITS_BY_DAY, {"slots": slots}).fetchall():
                midnight = number * PER_DAY
                found[unit, trading_day(midnight + 1)].update(
                    (SCHEDULED, (midnight + ones.start() + 1, midnight + ones.end()))
                    for ones in re.finditer("1+", bits)
                )
    return found


def _by_start(
    condition: str, region: str, own: list[Run], timeline: Timeline
) -> dict[date | None, list[Run]]:
    found: dict[date | None, list[Run]] = defaultdict(list)
    for run, start in filing_starts(condition, region, own, timeline):
        found[start].append(run)
    return found


def _parts(
    seen: Sightings, region: str, qualifies: bool | None, unpriced: list[Stretch], timeline: Timeline
) -> list[Part]:
    """Divide a unit's day into rows. `qualifies`, for the cap, is None if its technology is unknown."""
    listed: dict[str, list[Run]] = defaultdict(list)
    for name, run in seen:
        listed[name].append(run)
    scheduled = listed.pop(SCHEDULED, [])
    events = {name: timeline.events.get((name, region), []) for name in EVENT_CONDITIONS}
    held = hierarchy.conditions_held(listed, scheduled, events, bool(qualifies))
    parts = []
    for condition, own, outranked in hierarchy.governing(held):
        for start, found in _by_start(condition, region, own, timeline).items():
            overlaps = {lower: runs.intersect(found, there) for lower, there in outranked.items()}
            overlaps = {lower: there for lower, there in overlaps.items() if there}
            parts.append(Part(condition, "", start, runs.merge(found), overlaps))

    doubtful = [stretch for stretch in unpriced if stretch.condition == "AP" or qualifies is not False]
    if qualifies is None:
        capped = runs.intersect([run for _, run in seen], events["SEC"])
        for run, start in filing_starts("SEC", region, capped, timeline):
            doubtful.insert(0, Stretch("SEC", WhyPossible.TECHNOLOGY, run, start))
    taken = {name: list(found) for name, found in held.items()}
    possible: dict[tuple[str, str, date | None], list[Run]] = defaultdict(list)
    for stretch in sorted(doubtful, key=lambda stretch: EVENT_CONDITIONS.index(stretch.condition)):
        if left := hierarchy.beyond_entitlement(stretch.condition, [stretch.run], taken):
            possible[stretch.condition, stretch.doubt, stretch.counted_from] += left
            taken[stretch.condition] += left
    return parts + [Part(*kind, runs.merge(found), {}) for kind, found in possible.items()]


def find_with_possible(
    first_day: date, last_day: date, book: Rulebook, timeline: Timeline, codes: Collection[str] | None = None
) -> Iterator[Entitlement]:
    """Find the true and the possible entitlements of these days, unsaved, for all units or only these."""
    units = Units(codes)
    first, last = first_slot(first_day), last_slot(last_day)
    sightings = _read(first, last, timeline, codes)
    unpriced = unpriced_stretches(first, last, timeline)
    unpriced_days = {day for _, day in unpriced}
    unit_days = {*sightings, *((unit, day) for unit in units.versions for day in unpriced_days)}

    @cache
    def parts_of(seen: Sightings, day: date, region: str, technology: str) -> list[Part]:
        qualifies = technology in book.value("sec_technologies", day) if technology else None
        return _parts(seen, region, qualifies, unpriced.get((region, day), []), timeline)

    @cache
    def file_by(condition: str, start: date, day: date) -> date:
        return book.deadline(parameter_for("filing", condition), start, day).last_day

    for unit, day in sorted(unit_days):
        version = units.on(unit, day)
        if version.participant_id is None:
            continue
        seen = frozenset(sightings.get((unit, day), ()))
        for part in parts_of(seen, day, version.region, version.technology):
            yield Entitlement(
                participant_id=version.participant_id,
                unit=unit,
                region=version.region,
                day=day,
                condition=part.condition,
                doubt=part.doubt,
                runs=part.runs,
                outranked=part.outranked,
                is_open=part.counted_from is None,
                counted_from=part.counted_from or day,
                file_by=file_by(part.condition, part.counted_from or day, day),
            )


def runs_in(spans: QuerySet[Span], rows: list[Entitlement]) -> dict[UnitDay, list[Run]]:
    """Collect the runs of those spans that fall on the rows' units and days."""
    found: dict[UnitDay, list[Run]] = defaultdict(list)
    near = spans.filter(day__in={row.day for row in rows}, unit__in={row.unit for row in rows})
    for unit, day, first, last in near.order_by().values_list("unit", "day", "first", "last"):
        found[unit, day].append((first, last))
    return found


def dismissal_key(row: Entitlement | Dismissal) -> tuple[int, str, date, str, bool]:
    return row.participant_id, row.unit, row.day, row.condition, row.possible


def dismissals_near(rows: list[Entitlement]) -> QuerySet[Dismissal]:
    return Dismissal.objects.filter(day__in={row.day for row in rows}, unit__in={row.unit for row in rows})


def _whole_days(units: Collection[str], days: Collection[date]) -> QuerySet[Span]:
    return Span.objects.filter(unit__in=units, day__in=days, held=True, claim__whole_days=True).order_by()


def holders(participant_id: int, days: Collection[ClaimDay]) -> dict[ClaimDay, int]:
    """Find the id of the participant's claim that holds each of these days, where one does."""
    spans = _whole_days({unit for unit, _, _ in days}, {day for _, day, _ in days})
    own = spans.filter(claim__participant_id=participant_id).order_by("-claim")
    found = own.values_list("unit", "day", "claim__condition", "claim").distinct()
    return {(unit, day, name): pk for unit, day, name, pk in found if (unit, day, name) in days}


def count_unclaimed(rows: list[Entitlement]) -> None:
    """Set on each row what no live claim holds, and whether its owner has dismissed all of that."""
    held = runs_in(Span.objects.filter(held=True), rows)
    whole = _whole_days({row.unit for row in rows}, {row.day for row in rows})
    held_whole = set(whole.values_list("claim__participant_id", "unit", "day", "claim__condition"))
    dismissed: dict[object, list[Run]] = defaultdict(list)
    for dismissal in dismissals_near(rows):
        dismissed[dismissal_key(dismissal)] += dismissal.runs
    for row in rows:
        is_held = (row.participant_id, row.unit, row.day, row.condition) in held_whole
        row.unclaimed = [] if is_held else runs.subtract(row.runs, held[row.unit, row.day])
        row.unclaimed_count = runs.size(row.unclaimed)
        given_up = dismissed.get(dismissal_key(row))
        row.dismissed = given_up is not None and not runs.subtract(row.unclaimed, given_up)


def among(rows: QuerySet[Entitlement], unit_days: Iterable[UnitDay]) -> list[Entitlement]:
    wanted = set(unit_days)
    near = rows.filter(unit__in={unit for unit, _ in wanted}, day__in={day for _, day in wanted})
    return [row for row in near if (row.unit, row.day) in wanted]


def of_unit_days(unit_days: Iterable[UnitDay]) -> list[Entitlement]:
    return among(Entitlement.objects.all(), unit_days)


def claimable(user: User) -> EntitlementQuerySet:
    """List all that no claim holds: true or possible, dismissed or not, in time or not."""
    return Entitlement.with_possible.visible_to(user).filter(unclaimed_count__gt=0)


def unclaimed(user: User) -> QuerySet[Entitlement]:
    """List the true entitlements that no claim holds, but for those that their owner has dismissed."""
    return claimable(user).filter(doubt="", dismissed=False)


def in_time() -> Q:
    return Q(is_open=True) | Q(file_by__gte=clock.today())
