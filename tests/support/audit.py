"""Does what only the database's owner can: takes the audit trail's guard off for a moment."""

from contextlib import contextmanager

from django.db import connection

from addcom.ops import audit_guard


@contextmanager
def audit_guard_lifted():
    audit_guard.remove(connection)
    try:
        yield
    finally:
        audit_guard.install(connection)
