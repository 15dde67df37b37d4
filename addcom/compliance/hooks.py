"""What forecast accuracy offers the rest of the site. See `core.hooks`."""

import re
from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry, Role, User
from addcom.compliance.models import Report, SignificantEvent
from addcom.compliance.services import events
from addcom.compliance.services.reports import duties, issuing, revisions
from addcom.compliance.services.scoring import fleet, results
from addcom.core import clock, hooks
from addcom.core.hooks import Due, Found
from addcom.core.navigation import DAILY, Link
from addcom.market.models import UnitVersion
from addcom.market.rules.conditions import MUST_DISPATCH

Status = SignificantEvent.Status
MAX_FOUND = 5


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    """A participant with no must-dispatch unit has no use for these pages."""
    own = UnitVersion.objects.visible_to(user).filter(technology__in=MUST_DISPATCH)
    if not (user.is_operator or own.exists()):
        return
    events_of_user = SignificantEvent.objects.visible_to(user)
    if not user.is_operator:
        yield Link(DAILY, "Forecast accuracy", "accuracy")
        to_report = events_of_user.filter(status=Status.NOTIFIED).count()
        yield Link("Forecasts", "Significant events", "significant_events", to_report, "to report")
        return
    to_decide = events_of_user.filter(status=Status.REPORTED).count() if user.role == Role.STAFF else 0
    yield Link("Forecasts", "Forecast accuracy", "accuracy")
    yield Link("Forecasts", "Significant events", "significant_events", to_decide, "to decide")
    yield Link("Forecasts", "Accuracy reports", "accuracy_reports")


@hooks.SEARCH.register
def search(user: User, text: str) -> Iterator[Found]:
    if reference := re.fullmatch(r"(SE|FR)[- ]?([0-9]{1,9})", text.upper()):
        prefix, pk = reference.groups()
        if prefix == "SE":
            for event in SignificantEvent.objects.visible_to(user).filter(pk=pk):
                yield Found(event.reference, event.get_status_display(), event.get_absolute_url(), exact=True)
        else:
            for report in Report.objects.visible_to(user).filter(pk=pk):
                url = report.get_absolute_url() if user.is_operator else report.public_url
                yield Found(report.reference, str(report), url, exact=True)
        return
    year = results.year_that_matters(user)
    found = [u for u in fleet.visible_to(user, year, results.due_until(year)) if text.lower() in u.lower()]
    for unit in found[:MAX_FOUND]:
        yield Found(unit, f"Forecast accuracy in {year}", reverse("accuracy_unit", args=[year, unit]))


@hooks.DEADLINES.register
def deadlines(user: User) -> Iterator[Due]:
    if user.role == Role.PARTICIPANT:
        awaited = SignificantEvent.objects.visible_to(user).filter(status=Status.NOTIFIED)
        for event in awaited.filter(report_due__gte=clock.today()):
            detail = (
                f"The written report of the event at {event.unit}, with its supporting data (FASMD 3.4.2)."
            )
            yield Due(
                f"event-report:{event.pk}",
                event.report_due,
                f"Report {event}",
                detail,
                event.get_absolute_url(),
            )
        return
    for duty in duties.owed():
        if duty.due >= clock.today():
            title = f"Issue the forecast accuracy {str(duty.report).lower()}"
            detail = f"A late report enters the breach register ({duty.report.clause})."
            yield Due(duty.key, duty.due, title, detail, reverse("accuracy_reports"), a_year_long=True)


@hooks.SWEEP.register
def sweep() -> Iterator[str]:
    results.watch()
    revisions.watch()
    issuing.print_missing()
    yield from events.note_overdue()
    yield from duties.note_overdue()


def _last_entry(subject: Report | SignificantEvent, *actions: str) -> AuditEntry:
    entries = AuditEntry.objects.filter(subject=audit.subject_of(subject), action__in=actions)
    return entries.order_by("pk").last() or AuditEntry()


@hooks.VERIFY.register
def verify() -> Iterator[str]:
    for report in Report.objects.issued():
        if _last_entry(report, "issue").data.get("sha256") != issuing.digest(report):
            yield f"The report {report.reference} is not what was issued."
    for event in SignificantEvent.objects.filter(status=Status.ACCEPTED):
        decision = _last_entry(event, Status.ACCEPTED, Status.REJECTED)
        if (decision.action, decision.data) != (Status.ACCEPTED, events.terms(event)):
            yield f"The significant event {event} is not what staff accepted."
