"""The job that sees a long filing through."""

from addcom.claims.services.filing import storing
from addcom.core.jobs import job

job("finish_filing", "Make the remaining claims of a filing")(storing.finish)
