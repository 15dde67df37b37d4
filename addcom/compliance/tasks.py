"""The background jobs of forecast accuracy."""

from addcom.compliance.services.reports import issuing, revisions
from addcom.compliance.services.scoring import results
from addcom.core.jobs import job

job("score", "Score forecasts")(results.fresh)
job("accuracy_report", "Prepare an accuracy report")(issuing.fill)
job("accuracy_files", "Print an accuracy report")(issuing.print_files)
job("accuracy_changes", "Compare issued accuracy reports with the data")(revisions.compare_issued)
