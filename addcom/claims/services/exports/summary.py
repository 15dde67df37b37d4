"""A claim as plain data, for the API and the dossier. Money and quantities are decimal strings."""

from decimal import Decimal
from typing import Any

from addcom.accounts.models import User
from addcom.claims.models import Claim, Document
from addcom.claims.services.filing import completeness
from addcom.claims.services.workflow import actions
from addcom.core.manila import stamp
from addcom.market.rules.intervals import end_time


def _text(value: Decimal | None) -> str | None:
    return None if value is None else f"{value:f}"


def brief(claim: Claim) -> dict[str, Any]:
    return {
        "id": claim.pk,
        "reference": claim.reference,
        "participant": claim.participant.code,
        "state": str(claim.state),
        "version": claim.version,
        "condition": claim.condition,
        "category": claim.category,
        "period": claim.period,
        "intervals": claim.intervals,
        "received_at": stamp(claim.received_at),
        "decided_at": claim.decided_at and stamp(claim.decided_at),
        "documents_due": str(claim.documents_due),
        "decision_due": claim.decision_due and str(claim.decision_due),
        "costs": claim.costs,
        "allowed_costs": claim.costs and {**claim.costs, **claim.lowered},
        "quantity_mwh": None if claim.stale else _text(claim.quantity_mwh),
        "amount": None if claim.stale else _text(claim.amount),
    }


def document(found: Document) -> dict[str, Any]:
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


def full(claim: Claim, user: User) -> dict[str, Any]:
    spans = [
        {
            "unit": span.unit,
            "first": stamp(end_time(span.first)),
            "last": stamp(end_time(span.last)),
            "status": span.status,
            "file_by": span.file_by and str(span.file_by),
            "reason": span.reason,
        }
        for span in claim.spans.all()
    ]
    return {
        **brief(claim),
        "spans": spans,
        "documents": [document(found) for found in claim.documents.select_related("file")],
        "missing": claim.calculation.missing if claim.calculation and not claim.stale else [],
        "warnings": list(filter(None, [completeness.unconfirmed_warning(claim)])),
        "actions": list(actions.offered(claim, user)),
    }
