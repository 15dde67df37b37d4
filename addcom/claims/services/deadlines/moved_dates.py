"""The stored deadlines that a change of the rules moves: finding them, and moving them."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache

from celery import shared_task
from django.db.models import Count, F, Q, QuerySet

from addcom.accounts import audit
from addcom.claims.models import Claim, Discrepancy, Entitlement, Span, State
from addcom.claims.models.claim import EXPIRED, UNDECIDED
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services import guard
from addcom.claims.services.filing import discrepancies, new_data, reinstatement_grounds
from addcom.core import clock
from addcom.core.db import lock, writing
from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.rulebook import Rulebook

logger = logging.getLogger(__name__)
FilingDates = tuple[date, date, date]  # A trading day, the day that filing is counted from, and its last day.


@dataclass(frozen=True)
class Move:
    what: str
    step: str
    before: date
    after: date
    url: str = ""


class Recount:
    """Counts deadlines again under one rulebook."""

    def __init__(self, book: Rulebook) -> None:
        self.book = book
        self._deadline = cache(book.deadline)

    def filing(self, condition: str, counted_from: date, day: date) -> date:
        return self._deadline(parameter_for("filing", condition), counted_from, day).last_day

    def claim_dates(self, claim: Claim) -> dict[str, date]:
        """Count each step's last day. A decided claim's only move later: what was in time stays so."""
        dates = {"documents": claim.deadline("documents", self.book).last_day}
        if claim.submitted_at and claim.decision_due:
            dates["decision"] = claim.deadline("decision", self.book).last_day
        if claim.undecided:
            return dates
        return {step: max(day, getattr(claim, f"{step}_due")) for step, day in dates.items()}

    def claim_moves(self, claim: Claim, spans: list[FilingDates]) -> list[Move]:
        url = claim.get_absolute_url()
        dates = [
            (step.title(), getattr(claim, f"{step}_due"), day)
            for step, day in self.claim_dates(claim).items()
        ]
        dates += [
            ("Filing", file_by, self.filing(claim.condition, start, day)) for day, start, file_by in spans
        ]
        return [
            Move(claim.reference, step, old, new, url)
            for step, old, new in dict.fromkeys(dates)
            if old != new
        ]


def _dated_spans() -> QuerySet[Span]:
    """Select the spans whose filing deadline can still matter."""
    dated = Span.objects.filter(file_by__isnull=False).exclude(claim__state=State.WITHDRAWN)
    return dated.filter(Q(status=Span.Status.WAIVED) | Q(claim__state__in=UNDECIDED))


def _filing_dates(spans: QuerySet[Span]) -> dict[int, list[FilingDates]]:
    found = defaultdict(list)
    rows = spans.order_by("day").values_list("claim_id", "day", "counted_from", "file_by").distinct()
    for claim_id, day, counted_from, file_by in rows:
        assert counted_from and file_by
        found[claim_id].append((day, counted_from, file_by))
    return found


def _claims_that_move(recount: Recount) -> Iterator[tuple[int, list[Move]]]:
    """Find the claims with a deadline that moves, the nearest first."""
    spans = _filing_dates(_dated_spans())
    for claim in Claim.objects.order_by(F("due").asc(nulls_last=True), "pk"):
        if moves := recount.claim_moves(claim, spans[claim.pk]):
            yield claim.pk, moves


def _discrepancies_that_move(recount: Recount) -> Iterator[tuple[int, Move]]:
    for report in Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED):
        after = discrepancies.reconcile_deadline(report, recount.book).last_day
        if after != report.reconcile_due:
            yield (
                report.pk,
                Move(str(report), "Reconciling", report.reconcile_due, after, report.get_absolute_url()),
            )


def _entitlements_that_move(recount: Recount) -> Iterator[tuple[QuerySet[Entitlement], Move]]:
    groups = Entitlement.with_possible.values_list("condition", "day", "counted_from", "file_by")
    for condition, day, start, before, units in groups.annotate(Count("unit", distinct=True)).order_by("day"):
        after = recount.filing(condition, start, day)
        if after != before:
            rows = Entitlement.with_possible.filter(
                condition=condition, day=day, counted_from=start, file_by=before
            )
            what = f"{condition} entitlements of {counted(units, 'unit')} on {long_date(day)}"
            yield rows, Move(what, "Filing", before, after)


def moves_under(book: Rulebook) -> list[Move]:
    """List what would move under these rules, and store nothing."""
    recount = Recount(book)
    return [
        *(move for _, moves in _claims_that_move(recount) for move in moves),
        *(move for _, move in _discrepancies_that_move(recount)),
        *(move for _, move in _entitlements_that_move(recount)),
    ]


@writing()
def _move_claim(claim_id: int, cause: str) -> None:
    recount = Recount(current.rulebook())
    dates = _filing_dates(_dated_spans().filter(claim_id=claim_id))[claim_id]
    moves = recount.claim_moves(Claim.objects.get(pk=claim_id), dates)
    if not moves:  # Another process has moved it.
        return
    with guard.lock_claim(claim_id, None) as claim:
        for step, last_day in recount.claim_dates(claim).items():
            setattr(claim, f"{step}_due", last_day)
        spans = claim.spans.all() if claim.undecided else claim.spans.filter(status=Span.Status.WAIVED)
        for day, start, before in dates:
            after = recount.filing(claim.condition, start, day)
            if after != before:
                spans.filter(day=day, counted_from=start, file_by=before).update(file_by=after)
        sentences = [
            f"The {move.step.lower()} deadline moved "
            f"from {long_date(move.before)} to {long_date(move.after)}."
            for move in moves
        ]
        text = " ".join([cause, *sentences])
        if claim.state in (*UNDECIDED, *EXPIRED) or dates:
            guard.tell_claimant(claim, None, "deadline", text)
        else:  # It changes nothing for the claimant, so it is history and no notice.
            audit.record(None, claim, "deadline", text)
    reinstatement_grounds.tell_if_saved(claim)


@shared_task(name="move_deadlines", title="Move deadlines after a change of the rules")
def move_deadlines(cause: str) -> None:
    """Make every stored deadline follow the rules. A claim that raises holds up no other."""
    failures = []
    for claim_id, _ in list(_claims_that_move(Recount(current.rulebook()))):
        try:
            _move_claim(claim_id, cause)
        except Exception as error:
            logger.exception("A claim's deadlines could not be moved", extra={"claim": claim_id})
            failures.append(error)
    with lock(new_data.LOCK), writing():  # So that no entitlement is stored on the old calendar after this.
        recount = Recount(current.rulebook())
        for report_id, move in list(_discrepancies_that_move(recount)):
            Discrepancy.objects.filter(pk=report_id).update(reconcile_due=move.after)
        for rows, move in list(_entitlements_that_move(recount)):
            rows.update(file_by=move.after, expiry_noted=move.after < clock.today())
    if failures:
        raise failures[0]
