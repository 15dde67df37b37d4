"""The job that sees a long filing through."""

from addcom.claims.services.filing import new_claims
from addcom.core.jobs import job

job("finish_filing", "Make the remaining claims of a filing")(new_claims.finish)
