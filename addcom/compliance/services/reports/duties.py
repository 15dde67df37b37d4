"""The reports that the Market Operator still owes, and the breach when one is late."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.urls import reverse

from addcom.breaches import services as breaches
from addcom.breaches.models import Breach, Party
from addcom.compliance.models import Report, Transition
from addcom.compliance.rules.years import year_days, year_slots
from addcom.compliance.services.scoring import results
from addcom.core import clock, receipts
from addcom.core.manila import end_of, long_date
from addcom.market import current


@dataclass(frozen=True)
class Duty:
    report: Report  # Unsaved: it names what is owed.
    due: date
    url: str
    foreseen: bool  # False if Addcom learnt of it only after it was due, as with old data.

    @property
    def key(self) -> str:
        return f"accuracy-report:{self.report.kind}:{self.report.subject}"


def subject_of(period: Transition) -> str:
    return f"{period.first_day} to {period.last_day}"


def owed() -> Iterator[Duty]:
    """An annual report for each ended year that has forecasts, and one for each transition that has begun."""
    issued, book = set(Report.objects.issued().values_list("kind", "subject")), current.rulebook()
    for year in results.years_with_data():
        if year_days(year)[1] < clock.today() and ("annual", str(year)) not in issued:
            due = results.annual_deadline(year, book).last_day
            foreseen = (
                results.imports(year_slots(year), "forecasts").filter(loaded_at__lt=end_of(due)).exists()
            )
            url = reverse("prepare_annual_report", query={"year": year})
            yield Duty(Report(kind="annual", subject=str(year), version=1), due, url, foreseen)
    for period in Transition.objects.current().filter(first_day__lt=clock.today()):
        if ("transition", subject_of(period)) not in issued:
            report = Report(kind="transition", subject=subject_of(period), version=1)
            url = reverse("prepare_transition_report", args=[period.pk])
            yield Duty(report, period.last_day, url, period.recorded_at < end_of(period.last_day))


def _record_breach(duty: Duty) -> Breach:
    name = duty.report.get_kind_display().lower()
    return breaches.record(
        duty.key,
        quietly=not duty.foreseen,
        party=Party.OPERATOR,
        step=f"Forecast accuracy: {name}",
        clause=duty.report.clause,
        due=duty.due,
        summary=f"The {name} on forecast accuracy for {duty.report.subject} was not issued in Addcom "
        f"by {long_date(duty.due)}.",
        url=reverse("accuracy_reports"),
    )


def note_if_late(report: Report) -> None:
    """For a report that is being issued: afterwards, the sweep would no longer see that it was late."""
    for duty in list(owed()):
        is_this = (duty.report.kind, duty.report.subject) == (report.kind, report.subject)
        if is_this and end_of(duty.due) <= receipts.received_at():
            _record_breach(duty)


def note_overdue() -> Iterator[str]:
    horizon = receipts.horizon()
    for duty in list(owed()):
        if end_of(duty.due) <= horizon and not Breach.objects.filter(key=duty.key).exists():
            yield _record_breach(duty).summary
