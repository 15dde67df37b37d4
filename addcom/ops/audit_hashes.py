"""A copy of each audit entry's hash, kept outside the database.

A chain alone cannot show that its end was cut off, or that it was hashed again after a change.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.utils.text import slugify

from addcom.accounts.models import AuditEntry


def path() -> Path:
    database = "sqlite" if connection.vendor == "sqlite" else slugify(connection.settings_dict["NAME"])
    return settings.HOME / f"audit-{database}.hashes"


def note(entry: AuditEntry) -> None:
    with suppress(OSError), path().open("a") as file:  # The act has been committed, and must stand.
        file.write(f"{entry.pk} {entry.hash}\n")


def on_save(instance: AuditEntry, **_: Any) -> None:
    transaction.on_commit(lambda: note(instance))


def noted() -> dict[int, str]:
    """Passes over a line that a full disk cut short."""
    text = path().read_text(errors="replace") if path().exists() else ""
    return {int(number): digest for number, digest in re.findall(r"^(\d+) ([0-9a-f]{64})$", text, re.M)}
