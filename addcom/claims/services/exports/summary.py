"""A claim as the API and the dossier give it. Money and quantities are decimal strings."""

from decimal import Decimal
from fractions import Fraction

from pydantic import BaseModel

from addcom.accounts.models import User
from addcom.claims.models import Claim
from addcom.claims.models.claim import CAN_COUNT
from addcom.claims.rules.amount import UnitAmount
from addcom.claims.services import findings
from addcom.claims.services.calculation import breakdown, calculate
from addcom.claims.services.costs.support import Attached, Support
from addcom.claims.services.filing import completeness
from addcom.claims.services.workflow import actions, two_people
from addcom.core.manila import stamp
from addcom.core.numbers import round_half_up

CALCULATION_FAILED = "The calculation failed. The Market Operator can see why, and try it again."


class ClaimOut(BaseModel):
    id: int
    reference: str
    participant: str
    state: str
    version: int
    returned: bool
    condition: str
    category: str
    period: str
    intervals: int
    received_at: str
    decided_at: str | None
    documents_due: str
    decision_due: str | None
    costs: dict[str, str] | None
    allowed_costs: dict[str, str] | None
    quantity_mwh: str | None
    amount: str | None
    approvers: list[str]


class DayOut(BaseModel):
    day: str
    intervals: int
    quantity_mwh: str | None
    rate: str | None
    earned: str | None
    amount: str | None


class UnitOut(BaseModel):
    unit: str
    quantity_mwh: str | None = None
    amount: str | None = None
    rate: str | None = None
    days: list[DayOut] = []


class FindingOut(BaseModel):
    kind: str
    text: str


class DeductionOut(FindingOut):
    id: int
    reason: str


class AdjustmentOut(BaseModel):
    made_at: str
    before: str
    after: str
    reason: str


class StatementUsed(BaseModel):
    id: int
    version: int


class SpanOut(BaseModel):
    unit: str
    first: str
    last: str
    status: str
    file_by: str | None
    reason: str


class DocumentOut(BaseModel):
    id: int
    statement: int | None  # The cost statement whose document it is, or None for the claim's own.
    kind: str
    name: str
    size: int
    sha256: str
    received_at: str
    late: bool
    counts: bool


class ClaimDetail(ClaimOut):
    units: list[UnitOut]
    findings: list[FindingOut]
    first_approver: str | None
    deductions: list[DeductionOut]
    adjustments: list[AdjustmentOut]
    cost_statements: list[StatementUsed]
    spans: list[SpanOut]
    documents: list[DocumentOut]
    missing: list[str]
    warnings: list[str]
    calculation_error: str | None
    actions: list[str]


def text(value: Decimal | Fraction | None) -> str | None:
    """Write a figure in full, and a rate to 6 decimals."""
    return None if value is None else f"{round_half_up(value, 6) if isinstance(value, Fraction) else value:f}"


def brief(claim: Claim) -> ClaimOut:
    return ClaimOut(
        id=claim.pk,
        reference=claim.reference,
        participant=claim.participant.code,
        state=claim.state,
        version=claim.version,
        returned=claim.returned,
        condition=claim.condition,
        category=claim.category,
        period=claim.period,
        intervals=claim.intervals,
        received_at=stamp(claim.received_at),
        decided_at=stamp(claim.decided_at) if claim.decided_at else None,
        documents_due=str(claim.documents_due),
        decision_due=str(claim.decision_due) if claim.decision_due else None,
        costs=None if claim.stale else claim.costs,
        allowed_costs=None if claim.stale else claim.costs and {**claim.costs, **claim.lowered},
        quantity_mwh=None if claim.stale else text(claim.quantity_mwh),
        amount=None if claim.stale else text(claim.amount),
        approvers=claim.approvers,
    )


def document_id(found: Attached) -> int:
    """Number a claim's documents so that its own and its statements' never collide."""
    return found.document.pk + (10**9 if found.statement else 0)


def document(found: Attached) -> DocumentOut:
    return DocumentOut(
        id=document_id(found),
        statement=found.statement.pk if found.statement else None,
        kind=found.kind,
        name=found.name,
        size=found.file.size,
        sha256=found.file.sha256,
        received_at=stamp(found.received_at),
        late=found.why_unused == "Late",
        counts=not found.why_unused,
    )


def _unit(own: UnitAmount) -> UnitOut:
    days = [
        DayOut(
            day=str(day.day),
            intervals=day.intervals,
            quantity_mwh=text(day.acq),
            rate=text(day.rate),
            earned=text(day.earned),
            amount=text(day.amount),
        )
        for day in own.days
    ]
    return UnitOut(
        unit=own.unit, quantity_mwh=text(own.acq), amount=text(own.amount), rate=text(own.rate), days=days
    )


def units(support: Support) -> list[UnitOut]:
    """List every unit. One with nothing left that can count is worth 0; any other may not be known yet."""
    claim = support.claim
    counted = {own.unit: _unit(own) for own in claim.breakdown.units} if claim.breakdown else {}
    can_count = {span.unit for span in support.spans_in(*CAN_COUNT)}
    return [
        counted.get(unit)
        or (
            UnitOut(unit=unit)
            if unit in can_count
            else UnitOut(unit=unit, quantity_mwh="0.000000", amount="0.00")
        )
        for unit in sorted(support.units)
    ]


def full(claim: Claim, user: User) -> ClaimDetail:
    support = Support(claim)
    failure, checklist = calculate.failure(claim), findings.seen_by(support, user)
    first = two_people.waiting(claim) if user.is_operator else None
    return ClaimDetail(
        **dict(brief(claim)),
        units=units(support),
        findings=[FindingOut(kind=own.kind, text=own.text) for own in (checklist.open if checklist else [])],
        first_approver=first.by if first else None,
        deductions=[DeductionOut(**vars(own)) for own in breakdown.deductions(support)],
        adjustments=[
            AdjustmentOut(
                made_at=stamp(own.made_at),
                before=f"{own.before:f}",
                after=f"{own.after:f}",
                reason=own.reason,
            )
            for own in claim.adjustments.all()
        ],
        cost_statements=[StatementUsed(id=own.statement_id, version=own.number) for own in support.versions],
        spans=[
            SpanOut(
                unit=span.unit,
                first=span.first_end,
                last=span.last_end,
                status=span.status,
                file_by=str(span.file_by) if span.file_by else None,
                reason=span.reason,
            )
            for span in support.spans
        ],
        documents=[document(found) for found in support.documents],
        missing=claim.calculation.missing if claim.calculation and not claim.stale else [],
        warnings=completeness.warnings(support),
        calculation_error=(failure.error if user.is_operator else CALCULATION_FAILED) if failure else None,
        actions=actions.available(claim, user),
    )
