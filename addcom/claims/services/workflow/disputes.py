"""Disputes of inaction, of an adverse outcome or of an approved amount (BSM 10.2.4)."""

from decimal import Decimal

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Award, Claim, Dispute, Span, State
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.entitlements import finding
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import hierarchy
from addcom.claims.services.workflow import decisions, guard, settlement
from addcom.core import clock, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.numbers import peso
from addcom.core.words import checked_text


def dispute(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    now = clock.now()

    def effect(claim: Claim) -> str:
        if Dispute.objects.filter(claim=claim).exists():
            raise Refusal(f"{claim} has been disputed once, and the ruling is final.")
        against = Claim.objects.get(pk=claim.pk).state
        if against == State.WAIVED:
            spans = list(claim.spans.all())
            hierarchy.require_free(claim.participant_id, spans)
            claim.spans.update(held=True)
            finding.recount(spans)
        Dispute.objects.create(claim=claim, against=against, grounds=checked_text(reason), filed_at=now)
        return f"Disputed. The claim was {State(against).label.lower()}."

    return expiry.act(claim_id, "dispute", user, effect, reason, version, now)


def _award(claim: Claim, total: Decimal, before: Decimal) -> str:
    if total <= before:
        raise Invalid(
            f"An award must be more than the {peso(before)} approved so far. Else record a dismissal."
        )
    held = list(claim.spans.filter(held=True))
    spans = [span for span in held if span.status == Span.Status.CONFIRMED] or held
    regions = decisions.regions_of(spans)
    Award.objects.create(
        claim=claim, kind=Award.Kind.RULING, amount=total - before, approved_at=clock.now(), regions=regions
    )
    claim.amount = total
    if claim.billed_state:
        claim.billed_state = State.BILLING
    return f"The ruling awards {peso(total)}" + (f", which adds {peso(total - before)}." if before else ".")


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
    accepted = uploads.accept(copy, "documents") if copy else None
    with writing():
        earlier = list(Award.objects.filter(claim_id=claim_id).values_list("amount", flat=True))

        def effect(claim: Claim) -> str:
            record = claim.dispute_record
            record.ruled_at, record.ruling = clock.now(), checked_text(ruling)
            if accepted:
                record.ruling_name, record.ruling_file = accepted[0], accepted[1].record()
            record.save()
            if total is None:
                text = "The dispute is dismissed." + (" The approval stands." if earlier else "")
            else:
                text = _award(claim, total, sum(earlier, Decimal(0)))
            claim_notices.notify_ruling(claim, user, text, record.ruling)
            return text

        name = "award" if total is not None else "uphold_approval" if earlier else "dismiss"
        claim = guard.transition(claim_id, name, user, effect, reason=ruling, version=version)
        return settlement.record_billing_state(claim_id, claim.billed_state) if claim.billed_state else claim
