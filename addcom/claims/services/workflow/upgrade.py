"""Asking the undecided claims of an earlier release for what they now lack.

That is a cost statement in place of totals, each plant's own documents, or a report of the present figures.
"""

from celery import shared_task
from django.db.models import QuerySet

from addcom.accounts import audit
from addcom.claims.models import Claim, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import guard
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import completeness
from addcom.core import clock
from addcom.core.manila import long_date

WHY = (
    "Costs now come from each plant's cost statement and documents alone. Any totals, and cuts or set-offs "
    "on the claim itself, stay in its history."
)


def waiting() -> QuerySet[Claim]:
    """Find the claims to ask. One whose decision period has ended is deemed disapproved as it stood."""
    claims = Claim.objects.filter(awaits_upgrade=True, state__in=UNDECIDED)
    return claims.exclude(state=State.UNDER_REVIEW, due__lt=clock.today())


@shared_task(name="ask_for_statements", title="Ask for cost statements in place of totals")
def ask_for_statements() -> None:
    """Give each such claim the time that the operator's delay gives, and return one that is under review."""
    for claim_id in waiting().values_list("pk", flat=True):
        with guard.lock_claim(claim_id, None) as claim:
            if not claim.awaits_upgrade:
                continue
            claim.awaits_upgrade = False
            claim.mark_stale()
            if not (lacking := Support(claim).lacking):
                audit.record(None, claim, "costs", WHY)
                continue
            completeness.extend_for_delay(claim)
            text = f"{WHY} It now lacks: {'; '.join(lacking)}."
            if claim.state == State.UNDER_REVIEW:
                with guard.performing("send_back", claim, None, "", clock.now()) as act:
                    act.text = completeness.stop_review(claim, text)
            else:
                due = f"Documents are due by {long_date(claim.documents_due)}."
                guard.tell_claimant(claim, None, "needs_statement", f"{text} {due}")
