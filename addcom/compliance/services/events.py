"""Significant events (FASMD 3.4.2): the notice, the written report, and staff's decision."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.breaches import services as breaches
from addcom.breaches.models import Breach, Party
from addcom.compliance.models import Attachment, SignificantEvent
from addcom.compliance.services.scoring import fleet
from addcom.core import receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal, Unavailable
from addcom.core.manila import day_of, end_of, long_date, long_time, stamp
from addcom.core.words import checked_text
from addcom.market import current
from addcom.market.rules import runs
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.intervals import first_slot, last_slot

Status = SignificantEvent.Status
LONGEST = timedelta(days=366)
MAX_ATTACHMENTS = 20
UNDECIDED = (Status.NOTIFIED, Status.REPORTED)


def report_deadline(start: datetime) -> Deadline:
    """Counted from the trading day on which the event began (house)."""
    return current.rulebook().deadline("event_report", day_of(start))


def terms(event: SignificantEvent) -> dict[str, str]:
    """What an acceptance excludes, as the audit trail keeps it."""
    return {"unit": event.unit, "reason": event.reason, "start": stamp(event.start), "end": stamp(event.end)}


def _check(event: SignificantEvent) -> None:
    if event.reason not in ("d", "e"):
        raise Invalid("The reason must be d (an outage) or e (a natural calamity).")
    if event.end <= event.start:
        raise Invalid("The end must be after the start.")
    if event.end - event.start > LONGEST:
        raise Invalid(f"An event can last up to {LONGEST.days} days. Give a new notice for the rest.")
    first, last = day_of(event.start), day_of(event.end - timedelta.resolution)
    spells = fleet.fleet(first, last, event.unit).get(event.unit, [])
    owned = [(spell.first, spell.last) for spell in spells if spell.participant == event.participant.code]
    if runs.subtract([(first_slot(first), last_slot(last))], owned):
        raise Invalid(
            f"{event.unit} is not a must-dispatch unit of {event.participant} for all of that time."
        )


def _reloaded(user: User, event_id: int, *allowed: str) -> SignificantEvent:
    """A report that is already late enters the register before anything else happens to its event.

    The generator's act is judged by its own time. Staff leave room for a report that is still in flight.
    """
    judged_at = receipts.horizon() if user.is_operator else receipts.received_at()
    event = SignificantEvent.objects.visible_to(user).get(pk=event_id)
    if event.status not in allowed:
        raise Refusal(f"That cannot be done now: {event} is {event.get_status_display().lower()}.")
    if event.status == Status.NOTIFIED and end_of(event.report_due) <= judged_at:
        _record_breach(event)
    return event


def _tell_staff(event: SignificantEvent, title: str) -> None:
    body = f"{event.get_reason_display()}, from {long_time(event.start)} to {long_time(event.end)}."
    notices.notify(notices.staff(), f"event:{event.pk}:{event.status}", title, body, event.get_absolute_url())


@writing()
def give_notice(
    user: User, unit: str, reason: str, start: datetime, end: datetime, description: str
) -> SignificantEvent:
    require(user, Role.PARTICIPANT)
    assert user.organisation is not None
    stated = {"participant": user.organisation, "unit": unit, "reason": reason, "start": start, "end": end}
    event = SignificantEvent(
        **stated, description=checked_text(description, needed="Write what has happened or is expected.")
    )
    _check(event)
    twin = SignificantEvent.objects.filter(**stated, status__in=[*UNDECIDED, Status.ACCEPTED]).first()
    if twin:
        raise Refusal(f"Notice of this event has already been given, as {twin}.")
    event.notified_at, event.report_due = receipts.received_at(), report_deadline(start).last_day
    event.save()
    audit.record(user, event, "notice", "Notice given", reason=event.description, data=terms(event))
    _tell_staff(event, f"Notice of a significant event at {unit}")
    if event.late:
        _record_breach(event)
    return event


def send_report(user: User, event_id: int, text: str, attached: Sequence[UploadedFile]) -> SignificantEvent:
    """The first call is the report. Until the decision, later ones add to it."""
    require(user, Role.PARTICIPANT)
    if len(attached) > MAX_ATTACHMENTS:
        raise Invalid(f"Attach up to {MAX_ATTACHMENTS} files at a time.")
    received = receipts.received_at()
    try:
        stored = [uploads.accept(upload, "events") for upload in attached]
    except Unavailable as error:
        raise Unavailable(
            "The files cannot be stored just now, and nothing was sent. To be in time, send the report "
            "without them, and add them later."
        ) from error
    with writing():
        event = _reloaded(user, event_id, *UNDECIDED)
        if event.start > received:
            raise Refusal("The event has not begun. Send its report once it has.")
        if event.status == Status.NOTIFIED:
            event.report = checked_text(text, needed="Write the report.")
            event.status, event.reported_at = Status.REPORTED, received
            event.save()
            summary = "Written report sent, late" if event.late else "Written report sent"
            _tell_staff(event, f"Decide on the significant event {event} at {event.unit}")
        elif text.strip() or stored:
            summary = "Added to the report"
        else:
            raise Invalid("Write something, or attach a file.")
        for name, written in stored:
            Attachment.objects.create(event=event, name=name, file=written.record())
        hashes = [[name, written.sha256] for name, written in stored]
        audit.record(user, event, "report", summary, reason=text.strip(), data={"files": hashes})
    return event


@writing()
def withdraw(user: User, event_id: int, reason: str) -> SignificantEvent:
    require(user, Role.PARTICIPANT)
    event = _reloaded(user, event_id, *UNDECIDED)
    event.status = Status.WITHDRAWN
    event.save()
    audit.record(
        user, event, "withdraw", "Withdrawn", reason=checked_text(reason, needed="Write why it is withdrawn.")
    )
    return event


def _decide(user: User, event: SignificantEvent, status: str, text: str, reason: str) -> SignificantEvent:
    event.status = status
    event.save()
    entry = audit.record(user, event, status, text, reason=reason, data=terms(event))
    title, body = f"{event} at {event.unit} is {status}", f"{text}. {reason}".strip()
    owners = notices.users_of(event.participant_id)
    notices.notify(owners, f"event:{event.pk}:{entry.pk}", title, body, event.get_absolute_url())
    return event


@writing()
def accept(
    user: User,
    event_id: int,
    note: str = "",
    *,
    reason: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
) -> SignificantEvent:
    """Staff can correct the letter and the times, since a notice often comes before the event's end."""
    require(user, Role.STAFF)
    event = _reloaded(user, event_id, Status.REPORTED, Status.ACCEPTED, Status.REJECTED)
    if event.reported_at is None:
        raise Refusal(f"{event} has no written report, so it cannot be accepted.")
    before = terms(event)
    event.reason, event.start, event.end = reason or event.reason, start or event.start, end or event.end
    _check(event)
    if event.status == Status.ACCEPTED and terms(event) == before:
        raise Refusal(f"{event} is already accepted on these terms.")
    if terms(event) != before or event.status == Status.REJECTED:
        checked_text(note, needed="Write the reason for the change.")
    text = f"Accepted as exclusion {event.reason}, from {long_time(event.start)} to {long_time(event.end)}"
    return _decide(user, event, Status.ACCEPTED, text, note.strip())


@writing()
def reject(user: User, event_id: int, reason: str) -> SignificantEvent:
    require(user, Role.STAFF)
    event = _reloaded(user, event_id, *UNDECIDED, Status.ACCEPTED)
    text = "Rejected, so its intervals count"
    return _decide(
        user, event, Status.REJECTED, text, checked_text(reason, needed="Write the reason for rejecting it.")
    )


def _record_breach(event: SignificantEvent) -> Breach:
    return breaches.record(
        f"event-report:{event.pk}",
        party=Party.CLAIMANT,
        step="Report of a significant event",
        clause=report_deadline(event.start).period.clause,
        due=event.report_due,
        summary=f"The report of {event} at {event.unit} was not sent by {long_date(event.report_due)}.",
        url=event.get_absolute_url(),
        participant_id=event.participant_id,
    )


def note_overdue() -> Iterator[str]:
    today = day_of(receipts.horizon())
    overdue = SignificantEvent.objects.filter(status=Status.NOTIFIED, report_due__lt=today)
    for event in list(overdue):
        if not Breach.objects.filter(key=f"event-report:{event.pk}").exists():
            yield _record_breach(event).summary
