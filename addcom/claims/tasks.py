"""The background jobs of claims."""

from datetime import timedelta

from addcom.claims.services import calculation, papers, refresh, reminders
from addcom.core import hooks, pdf
from addcom.core.jobs import job

job("resolve")(refresh.refresh)
job("calculate")(calculation.calculate)
job("remind", every=timedelta(minutes=15))(reminders.remind)


@job("sweep", every=timedelta(minutes=1))
def sweep() -> list[str]:
    """Record every app's deadlines that have passed."""
    return list(hooks.collect("sweep"))


@job("compare")
def compare(claims: list[tuple[int, bool]]) -> None:
    for claim_id, figures in claims:
        calculation.compare(claim_id, figures)


@job("paper")
def print_paper(paper_id: int) -> None:
    if pdf.available():  # Else it is printed when first downloaded, once Pango is there.
        papers.printed(paper_id)
