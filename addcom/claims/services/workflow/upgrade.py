"""Asking for a cost statement from the undecided claims that an earlier release stored with totals."""

from celery import shared_task
from django.db.models import QuerySet

from addcom.claims.models import Claim, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import guard
from addcom.claims.services.filing import completeness
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.market import current

WHY = "Costs are no longer given as totals, or cut on a claim. Those of this claim stay in its history."


def waiting() -> QuerySet[Claim]:
    """Find the claims to ask. One whose decision period has ended is deemed disapproved as it stood."""
    claims = Claim.objects.filter(had_totals=True, state__in=UNDECIDED)
    return claims.exclude(state=State.UNDER_REVIEW, due__lt=clock.today())


@shared_task(name="ask_for_statements", title="Ask for cost statements in place of totals")
def ask_for_statements() -> None:
    """Give each such claim the time that the operator's delay gives, and return one that is under review."""
    for claim_id in waiting().values_list("pk", flat=True):
        with guard.lock_claim(claim_id, None) as claim:
            if not claim.had_totals:
                continue
            claim.had_totals = False
            claim.mark_stale()
            lacking = completeness.lacking(claim, current.rulebook())
            if not lacking:
                guard.tell_claimant(claim, None, "costs", f"{WHY} Its cost statements now give its costs.")
                continue
            completeness.extend_for_delay(claim)
            text = f"{WHY} It now lacks: {'; '.join(lacking)}."
            if claim.state == State.UNDER_REVIEW:
                with guard.performing("send_back", claim, None, "", clock.now()) as act:
                    act.text = completeness.stop_review(claim, text)
            else:
                due = f"Documents are due by {long_date(claim.documents_due)}."
                guard.tell_claimant(claim, None, "needs_statement", f"{text} {due}")
