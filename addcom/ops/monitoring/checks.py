"""What `check --deploy` tries besides Django's own checks: the services that the settings name."""

from django.core.checks import CheckMessage, Error, Warning
from django.db import Error as DatabaseError
from django.db import connection

from addcom.core import files
from addcom.core.logs import redact
from addcom.ops.monitoring import health


def services() -> list[CheckMessage]:
    found: list[CheckMessage] = []
    if fault := _postgresql_fault():
        found.append(Error(fault, id="addcom.E001"))
    if fault := files.storage_fault():
        found.append(Error(fault, id="addcom.E002"))
    if fault := health.redis_fault():
        found.append(Warning(fault, hint="Jobs wait until it does.", id="addcom.W003"))
    return found


def _postgresql_fault() -> str:
    """The tables need not exist yet."""
    if connection.vendor != "postgresql":
        return ""
    try:
        with connection.cursor() as cursor:
            cursor.execute("SHOW transaction_read_only")
            is_read_only = cursor.fetchone()[0] == "on"
    except DatabaseError as error:
        return f"The database at DATABASE_URL cannot be used: {redact(' '.join(str(error).split()))}"
    return "The database at DATABASE_URL is read-only." if is_read_only else ""
