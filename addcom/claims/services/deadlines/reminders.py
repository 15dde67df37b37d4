"""Each user's running deadlines, and the warnings before them."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from celery import shared_task
from django.db.models import Q, QuerySet
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Discrepancy, State
from addcom.claims.models.entitlement import WhyPossible
from addcom.claims.rules.deadlines import LAST_STAGES, WARN_YEAR_DAYS, parameter_for, warning_stage
from addcom.claims.services.deadlines import national_calendar
from addcom.claims.services.entitlements import finding, missing_data, open_events, stored_rows
from addcom.claims.services.entitlements.cover import Cover
from addcom.core import clock, hooks
from addcom.core.db import writing
from addcom.core.errors import Busy
from addcom.core.hooks import Due
from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.parameters import PARAMETERS
from addcom.market.rules.rulebook import Rulebook

logger = logging.getLogger(__name__)
REMEMBERED = timedelta(days=WARN_YEAR_DAYS + 1)


def _filing_deadlines(user: User) -> Iterator[Due]:
    rows = finding.claimable(user).filter(dismissed=False, file_by__gte=clock.today())
    cover, counts = Cover(user.organisation_id), Counter[tuple[date, str, date, bool, str]]()
    for row in rows.without_runs():
        if not (row.possible and cover.order_for(row)):
            counts[row.file_by, row.condition, row.counted_from, row.is_open, row.doubt] += (
                row.unclaimed_count
            )
    for (last_day, condition, start, is_open, doubt), count in sorted(counts.items()):
        parameter = PARAMETERS[parameter_for("filing", condition)]
        detail = f"Counted from {long_date(start)}. What is not filed in time is waived ({parameter.clause})."
        if is_open:
            detail += " The event is still open, so this is the earliest that it could be."
        if doubt:
            detail = f"{WhyPossible(doubt).label} {detail}"
        certainty = "possible" if doubt else "certain"
        yield Due(
            f"filing:{user.organisation_id}:{condition}:{start}:{int(is_open)}{doubt}",
            last_day,
            f"File for {counted(count, 'possible interval' if doubt else 'interval')} under {condition}",
            f"{detail} If you will not claim them, dismiss them to end these reminders.",
            f"{reverse('entitlements')}?condition={condition}&file_by={last_day}&certainty={certainty}",
            a_year_long=parameter.unit == "year",
        )


def _documents_deadlines(claims: QuerySet[Claim]) -> Iterator[Due]:
    book = current.rulebook()
    for claim in claims:
        url = claim.get_absolute_url()
        detail = "Without its documents and costs by then, the claim lapses (BSM 10.2.2)."
        yield Due(f"documents:{claim.pk}", claim.documents_due, f"Complete {claim}", detail, url)
        try:
            stricter = stricter_documents_date(claim, book)
        except Exception:
            logger.exception("A claim's stricter date could not be counted", extra={"claim": claim.pk})
            continue
        if stricter and stricter >= clock.today():
            detail = (
                "That is its deadline if business days are calendar days, as the resolution's summary says. "
                f"Addcom accepts documents until {long_date(claim.documents_due)}."
            )
            yield Due(f"stricter:{claim.pk}", stricter, f"To be safe, complete {claim}", detail, url)


def deadlines(user: User) -> Iterator[Due]:
    claims = Claim.objects.visible_to(user).filter(due__gte=clock.today())
    if user.role == Role.PARTICIPANT:
        yield from _filing_deadlines(user)
        yield from _documents_deadlines(claims.filter(state=State.FILED))
        return
    if user.role == Role.STAFF:
        claims = claims.filter(Q(holder=user) | Q(holder=None) | Q(holder__is_active=False))
        for report in Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED):
            detail = "If it is not reconciled by then, the generator may dispute it."
            url = report.get_absolute_url()
            yield Due(f"reconcile:{report.pk}", report.reconcile_due, f"Reconcile {report}", detail, url)
    for claim in claims.filter(state=State.UNDER_REVIEW):
        assert claim.due is not None
        detail = "Without a decision by then, the claim is deemed disapproved (BSM 10.2.4)."
        yield Due(f"decision:{claim.pk}", claim.due, f"Decide {claim}", detail, claim.get_absolute_url())


def _collect(user: User) -> Iterator[Due]:
    """Collect every app's deadlines. One app that raises costs the user no warning from another."""
    for offer in hooks.DEADLINES.receivers():
        try:
            yield from offer(user)
        except Exception:
            logger.exception("Some deadlines could not be read", extra={"user": user.pk})


def _reminder(user: User, due: Due, stage: str, sent: set[str]) -> notices.News:
    """Word a warning. A manager is told apart of what the company has been warned of in vain."""
    title, body = f"{due.title} by {long_date(due.day)}", due.detail
    about = f"due:{due.key}:{due.day}:"
    if stage in LAST_STAGES and user.manages_users and any(key.startswith(about) for key in sent):
        title = f"Nobody at {user.organisation} has acted: {title[0].lower()}{title[1:]}"
        body = f"Your colleagues were reminded, and it is still not done. See that someone does it. {body}"
    return notices.News(f"{about}{stage}", title, body, due.url)


def _warn(user: User, calendar: Calendar) -> None:
    """Send a user each warning once. A deadline that moves is warned of afresh."""
    today = clock.today()
    stages = [(due, warning_stage(calendar, today, due.day, due.a_year_long)) for due in _collect(user)]
    if not any(stage for _, stage in stages):
        return
    recent = notices.of(user).filter(key__startswith="due:", created_at__gte=clock.now() - REMEMBERED)
    sent = set(recent.values_list("key", flat=True))
    news = [_reminder(user, due, stage, sent) for due, stage in stages if stage]
    if unsent := [one for one in news if one.key not in sent]:
        with writing():
            notices.notify_all([user], unsent)


@shared_task(name="remind", title="Warn of deadlines", every=timedelta(minutes=15))
def remind() -> None:
    """Warn every user of every app's deadlines, and the operator of the data that claims wait for."""
    calendar = current.rulebook().calendar
    for user in notices.everyone():
        try:
            _warn(user, calendar)
        except Busy:
            raise
        except Exception:
            logger.exception("A user could not be reminded", extra={"user": user.pk})
    missing_data.remind(calendar)
    open_events.warn_unplaced()
    national_calendar.ask_administrators(calendar)


@shared_task(name="catch_user_up", title="Warn a new user of deadlines")
def catch_user_up(user_id: int) -> None:
    """Tell a user who joins late what colleagues were told. It cannot wait for the next round."""
    calendar = current.rulebook().calendar
    found = User.objects.filter(pk=user_id, is_active=True).exclude(role=Role.AUDITOR).first()
    for user in [] if found is None else found.in_each_company():
        _warn(user, calendar)
        if user.is_operator:
            missing_data.remind(calendar)
        elif not notices.of(user).filter(key__startswith="entitled:").exists():
            with writing():
                stored_rows.tell_of(finding.claimable(user), [user], "entitled:joined", only_new=False)


def note_user(instance: User, update_fields: frozenset[str] | None, raw: bool, **_: object) -> None:
    """Receive each save of a user. One that names its fields, as signing in does, changes no role."""
    if raw or update_fields or not instance.is_active:
        return
    running = Claim.objects.visible_to(instance).filter(due__gte=clock.today())
    unfiled = finding.claimable(instance).filter(finding.in_time())
    if running.exists() or (not instance.is_operator and unfiled.exists()):
        catch_user_up.delay_on_commit(user_id=instance.pk)


def stricter_documents_date(claim: Claim, book: Rulebook) -> date | None:
    """Count the deadline in calendar days, as the resolution's own summary does, if that is earlier.

    It is shown, never enforced.
    """
    stricter = replace(book, changes=[*book.changes, ("business_days", claim.rules_day, "calendar")])
    last_day = claim.deadline("documents", stricter).last_day
    return last_day if last_day < claim.documents_due else None
