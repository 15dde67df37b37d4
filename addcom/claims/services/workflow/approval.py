"""Approving a claim (BSM 10.2.3, 10.2.4): lock, check, freeze, record, tell."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim
from addcom.claims.models.claim import CAN_COUNT
from addcom.claims.rules import unit_runs
from addcom.claims.rules.amount import ZERO, UnitDay, total_of
from addcom.claims.rules.approvals import FirstApproval
from addcom.claims.services import claim_notices, findings, guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.calculation.calculate import Result
from addcom.claims.services.costs import proof, statement_lookup
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import expiry, new_data, splitting
from addcom.claims.services.findings import Checklist, benchmarks
from addcom.claims.services.workflow import awards, two_people
from addcom.core import receipts
from addcom.core.errors import Refusal
from addcom.core.files import Written
from addcom.core.forms import fingerprint
from addcom.core.numbers import peso
from addcom.core.shapes import to_json
from addcom.core.words import checked_text, counted, listed
from addcom.market.rules.intervals import first_slot, last_slot

GAPS_NAMED = FINDINGS_NAMED = 10


@dataclass(frozen=True)
class Approvable:
    """The unit-days of a claim that are complete, which are what an approval decides."""

    amount: Decimal
    quantity_mwh: Decimal
    waiting: set[UnitDay]  # The others: they lack the operator's data, or have nothing confirmed.


def approvable(support: Support) -> Approvable | None:
    claim = support.claim
    complete = [day for day in claim.breakdown.days if day.is_complete] if claim.breakdown else []
    amount, quantity = total_of(day.amount for day in complete), total_of(day.acq for day in complete)
    if amount is None or quantity is None or max(amount, quantity) >= calculate.LARGEST:
        return None
    held = {(span.unit, span.day) for span in support.spans_in(*CAN_COUNT)}
    return Approvable(amount, quantity, held - {(day.unit, day.day) for day in complete})


def name_gaps(missing: list[str]) -> str:
    more = [f"And {len(missing) - GAPS_NAMED:,} more."] if len(missing) > GAPS_NAMED else []
    return " ".join(["The calculation is incomplete.", *missing[:GAPS_NAMED], *more])


def obstacle(support: Support) -> str:
    """Say what keeps a claim under review from being approved, its findings aside."""
    claim = support.claim
    if claim.stale or claim.calculation is None:
        return "Its quantity is still being calculated."
    if not claim.calculation.counted:
        return "No interval counts: each is unconfirmed, struck or waived."
    if not any(day.is_complete for day in claim.calculation.days):
        return name_gaps(claim.calculation.missing)
    if lacking := support.lacking:
        return f"It lacks: {'; '.join(lacking)}. Return it to the claimant."
    return "" if approvable(support) else "Its figures are too large to be real. Check the files."


def _answer_findings(user: User, support: Support, accept: Collection[str], reason: str) -> Checklist:
    """Accept the open findings with the reason, or refuse if `accept` leaves one unanswered."""
    claim, checklist = support.claim, findings.checklist(support)
    if not checklist.open:
        return checklist
    if unanswered := [own for own in checklist.open if own.kind not in accept and own.key not in accept]:
        texts = " ".join(f"{own.heading}: {own.text}" for own in unanswered[:FINDINGS_NAMED])
        message = f"{claim} cannot be approved with {counted(len(unanswered), 'finding')} open. {texts}"
        raise guard.Lacking(message, (own.kind for own in unanswered))
    findings.accept(
        user, claim, checklist.open, checked_text(reason, needed="Say why you accept the findings.")
    )
    return findings.checklist(support)


def require_data_followed(claim: Claim) -> None:
    if new_data.is_waiting(claim):
        raise Refusal(f"New data has just arrived for {claim}: look at it again.")


def _without_waiting_days(claim: Claim, part: Approvable) -> tuple[Result, Written | None]:
    """Calculate the claim as it will be once the unit-days that wait have moved, and write the worksheet."""
    assert claim.valuation is not None
    basis = claim.valuation.basis
    leaving = unit_runs.collect((unit, (first_slot(day), last_slot(day))) for unit, day in part.waiting)
    basis = replace(
        basis, counted=unit_runs.without(basis.counted, leaving), lost=unit_runs.without(basis.lost, leaving)
    )
    result = calculate.work_out(claim, basis)
    return result, calculate.write_sheet(claim, result)


def _freeze(claim: Claim, checklist: Checklist) -> None:
    """Keep the findings, and how each line was proved, with the valuation."""
    assert claim.valuation is not None
    claim.valuation.findings = to_json(Checklist, checklist)
    support = Support(claim)
    for version in support.serving:
        allowed = statement_lookup.allowed_amounts(version)
        for own in proof.proofs(version, support.counting(version), allowed).values():
            claim.valuation.proofs.append([str(version), own.line.label, own.claimed, own.how])
    claim.valuation.save(update_fields=["findings", "proofs"])
    claim.compared_version = claim.inputs_version


def approve(
    user: User, claim_id: int, reason: str = "", version: int | None = None, accept: Collection[str] = ()
) -> Claim:
    """Give one person's approval; the second carries it out. `accept` has kinds of finding, or their keys."""
    require(user, Role.STAFF)
    now, reason = receipts.received_at(), checked_text(reason)
    new_data.follow_for(expiry.catch_up(claim_id))
    seen = calculate.calculate(claim_id)
    part = approvable(Support(seen))
    rest = _without_waiting_days(seen, part) if part and part.waiting else None
    with guard.lock_claim(claim_id, user, Role.STAFF, version=version, quiet=True) as claim:
        guard.require_open("approve", claim, user, now)
        guard.require_unchanged(claim, seen)
        require_data_followed(claim)
        support = Support(claim)
        if why := obstacle(support):
            raise Refusal(f"{claim} cannot be approved. {why}")
        checklist = _answer_findings(user, support, accept, reason)
        assert part and claim.valuation

        figures = fingerprint(claim.calculation_id, claim.valuation.basis, sorted(part.waiting))
        this = FirstApproval("approve", user.username, reason, part.amount, figures, sorted(checklist.keys))
        alone = two_people.one_is_enough(part.amount, bool(checklist.keys))
        approvers = [user.username] if alone else two_people.approvers(claim, user, this)
        if not approvers:
            return claim

        with guard.performing("approve", claim, user, reason, now) as act:
            moved = ""
            if rest:
                target = splitting.move_days(claim, part.waiting)
                calculate.store(claim, *rest)
                moved = f" What lacks the operator's data moved to {target}."
            claim.decided_at, claim.approvers = now, approvers
            _freeze(claim, checklist)
            awards.approve(claim, now)
            benchmarks.adopt(claim, user)
            amount, by = peso(claim.amount or ZERO), listed(approvers)
            act.text = f"Approved {amount} for {claim.quantity_mwh:,} MWh, by {by}.{moved}"
            claim_notices.notify_decision(claim, user, reason)
    return claim
