"""Holidays, parameters and issuances: changing them, and moving the deadlines that depend on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Count, Q
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Discrepancy, Entitlement, Span, State
from addcom.claims.models.claim import EXPIRED, UNDECIDED
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.deadlines import expiry, reinstatement
from addcom.claims.services.entitlements import discrepancies, new_data
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.models import Holiday, Issuance, ParameterChange, UnitVersion
from addcom.market.rules.parameters import PARAMETERS
from addcom.market.rules.rulebook import Rulebook

CHANGE_FIGURES = ("sec_technologies", "deviation_mwh", "deviation_percent")


@dataclass(frozen=True)
class Move:
    what: str
    step: str
    before: date
    after: date
    url: str = ""


def _move_entitlements(book: Rulebook) -> Iterator[Move]:
    counts = Entitlement.objects.values("condition", "day", "counted_from", "file_by").annotate(
        rows=Count("pk")
    )
    for count in list(counts.order_by("day")):
        rows, condition = count.pop("rows"), count["condition"]  # type: ignore[misc]
        after = book.deadline(
            parameter_for("filing", condition), count["counted_from"], count["day"]
        ).last_day
        if after != count["file_by"]:
            still_open = {"expiry_noted": False} if after >= clock.today() else {}
            Entitlement.objects.filter(**count).update(file_by=after, **still_open)
            what = f"{condition} entitlements of {counted(rows, 'unit')} on {long_date(count['day'])}"
            yield Move(what, "Filing", count["file_by"], after)


def _move_claim(claim: Claim, spans: list[Span], book: Rulebook, cause: str) -> list[Move]:
    """A decided claim keeps its dates. An expired one's move, in case that would have saved it."""
    dates = {}
    if claim.state in (*UNDECIDED, *EXPIRED):
        steps = ["documents", "decision"] if claim.submitted_at else ["documents"]
        dates = {step: claim.deadline(step, book).last_day for step in steps}
    url = claim.get_absolute_url()
    moves = [
        Move(claim.reference, step.title(), getattr(claim, f"{step}_due"), day, url)
        for step, day in dates.items()
    ]
    for span in spans:
        assert span.counted_from and span.file_by
        after = book.deadline(parameter_for("filing", claim.condition), span.counted_from, span.day).last_day
        if after != span.file_by:
            Span.objects.filter(pk=span.pk).update(file_by=after)
            moves.append(Move(claim.reference, "Filing", span.file_by, after, url))
    moves = [move for move in dict.fromkeys(moves) if move.before != move.after]
    if moves:
        with guard.lock_claim(claim.pk, None) as claim:
            for step, day in dates.items():
                setattr(claim, f"{step}_due", day)
            texts = [
                f"The {m.step.lower()} deadline moved from {long_date(m.before)} to {long_date(m.after)}."
                for m in moves
            ]
            guard.tell_claimant(claim, None, "deadline", " ".join([cause, *texts]))
        reinstatement.tell_if_saved(claim)
    return moves


def _move_deadlines(cause: str) -> list[Move]:
    book = current.rulebook()
    spans: dict[int, list[Span]] = {}
    dated = Span.objects.filter(file_by__isnull=False).exclude(claim__state=State.WITHDRAWN)
    for span in dated.filter(Q(status=Span.Status.WAIVED) | Q(claim__state__in=UNDECIDED)):
        spans.setdefault(span.claim_id, []).append(span)
    waived = Span.objects.filter(status=Span.Status.WAIVED).values("claim_id")
    claims = Claim.objects.filter(Q(state__in=[*UNDECIDED, *EXPIRED]) | Q(pk__in=waived)).order_by("pk")
    moves = [move for claim in claims for move in _move_claim(claim, spans.get(claim.pk, []), book, cause)]
    for report in Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED):
        if (after := discrepancies.reconcile_deadline(report, book).last_day) != report.reconcile_due:
            moves.append(
                Move(str(report), "Reconciling", report.reconcile_due, after, report.get_absolute_url())
            )
            Discrepancy.objects.filter(pk=report.pk).update(reconcile_due=after)
    return [*moves, *_move_entitlements(book)]


def _change(user: User, store: Callable[[], str], preview: bool) -> list[Move]:
    """A preview makes the change and rolls it back, so it cannot differ from the real thing."""
    require(user, Role.ADMIN)
    expiry.catch_up_all()
    with writing():
        cause = store()
        moves = _move_deadlines(cause)
        if cut := next((move for move in moves if move.after < clock.today() <= move.before), None):
            raise Refusal(
                f"This would put a running deadline in the past: {cut.what}, from {long_date(cut.before)} to "
                f"{long_date(cut.after)}. Choose a later date for it to take effect."
            )
        entry = audit.record(user, "rules", "change", f"{cause} It moved {counted(len(moves), 'deadline')}.")
        notices.notify(
            notices.staff(), f"entry:{entry.pk}", "The rules have changed", entry.text, reverse("rules")
        )
        transaction.set_rollback(preview)
    return moves


def add_holiday(user: User, day: date, name: str, *, preview: bool = False) -> list[Move]:
    def store() -> str:
        if why := current.rulebook().calendar.why_closed(day):
            raise Refusal(f"{long_date(day)} is not a working day as it is ({why}).")
        Holiday.objects.update_or_create(day=day, defaults={"name": name, "struck_at": None})
        return f"{long_date(day)} was added as a holiday ({name})."

    return _change(user, store, preview)


def strike_holiday(user: User, day: date, reason: str, *, preview: bool = False) -> list[Move]:
    def store() -> str:
        name = current.rulebook().calendar.why_closed(day)
        if not name or day.weekday() >= 5:
            raise Refusal(f"{long_date(day)} is not a holiday that falls on a weekday.")
        Holiday.objects.update_or_create(day=day, defaults={"name": name, "struck_at": clock.now()})
        return f"{long_date(day)} ({name}) was struck from the holidays: {reason.rstrip('.')}."

    return _change(user, store, preview)


def supersede(
    user: User, name: str, value: str, since: date, authority: str, *, preview: bool = False
) -> list[Move]:
    def store() -> str:
        parameter = PARAMETERS[name]
        parameter.parse(value)
        dates = ParameterChange.objects.filter(name=name).values_list("effective_from", flat=True)
        # The same date again corrects a slip; the first value is the manual's own, and stays.
        if since <= parameter.since or since < max(dates, default=since):
            latest = long_date(max(dates, default=parameter.since))
            raise Invalid(f"The present value holds from {latest}. Choose a later date.")
        ParameterChange.objects.create(
            name=name, value=value.strip(), effective_from=since, authority=authority
        )
        if name in CHANGE_FIGURES:
            new_data.note_change("rules", since, UnitVersion.FOREVER)
        return f"“{parameter.label}” is {value.strip()} from {long_date(since)} ({authority})."

    return _change(user, store, preview)


def record_issuance(
    user: User,
    reference: str,
    first: date,
    last: date | None,
    terms: dict[str, Any],
    *,
    preview: bool = False,
) -> list[Move]:
    def store() -> str:
        if last and last < first:
            raise Invalid("The issuance ends before it starts.")
        if not terms:
            raise Invalid("State at least one thing that the issuance replaces.")
        for name in terms.keys() & PARAMETERS.keys():
            PARAMETERS[name].parse(terms[name])
        Issuance.objects.create(reference=reference, first_day=first, last_day=last, terms=terms)
        new_data.note_change("rules", first, last or UnitVersion.FOREVER)
        return (
            f"The issuance {reference} applies from "
            f"{long_date(first)}{f' to {long_date(last)}' if last else ''}."
        )

    return _change(user, store, preview)
