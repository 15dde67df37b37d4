"""The jobs that follow new data, calculate and print."""

from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, revisions
from addcom.claims.services.entitlements import new_data
from addcom.claims.services.exports import claim_notices
from addcom.core import jobs
from addcom.core.jobs import job

job("resolve", "Find entitlements", routes=False)(new_data.refresh)
job("calculate", "Calculate a claim", bulk=True)(figures.calculate)
job("queue_calculations", "Queue many claims to be calculated")(guard.queue_in_steps)
job("compare_claim", "Compare a decided claim with new data", bulk=True)(revisions.compare)
job("paper", "Print a claim's PDF", bulk=True)(claim_notices.print_paper)


@job("compare", "Find the decided claims to compare")
def compare(claims: list[tuple[int, bool]]) -> None:
    """A job for each, so that one that fails holds up no other."""
    for claim_id, with_figures in claims:
        jobs.queue(revisions.compare, claim_id=claim_id, figures=with_figures)
