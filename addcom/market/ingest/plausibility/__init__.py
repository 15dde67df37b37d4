"""Whether values can be true, given what else is known. docs/files.md lists the checks."""

from addcom.market.ingest.plausibility.examining import doubts_about, doubts_in_view
from addcom.market.rules.reach import impossible_forecast

__all__ = ["doubts_about", "doubts_in_view", "impossible_forecast"]
