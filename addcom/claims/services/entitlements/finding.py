"""Finding entitlements in the store, and keeping track of which are unclaimed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from django.db.models import Q, QuerySet

from addcom.accounts.models import User
from addcom.claims.models import Entitlement, Span
from addcom.claims.rules import hierarchy
from addcom.claims.rules.deadlines import filing_starts, parameter_for
from addcom.claims.services.entitlements.ownership import Units
from addcom.core import clock
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import first_slot, last_slot, trading_day
from addcom.market.rules.rulebook import Rulebook
from addcom.market.rules.runs import Run

UnitDay = tuple[str, date]
SCHEDULED = "scheduled"
LISTED = """SELECT unit, condition, slot FROM dispatch UNION SELECT unit, 'PSM', slot FROM constrained_on"""
IN_EVENTS = f"""
    SELECT unit, '{SCHEDULED}' AS condition, slot FROM prices
    WHERE sched_mw > 0 AND slot IN (SELECT unnest($slots))
"""
RUNS_BY_DAY = """
    SELECT unit, condition, min(slot), max(slot)
    FROM (SELECT *, slot - row_number() OVER (PARTITION BY unit, condition ORDER BY slot) AS run
          FROM ({rows}))
    GROUP BY unit, condition, run, (slot - 1) // 288
"""


def _read(first: int, last: int, timeline: Timeline) -> dict[UnitDay, dict[str, list[Run]]]:
    """Each unit's runs on each list, and where it was scheduled. Prices are read only under an event."""
    events = runs.intersect([(first, last)], [run for found in timeline.events.values() for run in found])
    with store.reading() as reader:
        reader.view("dispatch", first, last)
        reader.view("constrained_on", first, last)
        rows = reader.sql(RUNS_BY_DAY.format(rows=LISTED)).fetchall()
        if events:
            reader.view("prices", events[0][0], events[-1][1])
            slots = [slot for start, end in events for slot in range(start, end + 1)]
            rows += reader.sql(RUNS_BY_DAY.format(rows=IN_EVENTS), {"slots": slots}).fetchall()
    found: dict[UnitDay, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for unit, condition, start, end in rows:
        found[unit, trading_day(start)][condition].append((start, end))
    return found


def find(first_day: date, last_day: date, book: Rulebook, timeline: Timeline) -> Iterator[Entitlement]:
    """The entitlements of these trading days, unsaved and with nothing counted as claimed."""
    units = Units()
    file_by: dict[tuple[str, date, date], date] = {}
    for (unit, day), listed in _read(first_slot(first_day), last_slot(last_day), timeline).items():
        version = units.on(unit, day)
        if version.participant_id is None:
            continue
        scheduled = listed.pop(SCHEDULED, [])
        events = {name: timeline.events.get((name, version.region), []) for name in EVENT_CONDITIONS}
        qualifies = version.technology in book.value("sec_technologies", day)
        for condition, own, outranked in hierarchy.governing(
            hierarchy.conditions_held(listed, scheduled, events, qualifies)
        ):
            by_start: dict[date | None, list[Run]] = defaultdict(list)
            for run, start in filing_starts(condition, version.region, own, timeline):
                by_start[start].append(run)
            for start, found in by_start.items():
                count = (condition, start or day, day)
                if count not in file_by:
                    file_by[count] = book.deadline(parameter_for("filing", condition), *count[1:]).last_day
                overlaps = {lower: runs.intersect(found, held) for lower, held in outranked.items()}
                yield Entitlement(
                    participant_id=version.participant_id,
                    unit=unit,
                    region=version.region,
                    day=day,
                    condition=condition,
                    runs=runs.merge(found),
                    outranked={lower: held for lower, held in overlaps.items() if held},
                    is_open=start is None,
                    counted_from=start or day,
                    file_by=file_by[count],
                )


def runs_in(spans: QuerySet[Span], rows: list[Entitlement]) -> dict[UnitDay, list[Run]]:
    """The runs of those spans that fall on the rows' units and days."""
    found: dict[UnitDay, list[Run]] = defaultdict(list)
    near = spans.filter(day__in={row.day for row in rows}, unit__in={row.unit for row in rows})
    for unit, day, first, last in near.order_by().values_list("unit", "day", "first", "last"):
        found[unit, day].append((first, last))
    return found


def count_unclaimed(rows: list[Entitlement]) -> None:
    """Set what no live claim holds, on each row."""
    held = runs_in(Span.objects.filter(held=True), rows)
    for row in rows:
        row.unclaimed = runs.subtract(row.runs, held[row.unit, row.day])
        row.unclaimed_count = runs.size(row.unclaimed)


def of_unit_days(unit_days: Iterable[UnitDay]) -> list[Entitlement]:
    wanted = set(unit_days)
    rows = Entitlement.objects.filter(
        unit__in={unit for unit, _ in wanted}, day__in={day for _, day in wanted}
    )
    return [row for row in rows if (row.unit, row.day) in wanted]


def recount(spans: Iterable[Span]) -> None:
    """Call after these spans were taken or freed."""
    rows = of_unit_days((span.unit, span.day) for span in spans)
    count_unclaimed(rows)
    Entitlement.objects.bulk_update(rows, ["unclaimed", "unclaimed_count"], batch_size=200)


def unclaimed(user: User) -> QuerySet[Entitlement]:
    return Entitlement.objects.visible_to(user).filter(unclaimed_count__gt=0)


def in_time() -> Q:
    return Q(is_open=True) | Q(file_by__gte=clock.today())
