"""The rules and events as they stand in the database, as plain values for the rule functions."""

from addcom.core import clock
from addcom.market.models import (
    AdvisoryEvent,
    Holiday,
    Import,
    Issuance,
    ParameterChange,
    RecordedEvent,
    RegionDay,
)
from addcom.market.rules import events, runs
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.events import ProvisionalEvent, Timeline
from addcom.market.rules.intervals import first_slot, last_slot, slot_before, trading_day
from addcom.market.rules.rulebook import Measure, Rulebook
from addcom.market.rules.runs import Run


def rulebook() -> Rulebook:
    holidays = list(Holiday.objects.all())
    changes = ParameterChange.objects.order_by("effective_from", "pk")
    return Rulebook(
        Calendar(
            added={holiday.day: holiday.name for holiday in holidays},
            struck={holiday.day: holiday.struck_at for holiday in holidays if holiday.struck_at},
        ),
        list(changes.values_list("name", "effective_from", "value")),
        [
            Measure(row.reference, row.first_day, row.last_day, row.terms)
            for row in Issuance.objects.order_by("pk")
        ],
    )


def timeline() -> Timeline:
    return Timeline(
        RegionDay.objects.values_list("region", "day", "marks"),
        RecordedEvent.objects.values_list("condition", "region", "first", "last"),
    )


def provisional_events(known: Timeline | None = None) -> list[ProvisionalEvent]:
    """List what the advisories announce, less what staff have ruled out and what `known` replaces."""
    announced = AdvisoryEvent.objects.standing().values_list("region", "first", "last")
    if not announced:
        return []
    is_any_open = any(last is None for _, _, last in announced)
    advised = advised_days() if is_any_open else []
    return events.remaining(announced, known or timeline(), advised, slot_before(clock.now()) + 1)


def listed_days(condition: str) -> list[Run]:
    """Give the trading days whose PSM, MRU or MOT list is loaded: each file's, from its first to its last."""
    table = "constrained_on" if condition == "PSM" else "dispatch"
    lists = Import.objects.current().filter(table=table).exclude(first=None)
    return runs.merge(
        (first_slot(trading_day(first)), last_slot(trading_day(last)))
        for first, last, conditions in lists.values_list("first", "last", "conditions")
        if first and last and (condition == "PSM" or condition in conditions)
    )


def advised_days() -> list[Run]:
    """Give the trading days whose advisories are loaded."""
    loaded = Import.objects.current().filter(table="advisories").values_list("days", flat=True).distinct()
    return runs.merge(run for days in loaded for run in days)
