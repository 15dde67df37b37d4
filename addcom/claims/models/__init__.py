from addcom.claims.models.claim import Claim, Span, State
from addcom.claims.models.discrepancy import Discrepancy
from addcom.claims.models.entitlement import Change, Entitlement
from addcom.claims.models.records import Award, Calculation, ClaimNotice, Dispute, Document

__all__ = [
    "Award",
    "Calculation",
    "Change",
    "Claim",
    "Discrepancy",
    "Dispute",
    "Document",
    "Entitlement",
    "ClaimNotice",
    "Span",
    "State",
]
