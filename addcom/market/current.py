"""The rules and events as they stand in the database, as plain values for the rule functions."""

from addcom.market.models import Holiday, Issuance, ParameterChange, RecordedEvent, RegionDay
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.events import Timeline
from addcom.market.rules.rulebook import Measure, Rulebook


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
