"""Reinstating an expired claim, or its waived intervals."""

from copy import copy

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.breaches import services as breaches
from addcom.claims.models import Claim, Span, State
from addcom.claims.services import guard
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import claim_spans, completeness, expiry, hierarchy, late_data, splitting
from addcom.claims.services.filing import reinstatement_grounds as grounds
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import last_moment, long_date
from addcom.core.words import checked_text


def _restore(claim: Claim, saved: list[Span]) -> list[int]:
    """Take waived spans back into a locked claim, and return the ids of the claims that now have them.

    A decision stands, so a decided claim takes back only those of days that it holds. Others move.
    """
    if not saved:
        return [claim.pk]
    hierarchy.require_unheld(claim.participant_id, hierarchy.intervals_of(saved))
    hierarchy.require_free_days(claim.participant_id, hierarchy.days_in({claim.condition: saved}), claim)
    if missed := [span.file_by for span in saved if span.file_by]:
        claim.excused_at = min(claim.timely_at, last_moment(min(missed)))
    held, staying, leaving = claim.spans.filter(held=True).unit_days(), list[Span](), list[Span]()
    for span in map(copy, saved):
        span.status, span.held, span.reason = Span.Status.UNCONFIRMED, True, ""
        (staying if claim.undecided or (span.unit, span.day) in held else leaving).append(span)
    claim_spans.replace_spans(claim, saved, staying)
    if not leaving:
        return [claim.pk]
    return [
        claim.pk,
        splitting.open_split(claim, claim.condition, leaving, "they were reinstated.", set()).pk,
    ]


def _reopen(claim: Claim) -> str:
    if claim.state == State.FILED:
        return completeness.reopen(claim)
    claim.decided_at, claim.opened_at = None, clock.now()
    completeness.extend_for_delay(claim)
    claim.mark_stale()
    if claim.decision_due and claim.decision_due >= clock.today():
        return f"A decision is due by {long_date(claim.decision_due)}."
    return completeness.start_review(claim, clock.now())


@writing()
def reinstate(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    require(user, Role.ADMIN)
    reason = checked_text(reason, needed="Give a reason.")
    claim = expiry.catch_up(claim_id)
    if not (why := grounds.ground(claim)):
        raise Refusal(grounds.why_not(claim))
    saved, needed = grounds.saved_spans(claim), Support(claim).needs
    if claim.state == State.WAIVED or grounds.period_ground(claim):
        action = "resume_review" if claim.state == State.DEEMED_DISAPPROVED else "reinstate"
        with guard.acting(action, user, claim_id, reason, version) as act:
            holders = _restore(act.claim, saved)
            act.text = f"Reinstated. {why} {_reopen(act.claim)}"
        claim = act.claim
    else:
        with guard.lock_claim(claim_id, user, Role.ADMIN, version=version) as claim:
            holders = _restore(claim, saved)
            if claim.undecided:
                completeness.extend_for_delay(claim)
            guard.tell_claimant(claim, user, "reinstate", f"Reinstated the intervals. {why}", reason)
    if claim.undecided:  # A claim that stays lapsed or disapproved keeps its breach.
        breaches.note_reinstated(user, claim.get_absolute_url(), reason)
    if claim.state == State.UNDER_REVIEW:
        completeness.allow_time_for_new_needs(claim, needed)
    for holder in holders:
        late_data.apply_new_data(holder)
    return Claim.objects.get(pk=claim_id)
