"""The jobs that follow new data, calculate and print."""

from addcom.claims.services.calculation import figures
from addcom.claims.services.entitlements import new_data
from addcom.claims.services.exports import claim_notices
from addcom.core import pdf
from addcom.core.jobs import job

job("resolve", "Find entitlements")(new_data.refresh)
job("calculate", "Calculate a claim")(figures.calculate)


@job("compare", "Compare decided claims")
def compare(claims: list[tuple[int, bool]]) -> None:
    for claim_id, with_figures in claims:
        figures.compare(claim_id, with_figures)


@job("paper", "Print a claim's PDF")
def print_paper(paper_id: int) -> None:
    if pdf.available():  # Else it is printed when first downloaded, once Pango is there.
        claim_notices.printed(paper_id)
