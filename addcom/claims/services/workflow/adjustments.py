"""Adjusting an approved claim when data is revised, or a cost proves false. A house reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.extension_points import ADJUSTMENT_PREVIEW
from addcom.claims.models import Award, Claim, Span
from addcom.claims.rules.amount import ZERO
from addcom.claims.rules.approvals import FirstApproval, Lowering
from addcom.claims.rules.unit_runs import Intervals
from addcom.claims.services import claim_notices, guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.filing import claim_spans, new_data
from addcom.claims.services.workflow import approval, awards, revisions, two_people
from addcom.claims.services.workflow.revisions import Revision
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.forms import fingerprint
from addcom.core.words import checked_text, listed
from addcom.market.rules import runs


@dataclass(frozen=True)
class Proposal:
    """What an adjustment would do. Nothing of it is stored."""

    revision: Revision
    awards: list[Award]
    before: Decimal
    after: Decimal

    @property
    def amounts(self) -> str:
        return calculate.describe_change(self.before, self.after)


def propose(user: User, claim: Claim, lowered: Sequence[Lowering] = ()) -> Proposal:
    now = receipts.received_at()
    guard.require_open("adjust", claim, user, now)
    revision = revisions.revise(claim, lowered)
    if revision.now.sheet.missing:
        raise Refusal(f"{claim} cannot be adjusted. {approval.name_gaps(revision.now.sheet.missing)}")
    if revision.now.amount is None:
        raise Refusal(
            f"{claim} cannot be adjusted. Its costs are unknown, or its figures too large to be real."
        )
    changes, after = revision.changes, revision.applied_to(claim.amount)
    if after != claim.amount + sum(changes.values()):  # A ruling had left less than the decrease.
        changes = awards.spread(claim, after - claim.amount) if claim.amount else {}
    found = awards.drafts(claim, Award.Kind.ADJUSTMENT, changes, revision.now.basis.counted, now)
    return Proposal(revision, found, claim.amount, after)


def effect_on_billing(claim: Claim, found: list[Award]) -> list[str]:
    return list(ADJUSTMENT_PREVIEW.collect(claim, found)) if found else []


def _confirm_spans(claim: Claim, counted: Intervals) -> None:
    """Give each span the status that the adjustment has counted it under."""
    old, new = [], []
    for span in claim.spans.filter(status__in=revisions.RECOUNTED):
        inside = runs.intersect([span.run], counted.get(span.unit, []))
        was_confirmed = span.status == Span.Status.CONFIRMED
        if inside == ([span.run] if was_confirmed else []):
            continue
        old.append(span)
        outside = Span.Status.NOT_CONFIRMED if was_confirmed else span.status
        for status, pieces in ((Span.Status.CONFIRMED, inside), (outside, runs.subtract([span.run], inside))):
            new += [span.piece(run, status) for run in pieces]
    if old:
        claim_spans.replace_spans(claim, old, new)


def adjust(
    user: User,
    claim_id: int,
    reason: str = "",
    version: int | None = None,
    lowered: Sequence[Lowering] | None = None,
) -> Claim:
    """Give one person's approval of an adjustment; the second carries it out.

    With `lowered` left out, the second agrees to whatever the first lowered.
    """
    require(user, Role.STAFF)
    now, reason = receipts.received_at(), checked_text(reason, needed="Give a reason.")
    new_data.follow_for(Claim.objects.get(pk=claim_id))
    seen = Claim.objects.get(pk=claim_id)
    if lowered is None:
        first = two_people.waiting(seen, "adjust")
        lowered = first.lowered if first else []
    proposal = propose(user, seen, lowered)
    result = proposal.revision.now
    written = calculate.write_sheet(seen, result)
    figures = fingerprint(proposal.before, result.basis, result.sheet.text)
    this = FirstApproval("adjust", user.username, reason, proposal.after, figures, lowered=list(lowered))
    with writing():
        with guard.lock_claim(claim_id, user, Role.STAFF, version=version, quiet=True) as claim:
            guard.require_unchanged(claim, seen)
            approval.require_data_followed(claim)
            if not (approvers := two_people.approvers(claim, user, this)):
                return claim
            with guard.performing("adjust", claim, user, reason, now) as act:
                _confirm_spans(claim, result.basis.counted)
                valuation = calculate.new_valuation(claim, result, written)
                valuation.save()
                calculate.adopt(claim, valuation, result)
                claim.amount, claim.quantity_mwh = proposal.after, claim.quantity_mwh or ZERO
                awards.store(proposal.awards, valuation)
                adjustment = claim.adjustments.create(
                    valuation=valuation,
                    made_at=now,
                    first_approver=approvers[0],
                    made_by=approvers[1],
                    reason=reason,
                    before=proposal.before,
                    after=proposal.after,
                    calculated_before=proposal.revision.then.amount or ZERO,
                )
                revisions.clear_mark(claim)
                act.text = " ".join(
                    [f"Adjusted by {listed(approvers)}.", proposal.amounts, *proposal.revision.notes]
                )
        billing = awards.tell_billing(claim, proposal.awards)
        claim_notices.notify_adjustment(claim, adjustment, proposal.revision.notes, billing)
    return Claim.objects.get(pk=claim_id)  # Billing may have changed its state.
