"""Reporting a discrepancy in the System Operator's report, and reconciling it (BSM, preamble)."""

import logging
from collections.abc import Callable, Iterator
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
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Busy, Forbidden, Invalid, Refusal
from addcom.core.forms import fingerprint, require_seen
from addcom.core.manila import day_of, last_moment, long_date, stamp
from addcom.core.words import checked_text
from addcom.market import current, ingest
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.intervals import PER_DAY, days_between, end_time, trading_day
from addcom.market.rules.rulebook import Rulebook

logger = logging.getLogger(__name__)
Status = Discrepancy.Status
MAX_DAYS = 7  # The System Operator reports by the day and by the week.
OVERLOAD, LARGEST_UNIT_MW = 2, 1000  # An instruction past twice the capacity is a slip.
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
    "withdraw": (
        Role.PARTICIPANT,
        "Withdraw",
        dict.fromkeys([Status.REPORTED, Status.OVERDUE, Status.DISPUTED], Status.WITHDRAWN),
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


def _checked_level(unit: str, first: int, instruction_mw: Decimal) -> str:
    capacity = Decimal(Units([unit]).on(unit, trading_day(first)).capacity_mw or 0)
    if abs(instruction_mw) > OVERLOAD * (capacity or LARGEST_UNIT_MW):
        whose = f"{unit} has a capacity of {capacity:,} MW" if capacity else "No unit is that large"
        raise Invalid(f"{instruction_mw:,} MW cannot be the instruction. {whose}. Is the figure in kW?")
    return f"{instruction_mw:f}"


def _check_report(user: User, wanted: ClaimedRun, published_on: date, now: datetime) -> None:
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
    deadline = report_deadline(published_on, first, current.rulebook())
    if day_of(now) > deadline.last_day:
        raise Refusal(
            f"A discrepancy in that report was due by {long_date(deadline.last_day)} ({deadline.period})."
        )


def _store(
    found: Discrepancy, user: User, wanted: ClaimedRun, instruction_mw: Decimal, verb: str, details: str
) -> Discrepancy:
    found.unit, found.first, found.last, found.condition = wanted
    found.instruction_mw = _checked_level(found.unit, found.first, instruction_mw)
    details = checked_text(details, needed="Say what the report misses or misstates.")
    pending = Discrepancy.objects.filter(unit=found.unit, status=Status.REPORTED).exclude(pk=found.pk)
    if other := pending.filter(first__lte=found.last, last__gte=found.first).first():
        raise Refusal(f"{other} already reports some of these intervals.")
    found.reconcile_due = reconcile_deadline(found, current.rulebook()).last_day
    text = f"{verb} {found.unit} as {found.condition} at {found.instruction_mw} MW, {found.when}."
    _record(found, user, text, details, receipts.received_at())
    return found


def report(
    user: User, wanted: ClaimedRun, instruction_mw: Decimal, published_on: date, details: str
) -> Discrepancy:
    now = receipts.received_at()
    require(user, Role.PARTICIPANT)
    _check_report(user, wanted, published_on, now)
    made = Discrepancy(participant_id=user.organisation_id, published_on=published_on, reported_at=now)
    with writing():
        return _store(made, user, wanted, instruction_mw, "Reported", details)


@writing()
def correct(
    user: User, report_id: int, wanted: ClaimedRun, instruction_mw: Decimal, published_on: date, details: str
) -> Discrepancy:
    """Correct a report that waits for its answer. Intervals can be added only until its own deadline."""
    now = receipts.received_at()
    require(user, Role.PARTICIPANT)
    found = Discrepancy.objects.visible_to(user).get(pk=report_id)
    if (status := status_at(found, now)) != Status.REPORTED:
        raise Refusal(f"{found} is {status.label.lower()}, and can no longer be corrected.")
    same = (wanted.unit, wanted.condition, published_on) == (found.unit, found.condition, found.published_on)
    if not (same and found.first <= wanted.first <= wanted.last <= found.last):
        _check_report(user, wanted, published_on, now)
    found.published_on = published_on
    return _store(found, user, wanted, instruction_mw, "Corrected, to report", details)


def terms_of(report: Discrepancy) -> tuple[object, ...]:
    """Give what a report says, which an answer to it must have seen."""
    return report.unit, report.first, report.last, report.condition, report.instruction_mw


def status_at(report: Discrepancy, moment: datetime) -> Status:
    """Give the status as the clock has left it, whether or not the sweep has recorded that."""
    if report.status == Status.REPORTED and report.reconcile_due < day_of(moment):
        return Status.OVERDUE
    return Status(report.status)


@writing()
def _record_overdue(report_id: int, moment: datetime) -> str:
    """Record that a report is overdue, and say so. Empty if it is not."""
    late = Discrepancy.objects.get(pk=report_id)
    if status_at(late, moment) == late.status:
        return ""
    late.status = Status.OVERDUE
    text = f"{late} was not reconciled by {long_date(late.reconcile_due)}. The generator may dispute it."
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
    return text


def note_overdue() -> Iterator[str]:
    horizon = receipts.horizon()
    overdue = Discrepancy.objects.filter(status=Status.REPORTED, reconcile_due__lt=day_of(horizon))
    for report_id in overdue.order_by("pk").values_list("pk", flat=True):
        try:
            text = _record_overdue(report_id, horizon)
        except Busy:
            raise
        except Exception:
            logger.exception("An overdue discrepancy could not be recorded", extra={"discrepancy": report_id})
            continue
        if text:
            yield text


def _count_as_validated(
    found: Discrepancy, instruction_mw: str, user: User, then: Callable[[], None]
) -> None:
    """Load a report as validated rows. `then` runs in the transaction that stores them."""
    units = Units([found.unit])
    header = ["TIME_INTERVAL", "REGION", "RESOURCE_NAME", "SO_MW_INSTRUCTION", "CATEGORY", "MO_REMARKS"]
    same = [found.unit, instruction_mw, CATEGORIES[found.condition], f"DISCREPANCY {found} RECONCILED"]
    rows = [
        [stamp(end_time(slot)), units.on(found.unit, trading_day(slot)).region, *same]
        for slot in range(found.first, found.last + 1)
    ]
    if not all(row[1] for row in rows):
        raise Refusal(f"The region of {found.unit} is not known. Load a Units file that gives it.")
    ingest.load_rows(f"Reconciled discrepancy {found}", header, rows, by=user, then=lambda _: then())


def act(
    user: User,
    report_id: int,
    name: str,
    reason: str,
    instruction_mw: Decimal | None = None,
    seen: str | None = None,
) -> Discrepancy:
    """Carry out one of `ACTS`. `instruction_mw` is the level agreed, and `seen` the terms' fingerprint."""
    now = receipts.received_at()
    role, label, leads_to = ACTS[name]
    require(user, role)
    reason = checked_text(reason, needed="Give a reason.")
    found = Discrepancy.objects.visible_to(user).filter(pk=report_id).first()
    if found is None:
        raise Forbidden("This is another participant's discrepancy.")
    if status_at(found, now) != found.status:
        _record_overdue(report_id, receipts.horizon())
    seen = fingerprint(terms_of(found)) if seen is None else seen
    agreed = found.instruction_mw
    if name == "reconcile":
        level = Decimal(agreed) if instruction_mw is None else instruction_mw
        agreed = _checked_level(found.unit, found.first, level)

    def next_status() -> Status:
        found.refresh_from_db()
        status = status_at(found, now)
        if status not in leads_to:
            raise Refusal(f"{found} is {status.label.lower()}. “{label}” is not possible now.")
        if status != found.status:
            raise Refusal(f"{found} was due a moment ago, and an answer may be on its way. Try again soon.")
        require_seen(seen, terms_of(found))
        return leads_to[status]

    @writing()
    def store() -> None:
        found.status = next_status()
        text = f"{found.get_status_display()}."
        if found.status == Status.RECONCILED:
            found.instruction_mw = agreed
            text = f"Reconciled at {agreed} MW. It now counts as a validated discrepancy."
        _record(found, user, text, reason, now)

    if next_status() == Status.RECONCILED:
        _count_as_validated(found, agreed, user, then=store)
    else:
        store()
    return found
