"""The background jobs of forecast accuracy."""

from addcom.compliance.services.reports import issuing, revisions
from addcom.compliance.services.scoring import results
from addcom.core.jobs import job

job("score", "Score forecasts", bulk=True)(results.fresh)
job("accuracy_report", "Prepare an accuracy report", bulk=True)(issuing.fill)
job("accuracy_files", "Print an accuracy report", bulk=True)(issuing.print_files)
job("accuracy_changes", "Compare issued accuracy reports with the data", bulk=True)(revisions.compare_issued)
