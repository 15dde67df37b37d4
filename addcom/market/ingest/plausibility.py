"""Names that their callers are about to leave."""

from typing import Any

from addcom.market.ingest.validation import stored_forecasts


def doubts_in_view(reader: Any, name: str, first: int, last: int) -> list[str]:
    return stored_forecasts(reader, first, last)
