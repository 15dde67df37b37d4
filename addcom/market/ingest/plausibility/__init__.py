"""Whether values can be true, given what else is known. docs/files.md lists the checks."""

from addcom.market.ingest.plausibility.bounds import impossible_forecast
from addcom.market.ingest.plausibility.examining import doubts_about

__all__ = ["doubts_about", "impossible_forecast"]
