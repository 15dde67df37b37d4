"""What `check --deploy` tries besides Django's own checks: the services that the settings name."""

import uuid

from django.core.checks import CheckMessage, Error, Warning
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import Error as DatabaseError
from django.db import connection

from addcom.core import files
from addcom.core.logs import redact
from addcom.ops.monitoring import health


def services() -> list[CheckMessage]:
    found: list[CheckMessage] = []
    if fault := _postgresql_fault():
        found.append(Error(fault, id="addcom.E001"))
    if fault := files.storage_fault() or _storing_fault():
        found.append(Error(fault, id="addcom.E002"))
    if fault := health.redis_fault():
        found.append(Warning(fault, hint="Jobs wait until it does.", id="addcom.W003"))
    return found


def _storing_fault() -> str:
    """Store, fetch and remove one small file, as keys may allow one of these and not another."""
    content = uuid.uuid4().bytes * 100
    try:
        name = default_storage.save(f"check-{uuid.uuid4().hex}", ContentFile(content))
        with files.fetch(name) as file:
            fetched = file.read()
        default_storage.delete(name)
    except Exception as error:  # Each kind of storage has errors of its own.
        return f"A file could not be stored, fetched and removed: {redact(str(error.__cause__ or error))}"
    return "" if fetched == content else "The storage gave back other bytes than it was given."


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
