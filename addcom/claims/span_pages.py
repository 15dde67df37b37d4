"""How PostgreSQL lays out the spans, so that an act can change 20,000 of them within the write lock's limit.

A changed row needs no new index entries if its page has room for it and no indexed column has changed.
That makes the change about six times quicker.
"""

from django.db.backends.base.base import BaseDatabaseWrapper

FULL_PERCENT = 45


def leave_room(connection: BaseDatabaseWrapper) -> None:
    """It applies to the rows that are stored from now on."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"ALTER TABLE claims_span SET (fillfactor = {FULL_PERCENT})")
