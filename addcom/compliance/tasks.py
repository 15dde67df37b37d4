"""The tasks of forecast accuracy, gathered for a worker to find."""

from addcom.compliance.services.reports.issuing import fill, print_files
from addcom.compliance.services.reports.revisions import compare_issued
from addcom.compliance.services.scoring.results import fresh

__all__ = ["compare_issued", "fill", "fresh", "print_files"]
