"""Disputes of inaction, of an adverse outcome or of an approved amount (BSM 10.2.4), and their rulings."""

from decimal import Decimal

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Award, Claim, Span, State, Valuation
from addcom.claims.rules.amount import ZERO
from addcom.claims.rules.approvals import FirstApproval
from addcom.claims.services import claim_notices, guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.calculation.calculate import Result
from addcom.claims.services.entitlements import stored_rows
from addcom.claims.services.filing import expiry, hierarchy, new_data
from addcom.claims.services.workflow import awards, revisions, two_people
from addcom.core import receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.files import Written
from addcom.core.forms import MAX_MONEY, fingerprint
from addcom.core.numbers import peso, round_half_up
from addcom.core.words import checked_text, listed


def dispute(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    expiry.catch_up(claim_id)
    with guard.acting("dispute", user, claim_id, reason, version) as act:
        claim, adjustment = act.claim, act.claim.adjustments.last()
        if act.state_before == State.WAIVED:
            hierarchy.require_unheld(claim.participant_id, claim.spans.runs_by_unit())
            days = hierarchy.days_in({claim.condition: list(claim.spans.all())})
            hierarchy.require_free_days(claim.participant_id, days, claim)
            claim.spans.update(held=True)
            stored_rows.recount_unit_days(claim.spans.unit_days())
        claim.disputes.create(
            against=act.state_before, adjustment=adjustment, grounds=act.reason, filed_at=act.now
        )
        was = f"adjusted to {peso(adjustment.after)}" if adjustment else State(act.state_before).label.lower()
        act.text = f"Disputed. The claim was {was}."
    return act.claim


def awarded(claim: Claim) -> Decimal:
    return sum(claim.awards.values_list("amount", flat=True), ZERO)


def draft_awards(claim: Claim, kind: str, total: Decimal) -> list[Award]:
    """Make the unsaved awards that bring the claim's whole amount to `total`."""
    if not (total.is_finite() and 0 <= total <= MAX_MONEY and total == round_half_up(total, 2)):
        raise Invalid(f"The award must be from 0 to {peso(MAX_MONEY)}, in whole centavos.")
    if total == (before := awarded(claim)):
        instead = " Record a dismissal." if kind == Award.Kind.RULING else ""
        raise Invalid(f"That would change nothing: {peso(before)} stands approved.{instead}")
    held = claim.spans.filter(held=True)
    intervals = held.filter(status=Span.Status.CONFIRMED).runs_by_unit() or held.runs_by_unit()
    return awards.drafts(claim, kind, awards.spread(claim, total - before), intervals, receipts.received_at())


def _data_now(claim: Claim) -> tuple[Result, Written | None] | None:
    """Calculate an approved claim on the data that a ruling has before it, and write the worksheet."""
    result = revisions.revise(claim).now if revisions.is_calculated(claim) else None
    return (result, calculate.write_sheet(claim, result)) if result and result.amount is not None else None


def _freeze(claim: Claim, data: tuple[Result, Written | None] | None) -> Valuation | None:
    """Keep that data with the award, so that an adjustment counts only what changes later."""
    if data is None:
        return revisions.last_valuation(claim) if revisions.is_calculated(claim) else None
    valuation = calculate.new_valuation(claim, *data)
    valuation.save()
    revisions.clear_mark(claim)
    return valuation


def _set_amount(claim: Claim, found: list[Award], valuation: Valuation | None) -> str:
    before = awarded(claim)
    awards.store(found, valuation)
    claim.amount = awarded(claim)
    if claim.billed_state and claim.amount > before:
        claim.billed_state = State.BILLING
    change = f", which {'adds' if claim.amount > before else 'takes off'} {peso(abs(claim.amount - before))}"
    return f"{peso(claim.amount)}{change if before else ''}"


def _finish(claim: Claim, act: guard.Act, approvers: list[str], found: list[Award], title: str) -> Claim:
    """Hand the saved claim back to billing, and issue the notice."""
    if claim.billed_state:
        claim = awards.record_billing_state(claim.pk, claim.billed_state)
    billing = awards.tell_billing(claim, found)
    claim_notices.notify_ruling(claim, title, approvers, act.text, act.reason, billing)
    return Claim.objects.get(pk=claim.pk)


def rule(
    user: User,
    claim_id: int,
    ruling: str,
    award: Decimal | None = None,
    copy: UploadedFile | None = None,
    version: int | None = None,
) -> Claim:
    """Record the outcome: the whole amount that the ruling awards, or None for a dismissal."""
    require(user, Role.STAFF)
    now = receipts.received_at()
    ruling = checked_text(ruling, needed="Give a reason: say what the ruling is.")
    accepted = uploads.accept(copy, "documents") if copy else None
    new_data.follow_for(Claim.objects.get(pk=claim_id))
    seen = Claim.objects.get(pk=claim_id)
    data = _data_now(seen) if award is not None else None
    with writing():
        with guard.lock_claim(claim_id, user, Role.STAFF, version=version, quiet=True) as claim:
            guard.require_unchanged(claim, seen)
            name = "award" if award is not None else "uphold_approval" if claim.awards.exists() else "dismiss"
            guard.require_open(name, claim, user, now)
            record, approvers, found = claim.dispute_record, [user.username], []
            if accepted:
                record.ruling_name, record.ruling_file = accepted[0], accepted[1].record()
                record.save()
            if award is not None:
                found = draft_awards(claim, Award.Kind.RULING, award)
                if record.ruling_file is None:
                    raise Invalid("An award needs a copy of the ruling. Attach it.")
                this = FirstApproval(name, user.username, ruling, award, record.ruling_file.sha256)
                if not (approvers := two_people.approvers(claim, user, this)):
                    return claim
            with guard.performing(name, claim, user, ruling, now) as act:
                record.ruled_at, record.ruling = now, ruling
                record.save()
                if found:
                    claim.approvers = claim.approvers or approvers
                    amount = _set_amount(claim, found, _freeze(claim, data))
                    act.text = f"The ruling awards {amount}. Recorded by {listed(approvers)}."
                else:
                    stands = " The approval stands." if name == "uphold_approval" else ""
                    act.text = f"The dispute is dismissed.{stands}"
        return _finish(claim, act, approvers, found, "Notice of ruling")


def correct_award(
    user: User, claim_id: int, reason: str, total: Decimal, version: int | None = None
) -> Claim:
    """Correct, up or down, an award that was recorded wrongly. `total` is the claim's whole amount."""
    require(user, Role.STAFF)
    now, reason = receipts.received_at(), checked_text(reason, needed="Give a reason.")
    with writing():
        with guard.lock_claim(claim_id, user, Role.STAFF, version=version, quiet=True) as claim:
            guard.require_open("correct_award", claim, user, now)
            found = draft_awards(claim, Award.Kind.CORRECTION, total)
            this = FirstApproval("correct_award", user.username, reason, total, fingerprint(claim.amount))
            if not (approvers := two_people.approvers(claim, user, this)):
                return claim
            with guard.performing("correct_award", claim, user, reason, now) as act:
                act.text = (
                    f"The award is corrected to {_set_amount(claim, found, None)}, by {listed(approvers)}."
                )
                claim.mark_stale()
        return _finish(claim, act, approvers, found, "Notice of correction")
