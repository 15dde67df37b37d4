"""The interval store: immutable Parquet segments, a catalogue of imports, and DuckDB to read them."""

from addcom.market.store.catalogue import cached, days
from addcom.market.store.reader import Reader, reading

__all__ = ["Reader", "cached", "days", "reading"]
