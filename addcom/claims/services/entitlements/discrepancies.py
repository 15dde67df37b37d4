"""Reporting a discrepancy in the System Operator's report, and reconciling it (BSM, preamble)."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Discrepancy
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.filing import new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.manila import day_of, last_moment, long_date, stamp
from addcom.core.words import checked_text
from addcom.market import current, ingest
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.intervals import PER_DAY, days_between, end_time, trading_day
from addcom.market.rules.rulebook import Rulebook

Status = Discrepancy.Status
MAX_DAYS = 7  # The System Operator reports by the day and by the week.
CATEGORIES = {"MOT": "MOT RAISE", "MRU": "REAL POWER BALANCING", "AP": "MARKET INTERVENTION/SUSPENSION"}
# Each act: who makes it, its label, and the status that it leads to from each status.
ACTS = {
    "reconcile": (
        Role.STAFF,
        "Record as reconciled",
        {Status.REPORTED: Status.RECONCILED, Status.DISPUTED: Status.RECONCILED},
    ),
    "reject": (
        Role.STAFF,
        "Record as rejected",
        {Status.REPORTED: Status.REJECTED, Status.DISPUTED: Status.DISMISSED},
    ),
    "dispute": (
        Role.PARTICIPANT,
        "Dispute",
        {Status.OVERDUE: Status.DISPUTED, Status.REJECTED: Status.DISPUTED},
    ),
}


def report_deadline(published_on: date, first: int, book: Rulebook) -> Deadline:
    return book.deadline("discrepancy_report", published_on, trading_day(first))


def reconcile_deadline(report: Discrepancy, book: Rulebook) -> Deadline:
    return book.deadline("discrepancy_reconcile", day_of(report.reported_at), trading_day(report.first))


def _record(
    report: Discrepancy, user: User | None, text: str, reason: str = "", at: datetime | None = None
) -> None:
    report.save()
    entry = audit.record(user, report, report.status, text, reason=reason, at=at)
    told = notices.users_of(report.participant_id) | notices.staff()
    title = f"Discrepancy {report}: {report.get_status_display().lower()}"
    notices.notify(told, f"entry:{entry.pk}", title, f"{text} {reason}".strip(), report.get_absolute_url())


def report(
    user: User, wanted: ClaimedRun, instruction_mw: Decimal, published_on: date, details: str
) -> Discrepancy:
    now, book = clock.now(), current.rulebook()
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    new_claims.check([wanted], now)
    unit, first, last, condition = wanted
    if condition not in CATEGORIES:
        raise Invalid(f"The System Operator's report covers only {', '.join(CATEGORIES)}.")
    if last - first >= MAX_DAYS * PER_DAY:
        raise Invalid(f"One discrepancy can cover at most {MAX_DAYS} days.")
    units = Units([unit])
    for day in days_between(trading_day(first), trading_day(last)):
        units.require_owner(user.organisation_id, unit, day)
    if not trading_day(last) <= published_on <= day_of(now):
        raise Invalid("The report must have been published on or after the trading day, and by today.")
    deadline = report_deadline(published_on, first, book)
    if day_of(now) > deadline.last_day:
        raise Refusal(
            f"A discrepancy in that report was due by {long_date(deadline.last_day)} ({deadline.period})."
        )
    details = checked_text(details, needed="Say what the report misses or misstates.")
    with writing():
        pending = Discrepancy.objects.filter(
            unit=unit, status=Status.REPORTED, first__lte=last, last__gte=first
        )
        if other := pending.first():
            raise Refusal(f"{other} already reports some of these intervals.")
        made = Discrepancy(
            participant_id=user.organisation_id,
            **wanted._asdict(),
            instruction_mw=f"{Decimal(instruction_mw):f}",
            published_on=published_on,
            reported_at=now,
        )
        made.reconcile_due = reconcile_deadline(made, book).last_day
        _record(
            made, user, f"Reported {unit} as {condition} at {made.instruction_mw} MW, {made.when}.", details
        )
    return made


def note_overdue() -> Iterator[str]:
    overdue = Discrepancy.objects.filter(status=Status.REPORTED, reconcile_due__lt=clock.today())
    while overdue.exists():
        with writing():
            if (late := overdue.first()) is None:
                return
            late.status = Status.OVERDUE
            text = (
                f"{late} was not reconciled by {long_date(late.reconcile_due)}. The generator may dispute it."
            )
            _record(late, None, text, at=last_moment(late.reconcile_due))
            breaches.record(
                f"reconcile:{late.pk}",
                party=Party.SYSTEM_OPERATOR,
                step="Reconciling",
                clause=reconcile_deadline(late, current.rulebook()).period.clause,
                due=late.reconcile_due,
                summary=text,
                url=late.get_absolute_url(),
                participant_id=late.participant_id,
            )
        yield text


def _count_as_validated(found: Discrepancy, user: User) -> None:
    units = Units([found.unit])
    header = ["TIME_INTERVAL", "REGION", "RESOURCE_NAME", "SO_MW_INSTRUCTION", "CATEGORY", "MO_REMARKS"]
    same = [found.unit, found.instruction_mw, CATEGORIES[found.condition], f"DISCREPANCY {found} RECONCILED"]
    rows = [
        [stamp(end_time(slot)), units.on(found.unit, trading_day(slot)).region, *same]
        for slot in range(found.first, found.last + 1)
    ]
    if not all(row[1] for row in rows):
        raise Refusal(f"The region of {found.unit} is not known. Load a Units file that gives it.")
    ingest.load_rows(f"Reconciled discrepancy {found}", header, rows, by=user)


def act(
    user: User, report_id: int, name: str, reason: str, instruction_mw: Decimal | None = None
) -> Discrepancy:
    """`instruction_mw` is the level agreed at reconciliation, if not the one reported."""
    role, label, leads_to = ACTS[name]
    require(user, role)
    reason = checked_text(reason, needed="Give a reason.")
    list(note_overdue())
    with writing():
        found = Discrepancy.objects.visible_to(user).filter(pk=report_id).first()
        if found is None:
            raise Forbidden("This is another participant's discrepancy.")
        if found.status not in leads_to:
            raise Refusal(f"{found} is {found.get_status_display().lower()}. “{label}” is not possible now.")
        found.status = leads_to[Status(found.status)]
        text = f"{found.get_status_display()}."
        if found.status == Status.RECONCILED:
            found.instruction_mw = found.instruction_mw if instruction_mw is None else f"{instruction_mw:f}"
            _count_as_validated(found, user)
            text = f"Reconciled at {found.instruction_mw} MW. It now counts as a validated discrepancy."
        _record(found, user, text, reason)
    return found
