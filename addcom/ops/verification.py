"""The checks behind `verify`. Each yields a sentence for every fault that it finds."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from django.conf import settings
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import connection
from django.db.models import ForeignObjectRel

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry, User
from addcom.core import files, hooks
from addcom.core.db import snapshot
from addcom.core.errors import Refusal
from addcom.core.models import StoredFile
from addcom.ops import audit_guard, audit_hashes

BACKUP_ACTIONS = ["backup", "backup_failed"]


def require_a_site() -> None:
    """An empty site passes every check, and most likely means that the real one's settings are not loaded."""
    if AuditEntry._meta.db_table in connection.introspection.table_names():
        history = AuditEntry.objects.exclude(action__in=BACKUP_ACTIONS)
        if history.exists() or User.objects.exists() or StoredFile.objects.exists():
            return
    place = f"in {settings.HOME}" if connection.vendor == "sqlite" else "at DATABASE_URL"
    raise Refusal(
        f"The site {place} is empty: it has no user and no data, so nothing was done. "
        "If you meant another, load its settings first: ADDCOM_HOME and, on PostgreSQL, DATABASE_URL. "
        "Cron does not load them by itself."
    )


def audit_faults() -> Iterator[str]:
    for name in audit_guard.missing(connection):
        yield f"The trigger {name}, which guards the audit trail, is missing or switched off."
    noted = audit_hashes.noted()  # Read first: whatever it names was committed before the query below.
    previous = ""
    for entry in AuditEntry.objects.order_by("pk").iterator():
        name = f"Audit entry {entry.pk} ({entry.action} on {entry.subject})"
        first_hash = noted.pop(entry.pk, entry.hash)
        if audit.digest(entry, previous) != entry.hash:
            yield f"{name} has been changed, or the entry before it changed or removed."
        elif first_hash != entry.hash:
            yield f"{name} has been hashed again since it was written."
        previous = entry.hash
    if len(noted) == 1:
        yield f"Audit entry {min(noted)} has been removed."
    elif noted:
        yield f"{len(noted):,} audit entries have been removed, from number {min(noted)} to {max(noted)}."


def storage_fault() -> str:
    """Why no stored file can be read, if that is so. A folder that is only full can still be."""
    if not isinstance(default_storage, FileSystemStorage):
        return files.storage_fault()
    folder = default_storage.path("")
    if StoredFile.objects.exists() and not Path(folder).is_dir():
        return f"The folder of files, {folder}, does not exist. Check ADDCOM_HOME and ADDCOM_S3_BUCKET."
    return ""


def digest_in_storage(path: str) -> str | None:
    """The SHA-256 of what storage holds under that path, or None if it holds nothing."""
    digest = hashlib.sha256()
    try:
        with files.fetch(path) as stream:
            for block in stream.chunks():
                digest.update(block)
    except FileNotFoundError:
        return None
    return digest.hexdigest()


def file_fault(stored: StoredFile) -> str:
    try:
        digest = digest_in_storage(stored.path)
    except Exception as error:  # Each kind of storage has errors of its own.
        return f"cannot be read ({files.cause(error)})"
    if digest is None:
        return "is missing"
    return "" if digest == stored.sha256 else "has been changed"


def users_of(stored: StoredFile) -> str:
    """The records that point at a file, such as "document 12"."""
    return ", ".join(
        f"{link.related_model._meta.verbose_name} {pk}"
        for link in StoredFile._meta.get_fields(include_hidden=True)
        if isinstance(link, ForeignObjectRel)
        for pk in link.related_model._base_manager.filter(**{link.field.name: stored}).values_list(
            "pk", flat=True
        )[:3]
    )


def file_faults() -> Iterator[str]:
    for stored in StoredFile.objects.order_by("pk"):
        fault = file_fault(stored)
        if fault and StoredFile.objects.filter(pk=stored.pk).exists():
            users = users_of(stored)
            owners = f" It belongs to {users}." if users else ""
            yield f"The file {stored.path} {fault}.{owners}"
            if fault.startswith("cannot be read") and storage_fault():
                yield "Storage has stopped answering, so the other files were not checked."
                return


def faults() -> Iterator[str]:
    yield from audit_faults()
    unreachable = storage_fault()
    if unreachable:
        yield f"{unreachable.rstrip('.')}. The files and the money were not checked."
        return
    yield from file_faults()
    with snapshot():  # So that sums are not taken halfway through someone's work.
        yield from hooks.VERIFY.collect()
