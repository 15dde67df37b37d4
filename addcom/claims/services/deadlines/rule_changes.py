"""Holidays, parameters and issuances: previewing a change, and making it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.services.deadlines import national_calendar
from addcom.claims.services.deadlines.moved_dates import Move, move_deadlines, moves_under
from addcom.claims.services.filing import expiry, new_data
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.models import Holiday, Issuance, ParameterChange, UnitVersion
from addcom.market.rules.calendar import ESTIMATED, Calendar
from addcom.market.rules.parameters import PARAMETERS
from addcom.market.rules.rulebook import IssuanceTerms, Measure, Rulebook

logger = logging.getLogger(__name__)
CHANGE_FIGURES = ("sec_technologies", "deviation_mwh", "deviation_percent")


@dataclass(frozen=True)
class Proposal:
    """A change that has passed its checks: in words, the rules as they would be, and how to store it."""

    cause: str
    book: Rulebook
    store: Callable[[], object]


@dataclass(frozen=True)
class Effect:
    """What a change is, in words, and the deadlines that it moves."""

    cause: str
    moves: list[Move]


def _change(user: User, propose: Callable[[Rulebook], Proposal], preview: bool) -> Effect:
    require(user, Role.ADMIN)
    national_calendar.follow_package()
    if not preview:
        expiry.catch_up_all()
    proposal = propose(current.rulebook())
    moves = moves_under(proposal.book)
    if cut := next((move for move in moves if move.after < clock.today() <= move.before), None):
        raise Refusal(
            f"This would put a running deadline in the past: {cut.what}, from {long_date(cut.before)} to "
            f"{long_date(cut.after)}. Make the change from a later date."
        )
    if preview:
        return Effect(proposal.cause, moves)
    with writing():
        proposal = propose(current.rulebook())  # Checked again, in case it was sent twice.
        proposal.store()
        text = f"{proposal.cause} It moved {counted(len(moves), 'deadline')}."
        entry = audit.record(user, "rules", "change", text)
        notices.notify(notices.staff(), f"entry:{entry.pk}", "The rules have changed", text, reverse("rules"))
        move_deadlines.delay_on_commit(cause=proposal.cause)  # It finishes the work if this process cannot.
    try:
        move_deadlines(proposal.cause)
    except Exception:
        logger.exception("The rules have changed, and a job will move the remaining deadlines")
    return Effect(proposal.cause, moves)


def _adding(book: Rulebook, day: date, name: str) -> Proposal:
    struck = {other: when for other, when in book.calendar.struck.items() if other != day}
    return Proposal(
        f"{long_date(day)} was added as a holiday ({name}).",
        replace(book, calendar=Calendar({**book.calendar.added, day: name}, struck)),
        lambda: Holiday.objects.update_or_create(day=day, defaults={"name": name, "struck_at": None}),
    )


def _striking(book: Rulebook, day: date, name: str, reason: str) -> Proposal:
    now = clock.now()
    return Proposal(
        f"{long_date(day)} ({name}) was struck from the holidays: {reason.rstrip('.')}.",
        replace(book, calendar=replace(book.calendar, struck={**book.calendar.struck, day: now})),
        lambda: Holiday.objects.update_or_create(day=day, defaults={"name": name, "struck_at": now}),
    )


def add_holiday(user: User, day: date, name: str, *, preview: bool = False) -> Effect:
    def propose(book: Rulebook) -> Proposal:
        if why := book.calendar.why_closed(day):
            raise Refusal(
                f"{long_date(day)} is not a working day as it is ({why}), so no deadline counts it."
            )
        return _adding(book, day, name)

    return _change(user, propose, preview)


def strike_holiday(user: User, day: date, reason: str, *, preview: bool = False) -> Effect:
    def propose(book: Rulebook) -> Proposal:
        if not (name := book.calendar.why_closed(day)) or day.weekday() >= 5:
            raise Refusal(f"{long_date(day)} is not a holiday that falls on a weekday.")
        return _striking(book, day, name, reason)

    return _change(user, propose, preview)


def move_holiday(user: User, day: date, proclaimed: date, *, preview: bool = False) -> Effect:
    """Put an estimated holiday on the day that was proclaimed."""

    def propose(book: Rulebook) -> Proposal:
        name = national_calendar.estimates_in(day.year).get(day, "").removesuffix(ESTIMATED)
        if not name:
            raise Refusal(f"{long_date(day)} is not an estimate that waits to be confirmed.")
        if not 0 < abs((proclaimed - day).days) <= 7:
            raise Invalid(f"Give another day, within a week of {long_date(day)}.")
        struck = _striking(book, day, name, "it was an estimate")
        added = _adding(struck.book, proclaimed, name)
        return Proposal(f"{added.cause} {struck.cause}", added.book, lambda: (struck.store(), added.store()))

    return _change(user, propose, preview)


def supersede(
    user: User, name: str, value: str, since: date, authority: str, *, preview: bool = False
) -> Effect:
    parameter, value = PARAMETERS[name], value.strip()

    def store() -> None:
        ParameterChange.objects.create(name=name, value=value, effective_from=since, authority=authority)
        if name in CHANGE_FIGURES:
            new_data.note_change("rules", since, UnitVersion.FOREVER)

    def propose(book: Rulebook) -> Proposal:
        parameter.parse(value)
        dates = [
            effective
            for changed, effective, _ in book.changes
            if changed == name and effective <= clock.today()
        ]
        # The same date again corrects a slip; the first value is the manual's own, and stays.
        if since <= parameter.since or since < max(dates, default=since):
            latest = long_date(max(dates, default=parameter.since))
            raise Invalid(f"The present value holds from {latest}. Choose a later date.")
        cause = f"“{parameter.label}” is {value} from {long_date(since)} ({authority})."
        return Proposal(cause, replace(book, changes=[*book.changes, (name, since, value)]), store)

    return _change(user, propose, preview)


def record_issuance(
    user: User,
    reference: str,
    first: date,
    last: date | None,
    terms: IssuanceTerms,
    *,
    preview: bool = False,
) -> Effect:
    def store() -> None:
        Issuance.objects.create(reference=reference, first_day=first, last_day=last, terms=terms)
        new_data.note_change("rules", first, last or UnitVersion.FOREVER)

    def propose(book: Rulebook) -> Proposal:
        if last and last < first:
            raise Invalid("The issuance ends before it starts.")
        if not terms:
            raise Invalid("State at least one thing that the issuance replaces.")
        for name in terms.keys() & PARAMETERS.keys():
            PARAMETERS[name].parse(str(terms[name]))
        until = f" to {long_date(last)}" if last else ""
        cause = f"The issuance {reference} applies from {long_date(first)}{until}."
        measures = [*book.measures, Measure(reference, first, last, terms)]
        return Proposal(cause, replace(book, measures=measures), store)

    return _change(user, propose, preview)


def withdraw_change(user: User, change_id: int, reason: str, *, preview: bool = False) -> Effect:
    """Take back a parameter's change that was recorded by mistake. The audit trail keeps both acts."""

    def propose(book: Rulebook) -> Proposal:
        if not (row := ParameterChange.objects.filter(pk=change_id).first()):
            raise Refusal("That change has been withdrawn already.")

        def store() -> None:
            row.delete()
            if row.name in CHANGE_FIGURES:
                new_data.note_change("rules", row.effective_from, UnitVersion.FOREVER)

        others = ParameterChange.objects.exclude(pk=change_id).order_by("effective_from", "pk")
        label = PARAMETERS[row.name].label if row.name in PARAMETERS else row.name
        cause = f"The change of “{label}” to {row.value} from {long_date(row.effective_from)} was withdrawn"
        changes = list(others.values_list("name", "effective_from", "value"))
        return Proposal(f"{cause}: {reason.rstrip('.')}.", replace(book, changes=changes), store)

    return _change(user, propose, preview)


def withdraw_issuance(user: User, issuance_id: int, reason: str, *, preview: bool = False) -> Effect:
    def propose(book: Rulebook) -> Proposal:
        if not (row := Issuance.objects.filter(pk=issuance_id).first()):
            raise Refusal("That issuance has been withdrawn already.")

        def store() -> None:
            row.delete()
            new_data.note_change("rules", row.first_day, row.last_day or UnitVersion.FOREVER)

        measures = list(book.measures)
        measures.remove(Measure(row.reference, row.first_day, row.last_day, row.terms))
        cause = f"The issuance {row.reference} was withdrawn: {reason.rstrip('.')}."
        return Proposal(cause, replace(book, measures=measures), store)

    return _change(user, propose, preview)
