"""The rules in force on a day: dated parameters, the regulator's issuances and the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from addcom.market.rules.calendar import Calendar, Deadline, Period
from addcom.market.rules.parameters import AMENDMENTS, PARAMETERS

# By name: each parameter that it replaces, and perhaps "formula_SEC" and the list "documents_SEC".
IssuanceTerms = dict[str, str | list[str]]


@dataclass(frozen=True)
class Measure:
    """A regulator's issuance on a price mitigation measure (BSM 10.1.1 d)."""

    reference: str
    first_day: date
    last_day: date | None
    terms: IssuanceTerms


@dataclass(frozen=True)
class Rulebook:
    calendar: Calendar = field(default_factory=Calendar)
    changes: Sequence[tuple[str, date, str]] = ()  # (parameter, effective from, value), oldest first.
    measures: Sequence[Measure] = ()  # In the order recorded; the last that applies wins.

    def measure(self, name: str, on: date) -> Measure | None:
        for measure in reversed(self.measures):
            if name in measure.terms and measure.first_day <= on <= (measure.last_day or date.max):
                return measure
        return None

    def value(self, name: str, on: date) -> Any:
        parameter = PARAMETERS[name]
        if measure := self.measure(name, on):
            return parameter.parse(str(measure.terms[name]))
        changes = sorted([*(row[:3] for row in AMENDMENTS), *self.changes], key=lambda change: change[1])
        values = [value for changed, since, value in changes if changed == name and since <= on]
        return parameter.parse(values[-1] if values else parameter.default)

    def period(self, name: str, on: date) -> Period:
        parameter = PARAMETERS[name]
        period = Period(self.value(name, on), parameter.unit, parameter.clause)
        if measure := self.measure(name, on):
            period = replace(period, clause=f"{period.clause}; {measure.reference}")
        if period.unit == "business day" and self.value("business_days", on) == "calendar":
            period = replace(period, unit="calendar day")
        return period

    def deadline(
        self, name: str, start: date, on: date | None = None, began: datetime | None = None
    ) -> Deadline:
        """Count the period `name` from `start`, under the parameters in force `on` (default: `start`)."""
        return self.calendar.count(start, self.period(name, on or start), began)
