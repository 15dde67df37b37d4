"""What a claim still lacks, and starting and stopping its decision clock."""

from datetime import datetime

from addcom.claims.models import Claim, Span
from addcom.claims.rules.evidence import DOCUMENT_KINDS, required_documents
from addcom.core.manila import long_date
from addcom.market import current
from addcom.market.rules.rulebook import Rulebook


def lacking(claim: Claim, book: Rulebook, *, codes: bool = False) -> list[str]:
    """What stands between the claim and its submission (BSM 10.2.2). `codes` adds the API's names."""
    there = {
        document.kind for document in claim.documents.all() if not (document.replaced_at or document.late)
    }
    needed = required_documents(claim.condition, claim.rules_day, book)
    missing = [DOCUMENT_KINDS[kind] + f" ({kind})" * codes for kind in needed if kind not in there]
    return missing + (["the costs"] if claim.costs is None else [])


def unconfirmed_warning(claim: Claim) -> str:
    count = sum(span.size for span in claim.spans.all() if span.status == Span.Status.UNCONFIRMED)
    if not (count and claim.undecided):
        return ""
    return (
        f"{count:,} of the intervals {'is' if count == 1 else 'are'} unconfirmed, and will count for nothing "
        "until a file confirms them. Once the claim is submitted, the decision clock may run out first."
    )


def start_review(claim: Claim, at: datetime) -> str:
    claim.submitted_at, claim.endorsement = at, None
    claim.decision_due = claim.deadline("decision", current.rulebook()).last_day
    return f"A decision is due by {long_date(claim.decision_due)}."


def stop_review(claim: Claim, text: str) -> str:
    claim.submitted_at = claim.decision_due = claim.endorsement = None
    return f"{text} Documents are due by {long_date(claim.documents_due)}."
