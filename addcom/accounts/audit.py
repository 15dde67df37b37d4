"""The append-only, hash-chained history of every act."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from django.apps import apps
from django.db import models

from addcom.accounts.models import AuditEntry, User
from addcom.core import clock
from addcom.core.db import writing


def subject_of(subject: models.Model | str) -> str:
    return subject if isinstance(subject, str) else f"{subject._meta.model_name}:{subject.pk}"


def subjects(names: Iterable[str]) -> dict[str, models.Model]:
    """The records that these subjects stand for, where they still exist."""
    wanted: dict[str, set[int]] = defaultdict(set)
    for name in names:
        kind, _, pk = name.partition(":")
        if pk.isdecimal():
            wanted[kind].add(int(pk))
    found = {}
    for model in apps.get_models():
        if model._meta.model_name in wanted:
            for record in model._default_manager.filter(pk__in=wanted[model._meta.model_name]):
                found[subject_of(record)] = record
    return found


def digest(entry: AuditEntry, previous: str) -> str:
    times = [moment.astimezone(UTC).isoformat() for moment in (entry.at, entry.recorded_at)]
    fields = [entry.actor, entry.subject, entry.action, entry.text, entry.reason, entry.data, entry.internal]
    return hashlib.sha256(json.dumps([previous, *times, *fields], sort_keys=True).encode()).hexdigest()


def draft(
    actor: User | None,
    subject: models.Model | str,
    action: str,
    text: str,
    *,
    reason: str = "",
    data: dict[str, Any] | None = None,
    internal: bool = False,
    at: datetime | None = None,
) -> AuditEntry:
    """An entry for `append`. `at` dates an outcome that the clock decided before it was recorded."""
    now = clock.now()
    return AuditEntry(
        at=at or now,
        recorded_at=now,
        actor=actor.username if actor else "",
        subject=subject_of(subject),
        action=action,
        text=text,
        reason=reason,
        data=json.loads(json.dumps(data or {}, default=str)),
        internal=internal,
    )


@writing()
def append(entries: list[AuditEntry]) -> None:
    """Chain and store entries, in this order."""
    previous = AuditEntry.objects.order_by("pk").values_list("hash", flat=True).last() or ""
    for entry in entries:
        entry.hash = digest(entry, previous)
        previous = entry.hash
    AuditEntry.objects.bulk_create(entries[:-1], batch_size=500)
    if entries:
        entries[-1].save()  # Its signal notes outside the database where the trail now ends.


def record(
    actor: User | None, subject: models.Model | str, action: str, text: str, **details: Any
) -> AuditEntry:
    """Append one entry. `details` are the options of `draft`."""
    entry = draft(actor, subject, action, text, **details)
    append([entry])
    return entry


def history(subject: models.Model | str, viewer: User) -> models.QuerySet[AuditEntry]:
    """The entries about a subject that the viewer is already allowed to see, oldest first."""
    entries = AuditEntry.objects.filter(subject=subject_of(subject)).order_by("pk")
    return entries if viewer.is_operator else entries.filter(internal=False)
