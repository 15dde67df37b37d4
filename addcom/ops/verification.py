"""The checks behind `verify`. Each yields a sentence for every fault that it finds."""

import hashlib
from collections.abc import Iterator

from django.core.files.storage import default_storage
from django.db import connection
from django.db.models import ForeignObjectRel

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry
from addcom.core import files, hooks
from addcom.core.db import snapshot
from addcom.core.models import StoredFile
from addcom.ops import audit_guard, audit_hashes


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


def file_fault(stored: StoredFile) -> str:
    try:
        with default_storage.open(stored.path, "rb") as stream:
            digest = hashlib.sha256()
            for block in stream.chunks():
                digest.update(block)
    except FileNotFoundError:
        return "is missing"
    except Exception as error:  # Each kind of storage has errors of its own.
        return f"cannot be read ({files.cause(error)})"
    return "" if digest.hexdigest() == stored.sha256 else "has been changed"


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
        if (fault := file_fault(stored)) and StoredFile.objects.filter(pk=stored.pk).exists():
            users = users_of(stored)
            yield f"The file {stored.path} {fault}." + (f" It belongs to {users}." if users else "")


def faults() -> Iterator[str]:
    yield from audit_faults()
    yield from file_faults()
    with snapshot():  # So that sums are not taken halfway through someone's work.
        yield from hooks.VERIFY.collect()
