"""Disputes of inaction, of an adverse outcome or of an approved amount (BSM 10.2.4)."""

from datetime import datetime
from decimal import Decimal

from django.core.files.uploadedfile import UploadedFile
from django.urls import reverse

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Award, Claim, Dispute, Span, State
from addcom.claims.services import guard
from addcom.claims.services.costs import totals
from addcom.claims.services.entitlements import recounting
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import hierarchy
from addcom.claims.services.workflow import awards, four_eyes, settlement
from addcom.claims.services.workflow.performers import performs
from addcom.core import receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.files import Written
from addcom.core.numbers import peso
from addcom.core.words import checked_text


def _already_disputed(claim: Claim, user: User, now: datetime) -> str:
    if claim.disputes.filter(adjustment=claim.adjustments.last()).exists():
        return f"{claim} has been disputed once, and the ruling is final."
    return ""


@performs("dispute", unless=_already_disputed)
def dispute(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    with guard.acting("dispute", user, claim_id, reason, version) as act:
        claim, adjustment = act.claim, act.claim.adjustments.last()
        if act.state_before == State.WAIVED:
            hierarchy.require_unheld(claim.participant_id, claim.spans.runs_by_unit())
            claim.spans.update(held=True)
            recounting.recount_unit_days(claim.spans.unit_days())
        claim.endorsement = None
        claim.disputes.create(
            against=act.state_before, adjustment=adjustment, grounds=act.reason, filed_at=act.now
        )
        was = f"adjusted to {peso(adjustment.after)}" if adjustment else State(act.state_before).label.lower()
        act.text = f"Disputed. The claim was {was}."
    return act.claim


def _keep_ruling(record: Dispute, ruling: str, copy: tuple[str, Written] | None) -> None:
    record.ruling = ruling
    if copy:
        record.ruling_name, record.ruling_file = copy[0], copy[1].record()


def _award(claim: Claim, total: Decimal, before: Decimal, now: datetime) -> str:
    held = claim.spans.filter(held=True)
    regions = awards.regions_in(
        held.filter(status=Span.Status.CONFIRMED).runs_by_unit() or held.runs_by_unit()
    )
    Award.objects.create(
        claim=claim, kind=Award.Kind.RULING, amount=total - before, approved_at=now, regions=regions
    )
    claim.amount = total
    if claim.billed_state:
        claim.billed_state = State.BILLING
    adds = f", which adds {peso(total - before)}" if before else ""
    return f"The ruling awards {peso(total)}{adds}."


def _check_award(record: Dispute, total: Decimal, before: Decimal, has_copy: bool) -> None:
    if total <= before:
        raise Invalid(
            f"An award must be more than the {peso(before)} approved so far. Else record a dismissal."
        )
    if not (has_copy or (record.ruling_file_id and record.proposed_award == total)):
        raise Invalid("An award needs a copy of the ruling. Attach it.")


def _propose(
    user: User,
    claim_id: int,
    total: Decimal,
    ruling: str,
    copy: tuple[str, Written] | None,
    version: int | None,
) -> Claim:
    with guard.lock_claim(claim_id, user, Role.STAFF, version=version) as claim:
        record = claim.dispute_record
        first = record.proposed_by if record.proposed_award == total else ""
        url = reverse("claim_ruling", args=[claim.pk])
        four_eyes.ask_for_second(claim, user, first, f"a ruling's award of {peso(total)}", ruling, url)
        record.proposed_award, record.proposed_by = total, user.username
        _keep_ruling(record, ruling, copy)
        record.save()
    return claim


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
    total = None if award is None else totals.checked("The award", award)
    ruling = checked_text(ruling, needed="Give a reason: say what the ruling is.")
    accepted = uploads.accept(copy, "documents") if copy else None
    guard.warm_up()
    with writing():
        claim = Claim.objects.get(pk=claim_id)
        earlier = list(claim.awards.values_list("amount", flat=True))
        before = sum(earlier, Decimal(0))
        dismissal = "uphold_approval" if earlier else "dismiss"
        name = dismissal if total is None else "award"
        guard.require_open(name, claim, user, receipts.received_at())
        if why := four_eyes.recorded_it(claim, user):
            raise Refusal(why)
        record = claim.dispute_record
        first = record.proposed_by if total is not None and record.proposed_award == total else ""
        if total is not None:
            _check_award(record, total, before, has_copy=accepted is not None)
            if four_eyes.needs_two(total) and first in ("", user.username):
                return _propose(user, claim_id, total, ruling, accepted, version)
        with guard.acting(name, user, claim_id, ruling, version) as act:
            record.ruled_at, record.proposed_award, record.proposed_by = act.now, None, first
            _keep_ruling(record, ruling, accepted)
            record.save()
            if total is not None:
                act.text = _award(act.claim, total, before, act.now)
            else:
                act.text = "The dispute is dismissed." + (" The approval stands." if earlier else "")
            claim_notices.notify_ruling(act.claim, user, act.text, ruling)
        if act.claim.billed_state:
            return settlement.record_billing_state(claim_id, act.claim.billed_state)
        return act.claim
