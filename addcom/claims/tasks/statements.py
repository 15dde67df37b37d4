"""The jobs that keep cost statements up to date with the metering."""

from addcom.claims.services.costs import statement_energy
from addcom.core.jobs import job

job("statement_energy", "Add up a cost statement's metering", bulk=True)(statement_energy.add_up_metering)
job("new_metering", "Bring cost statements up to date")(statement_energy.follow_new_metering)
