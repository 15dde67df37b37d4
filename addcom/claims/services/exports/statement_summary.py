"""Moved to `rules.statement`."""

from addcom.claims.rules.statement import as_sent  # noqa: F401
