"""Whether values can be true, given what else is known. docs/files.md lists the checks."""

from addcom.market.ingest.plausibility.examining import doubts_about
from addcom.market.rules.reach import impossible_forecast

__all__ = ["doubts_about", "impossible_forecast"]
