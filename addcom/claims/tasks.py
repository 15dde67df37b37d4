"""The background jobs of claims."""

from datetime import timedelta

from addcom.claims.services import calculation, papers, refresh, reminders
from addcom.core import hooks, pdf
from addcom.core.jobs import job

job("resolve", "Find entitlements")(refresh.refresh)
job("calculate", "Calculate a claim")(calculation.calculate)
job("remind", "Warn of deadlines", every=timedelta(minutes=15))(reminders.remind)


@job("sweep", "Record missed deadlines", every=timedelta(minutes=1))
def sweep() -> list[str]:
    """Record every app's deadlines that have passed."""
    return list(hooks.collect("sweep"))


@job("compare", "Compare decided claims")
def compare(claims: list[tuple[int, bool]]) -> None:
    for claim_id, figures in claims:
        calculation.compare(claim_id, figures)


@job("paper", "Print a claim's PDF")
def print_paper(paper_id: int) -> None:
    if pdf.available():  # Else it is printed when first downloaded, once Pango is there.
        papers.printed(paper_id)
