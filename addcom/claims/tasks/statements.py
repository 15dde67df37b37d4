"""The jobs that keep cost statements up to date with the metering, and their claims with them."""

from addcom.claims.services.costs import document_links, fuel_report, statement_energy
from addcom.core.jobs import job

job("statement_energy", "Add up a cost statement's metering", bulk=True)(statement_energy.add_up_metering)
job("new_metering", "Bring cost statements up to date")(statement_energy.follow_new_metering)
job("link_documents", "Give claims their cost statement's documents")(document_links.update_in_steps)

__all__ = ["fuel_report"]
