"""Adjusting an approved claim when data is revised, or a cost proves false. A house reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.urls import reverse

from addcom.accounts.models import Role, User
from addcom.claims.extension_points import ADJUSTMENT_PREVIEW, CLAIM_ADJUSTED
from addcom.claims.models import Award, Change, Claim, Span, Valuation
from addcom.claims.models.stored import from_json, to_json
from addcom.claims.rules.amount import ZERO
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, revisions, valuing
from addcom.claims.services.calculation.revisions import Lowering, Revision
from addcom.claims.services.entitlements import new_data
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import claim_spans, span_changes
from addcom.claims.services.filing.span_changes import SpanChange
from addcom.claims.services.workflow import awards, decisions, four_eyes
from addcom.claims.services.workflow.performers import performs
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.files import Written
from addcom.core.numbers import peso, round_half_up
from addcom.core.words import checked_text


@dataclass(frozen=True)
class Proposal:
    """What an adjustment would do. Nothing of it is stored."""

    revision: Revision
    awards: list[Award]
    before: Decimal
    billing: list[str]  # What would follow for the customers and the claimant.

    @property
    def after(self) -> Decimal:
        return self.before + sum(award.amount for award in self.awards)

    @property
    def amounts(self) -> str:
        return valuing.describe_change(self.before, self.after)


@dataclass(frozen=True)
class Pending:
    """An adjustment that has had its first approval."""

    by: str
    reason: str
    lowered: list[Lowering]
    after: Decimal
    worksheet: str


def pending(claim: Claim) -> Pending | None:
    given = (claim.endorsement or {}).get("adjustment")
    return from_json(Pending, given) if given else None


def _why_not_adjustable(claim: Claim, user: User, now: datetime) -> str:
    if not claim.awards.filter(kind=Award.Kind.APPROVAL).exists():
        return f"The amount of {claim} was set by a ruling, not calculated, so it cannot be adjusted."
    return four_eyes.recorded_it(claim, user)


def _awards(claim: Claim, revision: Revision, now: datetime) -> list[Award]:
    """The difference for each unit from what was last calculated, so that a ruling's addition stays."""
    before = {own.unit: own.amount or ZERO for own in revision.last.units}
    after = {own.unit: own for own in revision.valued.working.units}
    found = []
    for unit in sorted(before.keys() | after.keys()):
        own = after.get(unit)
        difference = ((own.amount or ZERO) if own else ZERO) - before.get(unit, ZERO)
        if difference:
            counted = {name: revision.valued.basis.counted[name] for name in own.units} if own else {}
            found.append(
                Award(
                    claim=claim,
                    kind=Award.Kind.ADJUSTMENT,
                    unit=unit,
                    amount=difference,
                    approved_at=now,
                    regions=awards.regions_in(counted),
                    costs=round_half_up(own.allowed_total, 2) if own else ZERO,
                )
            )
    return found


def propose(user: User, claim: Claim, lowered: Sequence[Lowering] = ()) -> Proposal:
    now = receipts.received_at()
    guard.require_open("adjust", claim, user, now)
    revision = revisions.revise(claim, lowered)
    if revision.sheet.missing:
        raise Refusal(f"{claim} cannot be adjusted. {decisions.name_gaps(revision.sheet.missing)}")
    if revision.amount >= figures.LARGEST:
        raise Refusal(f"{claim} cannot be adjusted. Its figures are too large to be real. Check the files.")
    found = _awards(claim, revision, now)
    return Proposal(
        revision, found, claim.amount, list(ADJUSTMENT_PREVIEW.collect(claim, found)) if found else []
    )


@performs("adjust", unless=_why_not_adjustable)
def adjust(
    user: User,
    claim_id: int,
    reason: str = "",
    version: int | None = None,
    lowered: Sequence[Lowering] | None = None,
) -> Claim:
    """With `lowered` left out, a second approver agrees to whatever the first one lowered."""
    reason = checked_text(reason, needed="Give a reason.")
    while True:
        new_data.refresh()
        seen = Claim.objects.get(pk=claim_id)
        waiting = pending(seen)
        wanted = list(lowered) if lowered is not None else waiting.lowered if waiting else []
        proposal = propose(user, seen, wanted)
        written = figures.write_worksheet(proposal.revision.sheet)
        this = Pending(user.username, reason, wanted, proposal.after, written.sha256)
        agrees = waiting and (waiting.lowered, waiting.after, waiting.worksheet) == (
            wanted,
            this.after,
            this.worksheet,
        )
        first = waiting.by if waiting and agrees else ""
        valued = proposal.revision.valued.ready()
        grounds = claim_notices.grounds_of(
            seen, (valued.basis, valued.working), proposal.revision.sheet.counted
        )
        change = _span_change(seen, proposal.revision)
        with writing():
            if not figures.still_current(seen) or Change.objects.exists():
                continue
            if four_eyes.needs_two(max(proposal.before, proposal.after)) and first in ("", user.username):
                with guard.lock_claim(claim_id, user, Role.STAFF, version=version) as claim:
                    what = f"an adjustment from {peso(proposal.before)} to {peso(proposal.after)}"
                    four_eyes.ask_for_second(
                        claim, user, first, what, reason, reverse("claim_adjust", args=[claim_id])
                    )
                    claim.endorsement = {"adjustment": to_json(Pending, this)}
                return claim
            with guard.acting("adjust", user, claim_id, reason, version) as act:
                valuation = _store(act.claim, proposal, change, written)
                adjustment = act.claim.adjustments.create(
                    valuation=valuation,
                    made_at=act.now,
                    made_by=user.username,
                    first_approver=first,
                    reason=reason,
                    before=proposal.before,
                    after=proposal.after,
                )
                act.text = " ".join(["Adjusted.", proposal.amounts, *proposal.revision.notes])
            billing = list(CLAIM_ADJUSTED.collect(act.claim, proposal.awards)) if proposal.awards else []
            claim = Claim.objects.get(pk=claim_id)  # Billing may have changed its state.
            claim_notices.notify_adjustment(claim, adjustment, proposal.revision.notes, billing, grounds)
            return claim


def _span_change(claim: Claim, revision: Revision) -> SpanChange | None:
    if not revision.spans_changed:
        return None
    old = list(claim.spans.filter(status__in=[Span.Status.CONFIRMED, Span.Status.UNCONFIRMED]))
    return span_changes.between(old, revision.spans)


def _store(claim: Claim, proposal: Proposal, change: SpanChange | None, written: Written) -> Valuation:
    revision = proposal.revision
    if change:
        claim_spans.change_spans(claim, change)
    claim.calculation = figures.record_calculation(claim, revision.sheet, revision.terms, written)
    valuing.store(claim, revision.valued)
    claim.quantity_mwh, claim.amount, claim.endorsement = revision.sheet.acq or ZERO, proposal.after, None
    for award in proposal.awards:
        award.claim, award.calculation, award.valuation = claim, claim.calculation, claim.valuation
    Award.objects.bulk_create(proposal.awards)
    awards.record_rates(claim, revision.valued.working)
    assert claim.valuation is not None
    return claim.valuation
