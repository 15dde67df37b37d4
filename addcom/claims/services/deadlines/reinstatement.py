"""Reinstating what expired under a deadline that has since moved."""

from django.db.models import QuerySet
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Span, State
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.filing import claim_spans, completeness, hierarchy, splitting
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date
from addcom.core.words import checked_text, counted
from addcom.market import current

PAST_SAVING = (State.WITHDRAWN, State.DISPUTED, State.DISMISSED)


def _waived(claim: Claim) -> QuerySet[Span]:
    return claim.spans.filter(status=Span.Status.WAIVED, held=False)


def _saved_spans(claim: Claim) -> list[Span]:
    return list(_waived(claim).exclude(file_by__lt=day_of(claim.received_at)))


def _period_reopened(claim: Claim) -> str:
    today = clock.today()
    if claim.state == State.DEEMED_DISAPPROVED and claim.decision_due and claim.decision_due >= today:
        return f"Its decision deadline has moved to {long_date(claim.decision_due)}."
    if claim.state == State.LAPSED and (
        claim.documents_due >= today or not completeness.lacking(claim, current.rulebook())
    ):
        return f"Its document deadline has moved to {long_date(claim.documents_due)}."
    return ""


def ground(claim: Claim) -> str:
    """Why the claim, or some of its intervals, can be reinstated. Empty if the rules do not allow it."""
    if why := _period_reopened(claim):
        return why
    if claim.state not in PAST_SAVING and (spans := _saved_spans(claim)):
        count = counted(sum(span.size for span in spans), "waived interval")
        return f"The filing deadline has moved: {count} would have been in time."
    return ""


def tell_if_saved(claim: Claim) -> None:
    if why := ground(claim):
        key, title = f"saved:{claim.pk}:{claim.version}", f"{claim} can be reinstated"
        notices.notify(
            notices.administrators(), key, title, why, reverse("claim_action", args=[claim.pk, "reinstate"])
        )


@writing()
def update_waived_deadlines(claim_id: int) -> None:
    """An event that turns out to have ended later moves the deadline of intervals already waived."""
    found = Claim.objects.get(pk=claim_id)
    moved = []
    for span in _waived(found):
        placed = hierarchy.resolve_hierarchy(
            found.participant_id, hierarchy.runs_claimed_in(found, [span]), found.received_at
        )
        dates = {(piece.counted_from, piece.file_by) for piece in placed.get(found.condition, [])}
        if len(placed) == len(dates) == 1 and dates != {(span.counted_from, span.file_by)}:
            [(span.counted_from, span.file_by)] = dates
            span.save()
            moved.append(span)
    if moved:
        with guard.lock_claim(claim_id, None) as claim:
            count = counted(sum(span.size for span in moved), "waived interval")
            guard.tell_claimant(
                claim, None, "deadline", f"New data has moved the filing deadline of {count}."
            )
        tell_if_saved(claim)


def _restore(claim: Claim, saved: list[Span]) -> None:
    """Into the claim itself if it is undecided, else into a new one: a decided claim does not change."""
    hierarchy.require_free(claim.participant_id, saved)
    claim_spans.replace_spans(claim, saved, [])
    for span in saved:
        span.status, span.held, span.reason = Span.Status.UNCONFIRMED, True, ""
    if claim.undecided:
        claim_spans.replace_spans(claim, [], saved)
    else:
        total = claim.intervals + sum(span.size for span in saved)
        splitting.apply_new_data(
            splitting.split_claim(claim, claim.condition, saved, total, "they were reinstated.").pk
        )


@writing()
def reinstate(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    require(user, Role.ADMIN)
    reason = checked_text(reason, needed="Give a reason.")
    found = expiry.catch_up(claim_id)
    if not (why := ground(found)):
        raise Refusal(
            f"{found} cannot be reinstated: no deadline has moved in a way that would have saved it."
        )
    saved = _saved_spans(found)

    def effect(claim: Claim) -> str:
        claim.decided_at, claim.opened_at = None, clock.now()
        if saved:
            _restore(claim, saved)
        return f"Reinstated. {why}"

    if found.state == State.WAIVED or _period_reopened(found):
        name = "resume_review" if found.state == State.DEEMED_DISAPPROVED else "reinstate"
        guard.transition(claim_id, name, user, effect, reason=reason, version=version)
    else:
        with guard.lock_claim(claim_id, user, Role.ADMIN, version=version) as claim:
            _restore(claim, saved)
            guard.tell_claimant(claim, user, "reinstate", f"Reinstated the intervals. {why}", reason)
    splitting.apply_new_data(claim_id)
    return Claim.objects.get(pk=claim_id)
