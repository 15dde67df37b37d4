"""A version of a cost statement as the fuel report of BSM 10.2.2, ready to sign."""

from celery import shared_task

from addcom.claims.models import StatementVersion
from addcom.claims.services.costs import statement_breakdown
from addcom.core import files, jobs, pdf
from addcom.core.db import writing
from addcom.core.errors import Unavailable
from addcom.core.models import StoredFile
from addcom.market.rules.intervals import period_days


@shared_task(name="fuel_report", title="Print a fuel report")
def print_report(version_id: int) -> None:
    """Make the PDF, once. It has only what the claimant stated, so no later data outdates it."""
    unprinted = StatementVersion.objects.filter(pk=version_id, report=None)
    if version := unprinted.first():
        context = {
            "statement": version.statement,
            "version": version,
            "days": period_days(version.figures.period),
            "breakdown": statement_breakdown.as_stated(version.figures),
        }
        written = files.write("reports", pdf.render("pdf/fuel_report.html", context), ".pdf")
        with writing():
            unprinted.update(report=written.record())


def request(version: StatementVersion) -> StoredFile | None:
    """Give the PDF if it is made, and else have it made."""
    if version.report is None:
        if not pdf.available():
            raise Unavailable(pdf.INSTALL_PANGO)
        if failed := jobs.failure(print_report, version_id=version.pk):
            jobs.retry(failed)
            raise Unavailable(f"The report could not be made, and is being tried again. {failed.explanation}")
        print_report.delay_on_commit(version_id=version.pk)
    return version.report
