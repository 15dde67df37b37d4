"""Takes files into the store. docs/files.md says what is read, and how.

`checking` leads a file through: `header` tells its kind, `read_rows` or `read_with_duckdb` writes its
segment, `converting` gives that Addcom's measures and intervals, and `validation` may doubt it.
"""

from addcom.market.ingest.loading import load_paths, load_rows, withdraw
from addcom.market.ingest.outcomes import Outcome

__all__ = ["Outcome", "load_paths", "load_rows", "withdraw"]
