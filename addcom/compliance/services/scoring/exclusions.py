"""Gathering exclusions b to e, each with its source. Reason a is read from the interval itself."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from addcom.compliance.models import SignificantEvent
from addcom.compliance.rules.exclusions import Exclusion, lifts, restrictions
from addcom.compliance.services.scoring.fleet import Fleet
from addcom.core.manila import MANILA
from addcom.market import current, store
from addcom.market.models import Import, RecordedEvent, UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.intervals import end_time
from addcom.market.rules.runs import Run, Runs


def file_names(*tables: str) -> dict[int, str]:
    return dict(Import.objects.filter(table__in=tables).values_list("pk", "name"))


def accepted_events(window: Run) -> list[Exclusion]:
    start, end = (end_time(slot).replace(tzinfo=MANILA) for slot in (window[0] - 1, window[1]))
    events = SignificantEvent.objects.filter(
        status=SignificantEvent.Status.ACCEPTED, start__lt=end, end__gt=start
    )
    return [
        Exclusion(
            event.unit,
            event.reason,
            event.start.astimezone(MANILA).replace(tzinfo=None),
            event.end.astimezone(MANILA).replace(tzinfo=None),
            f"Significant event {event}",
            event.get_absolute_url(),
        )
        for event in events.order_by("pk")
    ]


def _from_files(reader: store.Reader, window: Run, keys: list[str] | None) -> Iterator[Exclusion]:
    reader.view("exclusions", *window, keys, sources=True)
    reader.view("instructions", *window, keys, sources=True)
    names = file_names("exclusions", "instructions")
    stated = reader.sql("SELECT unit, reason, start_at, end_at, src FROM exclusions").fetchall()
    for unit, reason, start, end, source in stated:
        yield Exclusion(unit, reason, start, end, f"File {names[source]}", reverse("import", args=[source]))
    rows: dict[str, dict[tuple[datetime, bool], int]] = defaultdict(dict)
    query = """
        SELECT unit, issued_at, coalesce(instruction, ''), coalesce(category, ''), src FROM instructions
        WHERE unit IN (SELECT unit FROM instructions WHERE category ILIKE '%RESTRICTION%') ORDER BY src"""
    for unit, issued_at, instruction, category, source in reader.sql(query).fetchall():
        lifted = lifts(instruction, category)
        if lifted is not None:
            rows[unit][issued_at, lifted] = source
    for unit, sources in rows.items():
        for start, end in restrictions(sources):
            source = sources[start, False]
            label = f"Dispatch Instruction Report {names[source]}"
            yield Exclusion(unit, "b", start, end, label, reverse("import", args=[source]))


def interventions(window: Run) -> dict[str, Runs]:
    """By region, the suspensions and interventions that prices show or staff have recorded.

    An event known only from an advisory is provisional, and is not in the timeline.
    """
    found = {
        region: runs.intersect(events, [window])
        for (condition, region), events in sorted(current.timeline().events.items())
        if condition == "AP"
    }
    return {region: events for region, events in found.items() if events}


def _from_market(units: Fleet, window: Run) -> Iterator[Exclusion]:
    recorded = list(RecordedEvent.objects.filter(condition="AP"))
    sources: dict[str, list[tuple[Run, str]]] = defaultdict(list)
    for region, events in interventions(window).items():
        for first, last in events:
            stated = [e for e in recorded if e.region == region and e.first <= last and e.last >= first]
            references = ", ".join(sorted({event.reference for event in stated} - {""}))
            label = f"{'Recorded event' if stated else 'Price flags'} in {region.title()}"
            sources[region].append(((first, last), f"{label}: {references}" if references else label))
    for unit, spells in units.items():
        for region in {spell.region for spell in spells}:
            there = runs.merge((spell.first, spell.last) for spell in spells if spell.region == region)
            for event, label in sources[region]:
                for first, last in runs.intersect([event], there):
                    yield Exclusion(unit, "c", end_time(first - 1), end_time(last), label)


def on_record(units: Fleet, window: Run, only: str | None = None) -> list[Exclusion]:
    """Those that the database holds: interventions and accepted significant events."""
    accepted = [event for event in accepted_events(window) if only in (None, event.unit)]
    return [*_from_market(units, window), *accepted]


def gather(reader: store.Reader, units: Fleet, window: Run, only: str | None = None) -> list[Exclusion]:
    """Those of units outside the fleet are included, so that they can be reported."""
    found = [*_from_files(reader, window, None if only is None else [only]), *on_record(units, window, only)]
    return sorted(found, key=lambda exclusion: (exclusion.start, exclusion.unit, exclusion.reason))


def strangers(named: set[str], units: Fleet) -> dict[str, str]:
    """Why each of these units is not scored."""
    outside = named - units.keys()
    known = set(UnitVersion.objects.values_list("unit", flat=True)) if outside else set()
    return {
        unit: "not registered as solar, wind or run-of-river" if unit in known else "not a known unit"
        for unit in sorted(outside)
    }
