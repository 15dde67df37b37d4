"""The documents deadline if a business day is a calendar day, as the resolution's own summary has it."""

from dataclasses import replace
from datetime import date

from addcom.claims.models import Claim
from addcom.market.rules.rulebook import Rulebook


def stricter_documents_date(claim: Claim, book: Rulebook) -> date | None:
    """Count the stricter date, if it is earlier than the one that binds. It is shown, never enforced."""
    stricter = replace(book, changes=[*book.changes, ("business_days", claim.rules_day, "calendar")])
    last_day = claim.deadline("documents", stricter).last_day
    return last_day if last_day < claim.documents_due else None
