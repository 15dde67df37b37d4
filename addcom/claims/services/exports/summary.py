"""A claim as plain data, for the API and the dossier. Money and quantities are decimal strings."""

from decimal import Decimal
from fractions import Fraction

from addcom.accounts.models import User
from addcom.claims.models import Claim, Document, Span
from addcom.claims.rules.amount import DayAmount, UnitAmount, total_of
from addcom.claims.rules.costs import NO_COSTS
from addcom.claims.services.calculation import figures, valuing, working
from addcom.claims.services.costs import findings, serving
from addcom.claims.services.exports.shapes import (
    ClaimBrief,
    ClaimDetail,
    DayFacts,
    DocumentFacts,
    SpanFacts,
    UnitFacts,
)
from addcom.claims.services.filing import completeness
from addcom.claims.services.workflow import actions
from addcom.core.manila import stamp
from addcom.core.numbers import round_half_up

CALCULATION_FAILED = "The calculation failed. The Market Operator can see why, and try it again."


def _rate(rate: Fraction | None) -> str | None:
    return None if rate is None else f"{round_half_up(rate, 6):f}"


def _text(value: Decimal | None) -> str | None:
    return None if value is None else f"{value:f}"


def brief(claim: Claim) -> ClaimBrief:
    return {
        "id": claim.pk,
        "reference": claim.reference,
        "participant": claim.participant.code,
        "state": str(claim.state),
        "version": claim.version,
        "returned": claim.returned,
        "condition": claim.condition,
        "category": claim.category,
        "period": claim.period,
        "intervals": claim.intervals,
        "received_at": stamp(claim.received_at),
        "decided_at": stamp(claim.decided_at) if claim.decided_at else None,
        "documents_due": str(claim.documents_due),
        "decision_due": str(claim.decision_due) if claim.decision_due else None,
        "costs": claim.costs,
        "allowed_costs": claim.costs and {**claim.costs, **claim.lowered},
        "quantity_mwh": None if claim.quantity_is_stale else _text(claim.quantity_mwh),
        "amount": None if claim.stale else _text(claim.amount),
    }


def document(found: Document) -> DocumentFacts:
    return {
        "id": found.pk,
        "kind": found.kind,
        "name": found.name,
        "size": found.file.size,
        "sha256": found.file.sha256,
        "received_at": stamp(found.received_at),
        "late": found.late,
        "counts": not found.why_unused,
    }


def _day(day: DayAmount) -> DayFacts:
    return {
        "day": str(day.day),
        "intervals": day.intervals,
        "quantity_mwh": _text(day.acq),
        "rate": _rate(day.rate),
        "earned": _text(day.earned),
        "set_off": f"{day.set_off:f}",
        "amount": _text(day.amount),
    }


def _unit(unit: str, own: UnitAmount | None) -> UnitFacts:
    """Under pooled totals, a unit that shares them with others has no amount of its own."""
    if own is None:
        return {
            "unit": unit,
            "quantity_mwh": None,
            "amount": None,
            "rate": None,
            "costs_from": None,
            "days": [],
        }
    days, alone = [day for day in own.days if day.unit == unit], len(own.units) == 1
    return {
        "unit": unit,
        "quantity_mwh": _text(own.acq if alone else total_of(day.acq for day in days)),
        "amount": _text(own.amount) if alone else None,
        "rate": _rate(own.rate),
        "costs_from": None if own.source == NO_COSTS else own.source,
        "days": [_day(day) for day in days],
    }


def units(claim: Claim) -> list[UnitFacts]:
    working = valuing.working_of(claim)
    counted = {unit: own for own in (working.units if working else []) for unit in own.units}
    found = []
    for unit in sorted(serving.units_of(claim)):
        facts = _unit(unit, counted.get(unit))
        waits = claim.spans.filter(unit=unit, status=Span.Status.UNCONFIRMED)
        if counted and unit not in counted and not waits.exists():  # All of it is struck or waived.
            facts["quantity_mwh"], facts["amount"] = "0.000000", "0.00"
        found.append(facts)
    return found


def full(claim: Claim, user: User) -> ClaimDetail:
    spans: list[SpanFacts] = [
        {
            "unit": span.unit,
            "first": span.first_end,
            "last": span.last_end,
            "status": span.status,
            "file_by": str(span.file_by) if span.file_by else None,
            "reason": span.reason,
        }
        for span in claim.spans.all()
    ]
    failure = figures.failure(claim)
    return {
        **brief(claim),
        "units": units(claim),
        "findings": [
            {"kind": found.kind, "text": found.text, "url": found.url}
            for found in findings.findings_for(claim, user)
        ],
        "deductions": [
            {"kind": found.kind, "id": found.id, "text": found.text, "reason": found.reason}
            for found in working.deductions(claim)
        ],
        "adjustments": [
            {
                "made_at": stamp(made.made_at),
                "before": f"{made.before:f}",
                "after": f"{made.after:f}",
                "reason": made.reason,
            }
            for made in claim.adjustments.all()
        ],
        "cost_statements": [
            {"id": version.statement_id, "version": version.number} for version in serving.versions_for(claim)
        ],
        "spans": spans,
        "documents": [document(found) for found in claim.documents.select_related("file")],
        "missing": claim.calculation.missing if claim.calculation and not claim.quantity_is_stale else [],
        "warnings": completeness.warnings(claim),
        "calculation_error": (failure if user.is_operator else CALCULATION_FAILED) if failure else None,
        "actions": list(actions.offered(claim, user)),
    }
