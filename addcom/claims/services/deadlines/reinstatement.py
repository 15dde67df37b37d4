"""Reinstating what expired under a deadline that has since moved, or during an outage."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass
from datetime import date

from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Span, State
from addcom.claims.models.claim import SpanQuerySet
from addcom.claims.rules.shares import Intervals
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.costs import document_links
from addcom.claims.services.filing import claim_spans, completeness, hierarchy, span_changes, splitting
from addcom.claims.services.filing.span_changes import SpanChange
from addcom.claims.services.workflow.performers import performs
from addcom.core import clock, outages
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, last_moment, long_date, long_time
from addcom.core.models import Outage
from addcom.core.words import checked_text, counted
from addcom.market import current

PAST_SAVING = (State.WITHDRAWN, State.DISPUTED, State.DISMISSED)


def _waived(claim: Claim) -> SpanQuerySet:
    return claim.spans.filter(status=Span.Status.WAIVED, held=False)


def _saved_spans(claim: Claim) -> SpanQuerySet:
    """The waived intervals that a moved deadline would have saved."""
    return _waived(claim).exclude(file_by__lt=day_of(claim.timely_at))


def _lost_to_an_outage(claim: Claim) -> dict[Outage, SpanQuerySet]:
    """The waived intervals whose filing deadline ended while Addcom could not take a filing."""
    late = _waived(claim).filter(file_by__lt=day_of(claim.timely_at))
    days: dict[Outage, list[date]] = defaultdict(list)
    for day in late.order_by("file_by").values_list("file_by", flat=True).distinct():
        if day and (outage := outages.covering(day)):
            days[outage].append(day)
    return {outage: late.filter(file_by__in=own) for outage, own in days.items()}


def _period_reopened(claim: Claim) -> str:
    today, book = clock.today(), current.rulebook()
    last_day = {State.LAPSED: claim.documents_due, State.DEEMED_DISAPPROVED: claim.decision_due}.get(
        claim.state
    )
    if last_day is None:
        return ""
    step = "document" if claim.state == State.LAPSED else "decision"
    if last_day >= today or (claim.state == State.LAPSED and not completeness.lacking(claim, book)):
        return f"Its {step} deadline has moved to {long_date(last_day)}."
    if outage := outages.covering(last_day):
        return f"Its {step} period ended during the {outage}."
    if claim.state == State.LAPSED and claim.extended_from and claim.decided_at:
        proper = claim.deadline("documents", book).last_day
        if day_of(claim.decided_at) < proper:
            return f"After the operator's delay it had until {long_date(proper)}, but it lapsed before that."
    return ""


def ground(claim: Claim) -> str:
    """Why the claim, or some of its intervals, can be reinstated. Empty if the rules do not allow it."""
    if why := _period_reopened(claim):
        return why
    if claim.state in PAST_SAVING:
        return ""
    grounds = []
    if size := _saved_spans(claim).size():
        count = counted(size, "waived interval")
        grounds.append(f"The filing deadline has moved: {count} would have been in time.")
    for outage, spans in _lost_to_an_outage(claim).items():
        count = counted(spans.size(), "waived interval")
        grounds.append(
            f"The filing deadline of {count} ended during the {outage}. "
            f"The claim was received on {long_time(claim.received_at)}."
        )
    return " ".join(grounds)


def tell_if_saved(claim: Claim) -> None:
    if why := ground(claim):
        key, title = f"saved:{claim.pk}:{claim.version}", f"{claim} can be reinstated"
        notices.notify(
            notices.administrators(), key, title, why, reverse("claim_action", args=[claim.pk, "reinstate"])
        )


def _with_moved_deadlines(claim: Claim, waived: list[Span]) -> list[Span]:
    """Copies of those that are still wholly under the claim's condition, with one deadline that is new."""
    wanted = hierarchy.runs_claimed_in(claim, waived)
    pieces: dict[tuple[str, date], list[tuple[str, Span]]] = defaultdict(list)
    for condition, spans in hierarchy.resolve_hierarchy(
        claim.participant_id, wanted, claim.timely_at
    ).items():
        for piece in spans:
            pieces[piece.unit, piece.day].append((condition, piece))
    moved = []
    for span in waived:
        found = {
            (condition, piece.counted_from, piece.file_by)
            for condition, piece in pieces[span.unit, span.day]
            if piece.first <= span.last and span.first <= piece.last
        }
        if len(found) == 1:
            [(condition, *dates)] = found
            if condition == claim.condition and dates != [span.counted_from, span.file_by]:
                moved.append(copy(span))
                moved[-1].counted_from, moved[-1].file_by = dates
    return moved


def update_waived_deadlines(claim_id: int) -> None:
    """An event that turns out to have ended later moves the deadline of intervals already waived."""
    while True:
        seen = Claim.objects.get(pk=claim_id)
        waived = list(_waived(seen))
        moved = _with_moved_deadlines(seen, waived)
        if not moved:
            return
        ids = {span.pk for span in moved}
        change = span_changes.between([span for span in waived if span.pk in ids], moved)
        count = counted(sum(span.size for span in moved), "waived interval")
        with writing():
            if not figures.still_current(seen):
                continue
            with guard.lock_claim(claim_id, None) as claim:
                span_changes.write(claim, change)
                guard.tell_claimant(
                    claim, None, "deadline", f"New data has moved the filing deadline of {count}."
                )
            tell_if_saved(claim)
            return


@dataclass(frozen=True)
class _Restoration:
    intervals: Intervals
    deadline: date | None  # The earliest that was missed.
    change: SpanChange
    moves: list[splitting.Move]


def _plan_restoration(claim: Claim, *, in_place: bool) -> _Restoration | None:
    """Into the claim itself if it is undecided or reopens, else into a new one: a decision stands."""
    saved = [span for spans in (_saved_spans(claim), *_lost_to_an_outage(claim).values()) for span in spans]
    if not saved:
        return None
    restored = list(map(copy, saved))
    for span in restored:
        span.status, span.held, span.reason = Span.Status.UNCONFIRMED, True, ""
    return _Restoration(
        valuing.intervals_of(saved),
        min((span.file_by for span in saved if span.file_by), default=None),
        span_changes.between(saved, restored if in_place else []),
        splitting.plan_moves(claim, {} if in_place else {claim.condition: restored}),
    )


def _restore(claim: Claim, plan: _Restoration | None) -> int:
    """Returns the id of the claim that now has the intervals."""
    if plan is None:
        return claim.pk
    inserted = next((own for move in plan.moves for own in move.inserted), None)
    hierarchy.require_unheld(claim.participant_id, plan.intervals, besides=inserted)
    if plan.deadline and last_moment(plan.deadline) < claim.timely_at:
        claim.excused_at = last_moment(plan.deadline)
    claim_spans.change_spans(claim, plan.change)
    for move in plan.moves:
        return splitting.make_move(claim, move, "they were reinstated.", needed_before=None).pk
    return claim.pk


def _reopen(claim: Claim, why: str) -> str:
    claim.decided_at, claim.opened_at = None, clock.now()
    completeness.extend_for_delay(claim)
    document_links.link_documents(claim)
    if claim.state == State.FILED:
        claim.statement_versions.clear()
        claim.submitted_at = claim.decision_due = None
        return f"Reinstated. {why} Documents are due by {long_date(claim.documents_due)}."
    if claim.decision_due and claim.decision_due < clock.today():
        return f"Reinstated. {why} {completeness.start_review(claim, clock.now())}"
    return f"Reinstated. {why}"


@performs("reinstate", notes=lambda claim, user: [ground(claim)])
def reinstate(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    reason = checked_text(reason, needed="Give a reason.")
    while True:
        seen = Claim.objects.get(pk=claim_id)
        why = ground(seen)
        if not why:
            raise Refusal(
                f"{seen} cannot be reinstated: no deadline has moved in a way that would have saved it, "
                "and none ended during an outage."
            )
        reopens = seen.state == State.WAIVED or bool(_period_reopened(seen))
        plan = _plan_restoration(seen, in_place=reopens or seen.undecided)
        with splitting.writing_for(seen, plan.moves if plan else []):
            if not figures.still_current(seen):
                continue
            if reopens:
                name = "resume_review" if seen.state == State.DEEMED_DISAPPROVED else "reinstate"
                with guard.acting(name, user, claim_id, reason, version) as act:
                    holder = _restore(act.claim, plan)
                    act.text = _reopen(act.claim, why)
                    act.claim.inputs_version += 1
            else:
                with guard.lock_claim(claim_id, user, Role.ADMIN, version=version) as claim:
                    holder = _restore(claim, plan)
                    if claim.undecided:
                        completeness.extend_for_delay(claim)
                    guard.tell_claimant(claim, user, "reinstate", f"Reinstated the intervals. {why}", reason)
            if plan:
                splitting.return_if_incomplete(Claim.objects.get(pk=holder), "With the reinstated intervals")
        splitting.apply_new_data(holder)
        return Claim.objects.get(pk=claim_id)
