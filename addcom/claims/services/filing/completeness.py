"""The time that a claim has for what it lacks, its warnings, and starting and stopping its decision clock."""

from collections.abc import Set
from datetime import datetime

from addcom.claims.models import Claim, Span, State
from addcom.claims.services import guard
from addcom.claims.services.costs import statement_lookup
from addcom.claims.services.costs.support import Support
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.core.words import listed
from addcom.market import current


def extend_for_delay(claim: Claim) -> None:
    """Give a locked claim time from today for what it needs: the operator's delay costs no right."""
    claim.extended_from = clock.now()
    claim.documents_due = claim.deadline("documents", current.rulebook()).last_day


def allow_time_for_new_needs(claim: Claim, needed_before: Set[object]) -> Claim:
    """Extend an undecided claim that now needs more than it did. One under review goes back for it."""
    support = Support(claim)
    if claim.awaits_data or support.needs <= needed_before:
        return claim
    text = f"It now needs: {'; '.join(support.lacking)}."
    if claim.state == State.UNDER_REVIEW:
        with guard.acting("send_back", None, claim.pk, now=clock.now()) as act:
            extend_for_delay(act.claim)
            act.text = stop_review(act.claim, text)
        return act.claim
    with guard.lock_claim(claim.pk, None) as claim:
        extend_for_delay(claim)
        text += f" Documents are due by {long_date(claim.documents_due)}."
        guard.tell_claimant(claim, None, "deadline", text)
    return claim


def unconfirmed_warning(support: Support) -> str:
    count = sum(span.size for span in support.spans_in(Span.Status.UNCONFIRMED))
    if not (count and support.claim.undecided):
        return ""
    return (
        f"{count:,} of the intervals {'is' if count == 1 else 'are'} unconfirmed: no loaded file shows "
        "them yet. They count for nothing until one does."
    )


def _figures_warning(claim: Claim) -> str:
    if claim.stale or claim.calculation is None:
        return "Its quantity has not been calculated yet, so it is not known whether any data is missing."
    if claim.calculation.missing:
        units = listed(sorted({gap[0] for gap in claim.calculation.gaps}), at_most=5)
        return (
            f"The Market Operator has not loaded all of the data for {units}, so the amount is not known. "
            "Staff can approve the days that are complete, and the rest waits for its data."
        )
    if claim.amount == 0:
        return "Its amount is ₱0.00: the quantity that counts earned at least what it cost."
    return ""


def warnings(support: Support) -> list[str]:
    """List what the claimant should know of an undecided claim, though it does not prevent submitting."""
    if not support.claim.undecided:
        return []
    return [one for one in (unconfirmed_warning(support), _figures_warning(support.claim)) if one]


def start_review(claim: Claim, at: datetime) -> str:
    if claim.submitted_at is None and not claim.awaits_data:
        claim.statement_versions.set(statement_lookup.latest_in_time(claim))
    claim.submitted_at, claim.awaits_data = at, False
    claim.decision_due = claim.deadline("decision", current.rulebook()).last_day
    return f"A decision is due by {long_date(claim.decision_due)}."


def _release_costs(claim: Claim) -> None:
    """Let the claim follow the claimant's edits of its cost statements again."""
    fixed = set(claim.statement_versions.all())
    claim.statement_versions.clear()
    claim.submitted_at = claim.decision_due = None
    claim.awaits_data = False
    if fixed != set(statement_lookup.latest_in_time(claim)):
        claim.mark_stale()


def stop_review(claim: Claim, text: str) -> str:
    _release_costs(claim)
    claim.returned_at = clock.now()
    return f"{text} Documents are due by {long_date(claim.documents_due)}."


def reopen(claim: Claim) -> str:
    """Put a locked claim back in the claimant's hands, with time for whatever it lacks."""
    claim.decided_at, claim.opened_at = None, clock.now()
    extend_for_delay(claim)
    _release_costs(claim)
    claim.mark_stale()
    return f"Documents are due by {long_date(claim.documents_due)}."
