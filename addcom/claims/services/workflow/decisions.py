"""From submission to a decision (BSM 10.2.3, 10.2.4)."""

from datetime import datetime

from addcom.accounts.models import Role, User
from addcom.claims.models import Change, Claim, Span
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures
from addcom.claims.services.costs import document_links, findings
from addcom.claims.services.entitlements import new_data, recounting
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import claim_spans, completeness, span_changes, splitting
from addcom.claims.services.review import doubts
from addcom.claims.services.workflow import awards, four_eyes
from addcom.claims.services.workflow.performers import performs
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Refusal, Unavailable
from addcom.core.manila import day_of, long_date
from addcom.core.numbers import peso
from addcom.core.words import listed
from addcom.market import current

GAPS_NAMED = 10


def _doubts(claim: Claim) -> list[str]:
    try:
        return doubts.doubts_of(claim)
    except Unavailable:
        return ["Its metering cannot be read just now, so it was not checked for impossible values."]


def _before_submitting(claim: Claim, user: User) -> list[str]:
    lacking = completeness.lacking(claim, current.rulebook())
    return [
        f"It cannot be submitted yet. It lacks: {'; '.join(lacking)}." if lacking else "",
        *completeness.warnings(claim),
        *_doubts(claim),
        *(f"The reviewer will see: {found.text}" for found in findings.findings_for(claim, user)),
    ]


@performs("submit", notes=_before_submitting)
def submit(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    guard.warm_up()
    with writing():
        document_links.update([Claim.objects.get(pk=claim_id)])
        with guard.acting("submit", user, claim_id, reason, version) as act:
            if lacking := completeness.lacking(act.claim, current.rulebook(), codes=True):
                raise Refusal(f"{act.claim} cannot be submitted yet. It lacks: {'; '.join(lacking)}.")
            started = completeness.start_review(act.claim, act.now)
            act.text = " ".join(["Submitted.", started, *completeness.warnings(act.claim)])
    return act.claim


def _document_period_is_over(claim: Claim, user: User, now: datetime) -> str:
    if day_of(now) <= claim.documents_due:
        return ""
    return (
        f"{claim} can no longer be returned: its document period ended on {long_date(claim.documents_due)}."
    )


@performs("send_back", unless=_document_period_is_over)
def send_back(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    with guard.acting("send_back", user, claim_id, reason, version) as act:
        act.text = completeness.stop_review(act.claim, "Returned as incomplete.")
    return act.claim


@performs("withdraw")
def withdraw(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    with guard.acting("withdraw", user, claim_id, reason, version) as act:
        act.claim.spans.update(held=False)
        recounting.recount_unit_days(act.claim.spans.unit_days())
        act.text = "Withdrawn. Its intervals can be claimed again until their filing deadline."
    return act.claim


@performs("disapprove", unless=four_eyes.recorded_it)
def disapprove(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    seen = figures.calculate_if_possible(claim_id)  # The notice shows what was at stake.
    grounds = claim_notices.present_grounds(seen)
    with writing():
        is_current = figures.still_current(seen)
        with guard.acting("disapprove", user, claim_id, reason, version) as act:
            act.claim.decided_at = act.now
            claim_notices.notify_decision(act.claim, user, act.reason, grounds if is_current else None)
            act.text = "Disapproved."
    return act.claim


def name_gaps(missing: list[str]) -> str:
    more = [f"And {len(missing) - GAPS_NAMED:,} more."] if len(missing) > GAPS_NAMED else []
    return " ".join(["The calculation is incomplete.", *missing[:GAPS_NAMED], *more])


def why_not_approvable(claim: Claim) -> str:
    if claim.stale or claim.calculation is None:
        return "Its quantity is still being calculated."
    if not claim.calculation.counted:
        return "No interval counts: each is unconfirmed, struck or waived."
    if claim.calculation.missing:
        return name_gaps(claim.calculation.missing)
    if lacking := completeness.lacking_costs(claim):
        return f"It lacks {listed(lacking)}. Return it to the claimant."
    return "Its figures are too large to be real. Check the files." if claim.amount is None else ""


def _before_approving(claim: Claim, user: User) -> list[str]:
    if why := why_not_approvable(claim):
        return [why]
    moving = "Its unconfirmed intervals will move to a new claim, with their share of any totals."
    return [
        f"You are approving {peso(claim.amount)} for {claim.quantity_mwh:,} MWh.",
        moving if completeness.unconfirmed_warning(claim) else "",
        *_doubts(claim),
        *(f"Open finding: {found.text}" for found in findings.findings_for(claim, user)),
    ]


@performs("approve", unless=four_eyes.recorded_it, notes=_before_approving)
def approve(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    """Approve on the latest data. The slow part comes first, and is done again if data arrives meanwhile."""
    while True:
        new_data.refresh()
        seen = figures.calculate(claim_id, alone=True)
        guard.require_open("approve", seen, user, receipts.received_at())
        if why := why_not_approvable(seen):
            raise Refusal(f"{seen} cannot be approved. {why}")
        review = findings.review(seen, user)
        assert seen.valuation is not None
        approved, grounds = awards.as_approved(seen.valuation), claim_notices.present_grounds(seen)
        waiting = list(seen.spans.filter(status=Span.Status.UNCONFIRMED))
        leaving = span_changes.between(waiting, [])
        moves = splitting.plan_moves(seen, {seen.condition: waiting} if waiting else {})
        with splitting.writing_for(seen, moves):
            if not figures.still_current(seen) or Change.objects.exists():
                continue
            first = four_eyes.endorser(seen)
            if four_eyes.needs_two(seen.amount) and first in ("", user.username):
                with guard.lock_claim(claim_id, user, Role.STAFF, version=version) as claim:
                    four_eyes.ask_for_second(claim, user, first, peso(claim.amount), reason)
                    claim.endorsement = {"by": user.username, "figures": four_eyes.figures_of(claim)}
                return claim
            with guard.acting("approve", user, claim_id, reason, version) as act:
                act.claim.decided_at = act.now
                act.text = f"Approved {peso(act.claim.amount)} for {act.claim.quantity_mwh:,} MWh."
                for move in moves:
                    claim_spans.change_spans(act.claim, leaving)
                    target = splitting.make_move(act.claim, move, "no file had confirmed them.")
                    act.text += f" {move.described} moved to {target}."
                awards.freeze_approval(act.claim, approved, act.now)
                findings.record(act.claim, user, review.findings, complete=review.complete)
                claim_notices.notify_decision(act.claim, user, act.reason, grounds)
            return act.claim
