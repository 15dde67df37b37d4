"""Loading market data in tests. A refusal raises, and the jobs that a load queues have run."""

import tempfile
from pathlib import Path

from addcom.core import jobs
from addcom.core.errors import Invalid
from addcom.market.ingest import load_paths


def load(*paths, minutes=None, as_is=True):
    """Returns the imports. For a file that was already loaded, that is the earlier one.

    Made-up numbers need not be possible, so they are loaded as they are.
    """
    with jobs.inline():
        outcomes = load_paths(paths, minutes=minutes, as_is=as_is)
    if refusals := [outcome.message for outcome in outcomes if outcome.refused]:
        raise Invalid("\n".join(refusals))
    return [outcome.record for outcome in outcomes if outcome.record]


def load_csv(text, name="made-up.csv", minutes=None):
    """Load one file from text or bytes, and return its import."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(path, minutes=minutes)[0]
