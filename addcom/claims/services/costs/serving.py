"""Moved to `statement_lookup`."""

from addcom.claims.services.costs.statement_lookup import *  # noqa: F403
