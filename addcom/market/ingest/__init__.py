"""From files to the store. docs/files.md says what is read, and how."""

from addcom.market.ingest.loading import load_paths, load_rows, withdraw
from addcom.market.ingest.outcomes import Outcome

__all__ = ["Outcome", "load_paths", "load_rows", "withdraw"]
