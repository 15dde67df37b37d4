"""What today's data would make of a decided claim. Such a claim never changes by itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from celery import shared_task
from django.db.models import F, Q, QuerySet
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.models import Role, User
from addcom.claims.models import Award, Claim, Difference, Span, State, Valuation
from addcom.claims.models.claim import AWARDED, CAN_COUNT
from addcom.claims.models.records import versions_in
from addcom.claims.rules import amount, line_cuts, statement, statement_checks, unit_runs
from addcom.claims.rules.amount import ZERO, Basis, Breakdown, StatementCosts
from addcom.claims.rules.approvals import FROZEN_RATE, Lowering
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.services import guard
from addcom.claims.services.calculation import breakdown, calculate, worksheet
from addcom.claims.services.calculation.calculate import Result
from addcom.claims.services.costs import statement_lookup
from addcom.claims.services.filing import new_data
from addcom.core import clock
from addcom.core.errors import Invalid, Refusal
from addcom.core.numbers import peso
from addcom.core.words import checked_text, counted
from addcom.market.models import Import

RECOUNTED = (*CAN_COUNT, Span.Status.NOT_CONFIRMED)  # Revised data can confirm a closed span too.


@dataclass(frozen=True)
class Revision:
    """A claim on the data of its last decision, and on today's. Both are under today's rules."""

    then: Breakdown
    now: Result
    notes: list[str]

    @property
    def changes(self) -> dict[str, Decimal]:
        """By unit, for a revision that is complete."""
        found = {own.unit: -(own.amount or ZERO) for own in self.then.units}
        for own in self.now.breakdown.units:
            found[own.unit] = found.get(own.unit, ZERO) + (own.amount or ZERO)
        return {unit: change for unit, change in sorted(found.items()) if change}

    def applied_to(self, standing: Decimal) -> Decimal:
        return max(standing + sum(self.changes.values()), ZERO)


def is_calculated(claim: Claim) -> bool:
    """Say whether an approval, and not a ruling alone, gave the claim its amount."""
    return claim.awards.filter(kind=Award.Kind.APPROVAL).exists()


def last_valuation(claim: Claim) -> Valuation:
    """Return the valuation of the approval, or of the latest adjustment or ruling."""
    return claim.valuations.select_related("calculation__file").latest("made_at", "pk")


def _as_decided(claim: Claim, last: Valuation) -> Breakdown:
    """Price the data of the last decision again, so that no change of the rules shows as a difference."""
    rulings = claim.awards.filter(kind=Award.Kind.RULING, valuation=None, approved_at__gte=last.made_at)
    if ruling := rulings.order_by("pk").last():  # It froze nothing, so take the files that stood at the time.
        at = ruling.approved_at
        stood = Import.objects.filter(Q(withdrawn_at=None) | Q(withdrawn_at__gt=at), loaded_at__lte=at)
        then = calculate.work_out(claim, last.basis, list(stood.values_list("pk", flat=True)))
        if then.amount is not None:
            return then.breakdown
    return amount.work_out(worksheet.stored_days(last.calculation), last.breakdown.lost, last.basis)


def _lower_rate(costs: StatementCosts, wanted: Lowering) -> tuple[StatementCosts, str]:
    if wanted.line != FROZEN_RATE:
        raise Invalid(
            f"{wanted.unit} was decided without a cost statement, so only its `rate` can be lowered."
        )
    if not 0 <= wanted.allowed <= costs.rate:
        raise Invalid(f"The rate of {wanted.unit} cannot be raised above {breakdown.per_mwh(costs.rate)}.")
    lowered = replace(costs, allowed_rates={"fuel": Fraction(wanted.allowed)})
    return lowered, f"The rate of {wanted.unit} is lowered to {breakdown.per_mwh(lowered.rate)}."


def _lower(basis: Basis, wanted: Lowering) -> tuple[Basis, str]:
    """Lower a line for this claim alone. Such a cut has an id below 0, and lasts in later adjustments."""
    costs = basis.statement_of(wanted.unit)
    if costs is None:
        raise Invalid(f"The claim has no costs of {wanted.unit}.")
    if costs.version_id is None:
        lowered, note = _lower_rate(costs, wanted)
    else:
        version = versions_in(basis)[costs.version_id]
        lines = {line.key: line for line in statement.lines(version.figures)}
        if (line := lines.get(wanted.line)) is None:
            raise Invalid(f"Cost statement {version} has no such line.")
        statement_checks.check_line_amount(line, wanted.allowed)
        allowed = line_cuts.amounts_allowed(line_cuts.lowered(version.figures, costs.cuts, costs.loaded_mwh))
        if wanted.allowed > (most := allowed.get(line.key, line.amount)):
            raise Invalid(f"{line.label} cannot be raised above the {line.written(most)} allowed.")
        number = min([0, *(cut.id for cut in costs.cuts)]) - 1
        cut = LineCut(
            number, line.key, line.kind, line.amount, wanted.allowed, list(lines), "Lowered for cause."
        )
        lowered = statement_lookup.costs_with(version, [*costs.cuts, cut], costs.loaded_mwh)
        note = f"{line.label} is lowered to {line.written(wanted.allowed)}."
    return replace(basis, statements=[lowered if own is costs else own for own in basis.statements]), note


def _basis_today(claim: Claim, last: Basis) -> Basis:
    """Count what today's files confirm. An interval that was decided stays, under whatever condition."""
    entitled = calculate.entitled(claim, claim.intervals_in(*RECOUNTED))
    still_there = unit_runs.common(last.counted, unit_runs.union(*entitled.values()))
    versions = versions_in(last)
    return replace(
        last,
        counted=unit_runs.union(still_there, entitled.get(claim.condition, {})),
        statements=[
            statement_lookup.costs_of(versions[own.version_id], also=own.cuts) if own.version_id else own
            for own in last.statements
        ],
    )


def revise(claim: Claim, lowered: Sequence[Lowering] = ()) -> Revision:
    """Calculate an approved claim again, from today's data and the costs that were allowed."""
    last = last_valuation(claim)
    basis, notes = _basis_today(claim, last.basis), []
    if dropped := unit_runs.size(unit_runs.without(last.basis.counted, basis.counted)):
        notes.append(
            f"No file now confirms {counted(dropped, 'interval')}, which therefore count for nothing."
        )
    if gained := unit_runs.size(unit_runs.without(basis.counted, last.basis.counted)):
        notes.append(f"The files now confirm {counted(gained, 'more interval')}.")
    for wanted in lowered:
        basis, note = _lower(basis, wanted)
        notes.append(note)
    return Revision(_as_decided(claim, last), calculate.work_out(claim, basis), notes)


def _changed_conditions(claim: Claim) -> list[str]:
    entitled = calculate.entitled(claim, claim.intervals_in(*CAN_COUNT))
    return [
        f"{condition} would govern {counted(unit_runs.size(own), 'interval')}."
        for condition, own in entitled.items()
        if own and condition != claim.condition
    ]


def _difference(claim: Claim) -> Difference | None:
    sentences, after = _changed_conditions(claim), claim.amount
    if is_calculated(claim):
        revision = revise(claim)
        sentences += revision.notes
        was, quantity = amount.total_of(own.acq for own in revision.then.units), revision.now.sheet.acq
        if None not in (was, quantity) and was != quantity:
            sentences.append(f"The quantity would be {quantity:,} MWh, not {was:,} MWh.")
        if revision.now.amount is None:
            after = None
            sentences += revision.now.sheet.missing[:3] or ["Its amount could not be worked out."]
        elif revision.changes:
            after = revision.applied_to(claim.amount)
            sentences.append(f"The amount would be {peso(after)}, not {peso(claim.amount)}.")
    if not sentences:
        return None
    return Difference(claim=claim, text=" ".join(sentences), amount=after, found_at=clock.now())


def clear_mark(claim: Claim) -> None:
    Difference.objects.filter(claim=claim).delete()
    claim.held_from_billing = False


def _mark(claim: Claim, found: Difference | None) -> None:
    """Replace the locked claim's mark, and tell staff. An amount that cannot be checked is held too."""
    known = Difference.objects.filter(claim=claim).first()
    if (known and known.text) == (found and found.text):
        return
    clear_mark(claim)
    if found is None:
        audit.record(None, claim, "difference", "Today's data agrees with the decision again.", internal=True)
        return
    found.save()
    adjustable = is_calculated(claim)
    claim.held_from_billing = adjustable and (found.amount is None or found.amount < claim.amount)
    follows = "It is not billed further meanwhile." if claim.held_from_billing else "It stands as it is."
    text = f"New data differs from what was decided. {found.text} {follows}"
    entry = audit.record(None, claim, "difference", text, internal=True)
    url = (
        reverse("claim_adjust", args=[claim.pk])
        if adjustable and claim.state in AWARDED
        else claim.get_absolute_url()
    )
    notices.notify(notices.staff(), f"entry:{entry.pk}", f"New data would change {claim}", text, url)


def uncompared() -> QuerySet[Claim]:
    """Find the claims that billing collects, and whose data has changed since they were last compared."""
    return Claim.objects.filter(
        state__in=[*AWARDED, State.DISPUTED], compared_version__lt=F("inputs_version")
    )


@shared_task(name="compare_claim", title="Compare a decided claim with new data", bulk=True)
def compare(claim_id: int) -> None:
    """Mark a decided claim that today's data would change, or take the mark off."""
    while (
        not (seen := Claim.objects.get(pk=claim_id)).undecided and seen.compared_version < seen.inputs_version
    ):
        found = None if seen.state == State.WITHDRAWN else _difference(seen)
        with guard.lock_claim(claim_id, None, quiet=True) as claim:
            if (claim.version, claim.inputs_version) == (seen.version, seen.inputs_version):
                claim.compared_version = claim.inputs_version
                _mark(claim, found)


def compare_pending() -> None:
    """Bring every hold up to date. Billing calls this before it plans a period."""
    new_data.refresh()
    for claim_id in uncompared().values_list("pk", flat=True):
        compare(claim_id)


def keep(user: User, claim_id: int, reason: str) -> Claim:
    """Record why a marked claim is not adjusted, which lets its billing go on."""
    with guard.lock_claim(claim_id, user, Role.STAFF, quiet=True) as claim:
        mark = Difference.objects.filter(claim=claim, kept_by="").first()
        if mark is None:
            raise Refusal(f"{claim} has no difference from today's data that waits for an answer.")
        mark.kept_by, mark.kept_because = user.username, checked_text(reason, needed="Give a reason.")
        mark.save()
        claim.held_from_billing = False
        text = f"Left as decided, though today's data differs. {mark.text}"
        audit.record(user, claim, "keep", text, reason=mark.kept_because, internal=True)
    return claim
