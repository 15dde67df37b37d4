"""The background jobs of forecast accuracy."""

from addcom.compliance.services import results
from addcom.core.jobs import job

job("score")(results.fresh)
