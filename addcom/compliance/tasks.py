"""The background jobs of forecast accuracy."""

from addcom.compliance.services import reports, results
from addcom.core.jobs import job

job("score")(results.fresh)
job("accuracy_report")(reports.fill)
job("accuracy_files")(reports.print_files)
