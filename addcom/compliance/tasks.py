"""The background jobs of forecast accuracy."""

from addcom.compliance.services import reports, results
from addcom.core.jobs import job

job("score", "Score forecasts")(results.fresh)
job("accuracy_report", "Prepare an accuracy report")(reports.fill)
job("accuracy_files", "Print an accuracy report")(reports.print_files)
