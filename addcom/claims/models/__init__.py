from addcom.claims.models import findings, proof  # noqa: F401
from addcom.claims.models.claim import Claim, Span, State
from addcom.claims.models.discrepancy import Discrepancy
from addcom.claims.models.entitlement import Change, Entitlement
from addcom.claims.models.records import (
    Adjustment,
    Award,
    Calculation,
    ClaimNotice,
    Difference,
    Dispute,
    Document,
    Valuation,
)
from addcom.claims.models.statements import (
    CostStatement,
    StatementCut,
    StatementDocument,
    StatementInvoice,
    StatementVersion,
)

__all__ = [
    "Adjustment",
    "Award",
    "Calculation",
    "Change",
    "Claim",
    "ClaimNotice",
    "CostStatement",
    "Difference",
    "Discrepancy",
    "Dispute",
    "Document",
    "Entitlement",
    "Span",
    "State",
    "StatementCut",
    "StatementDocument",
    "StatementInvoice",
    "StatementVersion",
    "Valuation",
]
