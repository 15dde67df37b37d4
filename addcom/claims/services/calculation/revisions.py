"""What today's data would make of a decided claim. Such a claim never changes by itself."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from django.db.models import QuerySet
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.models import AuditEntry
from addcom.claims.models import Award, Claim, Span, StatementVersion
from addcom.claims.models.claim import AWARDED
from addcom.claims.rules import costs, shares
from addcom.claims.rules.amount import ZERO, Working
from addcom.claims.rules.costs import POOLED, TOTALS, Basis
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.quantity import Terms
from addcom.claims.services.calculation import figures as claim_figures
from addcom.claims.services.calculation import valuing, worksheet
from addcom.claims.services.calculation.valuing import Valued
from addcom.claims.services.calculation.worksheet import Worksheet
from addcom.claims.services.costs import serving, totals
from addcom.claims.services.entitlements import finding
from addcom.claims.services.filing import claim_spans, hierarchy
from addcom.core import jobs
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.numbers import peso, round_half_up
from addcom.core.words import counted
from addcom.market.rules import runs


@dataclass(frozen=True)
class Lowering:
    """A cost lowered for cause: one unit's, or with no unit named, the whole claim's."""

    cost: str
    allowed: Decimal
    unit: str = ""


@dataclass(frozen=True)
class Revision:
    last: Working  # As it was last calculated.
    valued: Valued
    sheet: Worksheet
    terms: Terms
    spans: list[Span]  # Unsaved: those not struck or waived, as today's files confirm them or not.
    spans_changed: bool
    notes: list[str]

    @property
    def amount(self) -> Decimal:
        return self.valued.working.amount or ZERO


def _as_decided(claim: Claim) -> tuple[Basis, Working]:
    """The figures of the first decision. An adjustment starts from these, not from the one before it."""
    approval = claim.awards.filter(kind=Award.Kind.APPROVAL).select_related("valuation").first()
    first_adjustment = claim.adjustments.first()
    if approval and approval.valuation:
        return approval.valuation.basis, approval.valuation.working
    if first_adjustment:  # It was approved under stored format 1, and its costs were carried into this one.
        basis = first_adjustment.valuation.basis
        return replace(basis, cuts=[cut for cut in basis.cuts if cut.id > 0]), Working([])
    found = valuing.standing(claim)
    assert found is not None
    return found


def _costs_allowed(basis: Basis, working: Working) -> Basis:
    """Fix the pesos that the counted intervals were allowed, so that new metering cannot share them anew."""
    if not working.units:
        return basis
    fixed = [
        costs.Totals(
            own.unit,
            {unit: basis.counted[unit] for unit in own.units},
            {cost: round_half_up(value, 2) for cost, value in own.claimed.items()},
        )
        for own in working.units
        if own.source in (TOTALS, POOLED)
    ]
    held = {cut.id: round_half_up(cut.after, 2) for cut in working.cuts}
    cuts = [
        replace(cut, intervals=shares.common(cut.intervals, basis.counted), allowed=held[cut.id])
        for cut in basis.cuts
        if cut.id in held
    ]
    return replace(basis, unconfirmed={}, totals=fixed, cuts=cuts)


def _confirmed_today(claim: Claim, decided: Basis) -> list[Span]:
    """An interval that no file entitles any more counts for nothing. One of a higher condition stays."""
    old = list(claim.spans.filter(status__in=[Span.Status.CONFIRMED, Span.Status.UNCONFIRMED]))
    rows = finding.of_unit_days((span.unit, span.day) for span in old)
    entitled = shares.collect(
        (row.unit, run) for row in rows if row.participant_id == claim.participant_id for run in row.runs
    )
    if not claim.adjustments.exists():
        entitled = shares.common(entitled, decided.counted)
    found = []
    for span in old:
        confirmed = runs.intersect([span.run], entitled.get(span.unit, []))
        for status, pieces in (
            (Span.Status.CONFIRMED, confirmed),
            (Span.Status.UNCONFIRMED, runs.subtract([span.run], confirmed)),
        ):
            for first, last in pieces:
                piece = copy(span)
                piece.first, piece.last, piece.status = first, last, status
                found.append(piece)
    return found


def _for_cause(last: Basis, working: Working, basis: Basis, lowered: Sequence[Lowering]) -> list[costs.Cut]:
    """The cuts that adjustments make have ids below 0. A later one of the same costs replaces the earlier."""
    cuts = [cut for cut in last.cuts if cut.id < 0]
    for wanted in lowered:
        if wanted.cost not in COSTS:
            raise Invalid(f"The cost must be one of {', '.join(COSTS)}.")
        if wanted.unit and wanted.unit not in basis.counted:
            raise Invalid(f"The claim has no interval of {wanted.unit} that counts.")
        allowed = totals.checked(COSTS[wanted.cost], wanted.allowed)
        units = [own for own in working.units if not wanted.unit or wanted.unit in own.units]
        claimed = sum((own.claimed[wanted.cost] for own in units), Fraction(0))
        if allowed > claimed:
            raise Invalid(
                f"A cost cannot be raised: {peso(claimed)} was claimed for {COSTS[wanted.cost].lower()}."
            )
        intervals = {wanted.unit: basis.counted[wanted.unit]} if wanted.unit else basis.counted
        number = min((cut.id for cut in cuts), default=0) - 1
        cuts = [cut for cut in cuts if (cut.cost, cut.intervals) != (wanted.cost, intervals)]
        cuts.append(costs.Cut(number, wanted.cost, intervals, allowed, "Lowered for cause in an adjustment."))
    return cuts


def revise(claim: Claim, lowered: Sequence[Lowering] = ()) -> Revision:
    """Calculate a decided claim again, from today's data and the costs that were allowed."""
    standing = valuing.standing(claim)
    assert standing is not None
    last_basis, last = standing
    decided = _costs_allowed(*_as_decided(claim))
    spans = _confirmed_today(claim, decided)
    versions = StatementVersion.objects.in_bulk([found.version_id for found in decided.statements])
    basis = replace(
        decided,
        counted=valuing.intervals_of(spans, Span.Status.CONFIRMED),
        statements=[
            serving.costs_of(versions[found.version_id], also=found.cuts) for found in decided.statements
        ],
    )
    basis = replace(basis, cuts=[*basis.cuts, *_for_cause(last_basis, last, basis, lowered)])
    terms = claim_figures.terms_of(claim)
    sheet = worksheet.work_out(claim_figures.jobs_for(basis.counted, terms))
    notes = []
    if dropped := shares.size(shares.without(last_basis.counted, basis.counted)):
        notes.append(
            f"No file now confirms {counted(dropped, 'interval')}, which therefore count for nothing."
        )
    if regained := shares.size(shares.without(basis.counted, last_basis.counted)):
        notes.append(f"A file confirms {counted(regained, 'interval')} again.")
    for wanted in lowered:
        whose = f"{COSTS[wanted.cost]} of {wanted.unit}" if wanted.unit else COSTS[wanted.cost]
        notes.append(f"{whose} is lowered to {peso(wanted.allowed)}.")
    valued = valuing.value(claim, basis, sheet.days)
    return Revision(last, valued, sheet, terms, spans, bool(dropped or regained), notes)


def _changed_conditions(claim: Claim) -> list[str]:
    found = []
    for status in (Span.Status.CONFIRMED, Span.Status.UNCONFIRMED):
        wanted = hierarchy.runs_claimed_in(claim, claim.spans.filter(status=status))
        placed = hierarchy.resolve_hierarchy(claim.participant_id, wanted, claim.timely_at)
        for condition, spans in placed.items():
            other = [span for span in spans if span.status != status]
            if condition != claim.condition:
                found.append(f"{condition} would govern {claim_spans.describe_spans(spans)}.")
            elif other:
                found.append(
                    f"Of its {status} intervals, these would change: {claim_spans.describe_spans(other)}."
                )
    return found


def _mwh(quantity: Decimal | None) -> str:
    return "unknown" if quantity is None else f"{quantity:,} MWh"


def _changed_figures(claim: Claim) -> list[str]:
    frozen = claim.calculation
    if (
        frozen is None
        or not (frozen.counted or claim.adjustments.exists())
        or valuing.standing(claim) is None
    ):
        return []
    revision = revise(claim)
    found = []
    was = Decimal(frozen.acq) if frozen.acq else None
    if revision.sheet.counted and revision.sheet.acq != was:
        found.append(f"The quantity would be {_mwh(revision.sheet.acq)}, not {_mwh(was)}.")
    before = revision.last.amount if revision.last.units else ZERO
    if before is None:
        return found
    if revision.sheet.missing:
        return found + revision.sheet.missing
    if gap := revision.amount - before:
        way = "more" if gap > 0 else "less"
        found.append(
            f"The amount would be {peso(revision.amount)}, not {peso(before)}: {peso(abs(gap))} {way}."
        )
    return found


def compare(claim_id: int, figures: bool) -> None:
    """Tell staff, once, what new data would make of a decided claim, and lead them to the adjustment."""
    claim = Claim.objects.get(pk=claim_id)
    if claim.undecided:
        return
    differences = _changed_conditions(claim) + (_changed_figures(claim) if figures else [])
    if not differences:
        return
    text = " ".join(["New data differs from what was decided. The claim stands as it is.", *differences])
    adjustable = claim.state in AWARDED and claim.awards.filter(kind=Award.Kind.APPROVAL).exists()
    url = reverse("claim_adjust", args=[claim_id]) if adjustable else claim.get_absolute_url()
    with writing():
        told = AuditEntry.objects.filter(subject=audit.subject_of(claim), action__in=["difference", "adjust"])
        if told.order_by("pk").values_list("text", flat=True).last() != text:
            entry = audit.record(None, claim, "difference", text, internal=True)
            notices.notify(notices.staff(), f"entry:{entry.pk}", f"New data would change {claim}", text, url)


def queue_comparisons(claims: QuerySet[Claim]) -> None:
    """Of their figures too."""
    jobs.queue_each(
        compare, ({"claim_id": pk, "figures": True} for pk in claims.values_list("pk", flat=True))
    )
