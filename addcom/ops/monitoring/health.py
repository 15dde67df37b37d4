"""What is wrong with each service, in words for an administrator. Nothing means that it is well."""

import uuid
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core import checks
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import Error, connection
from django.db.models import F

from addcom.core import clock, db, files, outages
from addcom.core.errors import Busy
from addcom.core.logs import redact
from addcom.core.models import Option, Outage

STUCK_AFTER = timedelta(seconds=30)


@dataclass(frozen=True)
class Service:
    name: str
    label: str
    fault: str
    meanwhile: str  # What users meet while it is out.


def database_fault() -> str:
    """Try a write that changes no row and waits for no writer. Anyone may read what this returns."""
    try:
        Option.objects.exists()
    except Error:
        return "the database is unreachable"
    try:
        with db.session(0), db.writing() if connection.vendor == "sqlite" else nullcontext():
            Option.objects.filter(pk=-1).update(name=F("name"))
    except Busy:
        pass
    except Error:
        return "the database cannot be written"
    now = clock.now()
    for outage in outages.unstored():
        stops_filing = outage.cause in (Outage.Cause.BUSY, Outage.Cause.DATABASE)
        if stops_filing and outage.length > STUCK_AFTER and now - outage.ended_at < STUCK_AFTER:
            return "the database has taken no write for half a minute"
    return ""


def redis_fault() -> str:
    if not settings.REDIS_URL:
        return ""
    import redis

    try:
        with redis.from_url(settings.REDIS_URL, socket_connect_timeout=2, socket_timeout=2) as client:
            client.ping()
    except redis.RedisError as error:
        return f"Redis does not answer at REDIS_URL: {redact(str(error))}"
    return ""


def services() -> list[Service]:
    database = database_fault()
    found = [
        Service(
            "database", "Database", database and f"{database.capitalize()}.", "Nothing can be filed or saved."
        ),
        Service(
            "storage",
            "File storage",
            files.storage_fault(),
            "Claims can be filed, but files cannot be sent or fetched, and calculations wait.",
        ),
    ]
    if settings.REDIS_URL:
        found.append(Service("redis", "Redis", redis_fault(), "The site works, but jobs wait."))
    return found


def check_services(**options: Any) -> list[checks.CheckMessage]:
    """Try the services that the settings name, for `check --deploy`."""
    found: list[checks.CheckMessage] = []
    if fault := _postgresql_fault():
        found.append(checks.Error(fault, id="addcom.E001"))
    if fault := files.storage_fault() or _storing_fault():
        found.append(checks.Error(fault, id="addcom.E002"))
    if fault := redis_fault():
        found.append(checks.Warning(fault, hint="Jobs wait until it does.", id="addcom.W003"))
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
    except Error as error:
        return f"The database at DATABASE_URL cannot be used: {redact(' '.join(str(error).split()))}"
    return "The database at DATABASE_URL is read-only." if is_read_only else ""
