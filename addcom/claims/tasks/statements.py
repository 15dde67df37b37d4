"""The jobs of cost statements."""

from addcom.claims.services.costs import fuel_report, statement_energy

__all__ = ["fuel_report", "statement_energy"]
