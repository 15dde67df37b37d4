"""Jobs, outages, stored files and site options: what every app builds on."""

from datetime import timedelta
from textwrap import shorten
from typing import Any

from django.db import models

from addcom.core import clock
from addcom.core.manila import long_time


class Job(models.Model):
    """One run of a Celery task, from when it is queued."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    kind = models.CharField(max_length=60)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)  # Why its last try failed, for staff: it may name hosts and paths.
    explanation = models.TextField(blank=True, db_default="")  # The same, in words that anyone may read.
    created_at = models.DateTimeField(default=clock.now)
    retry_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["state", "kind"]), models.Index(fields=["kind", "created_at"])]

    @property
    def about(self) -> str:
        named = (f"{name.removesuffix('_id')} {value}" for name, value in self.arguments.items())
        return shorten(", ".join(named), 80, placeholder="…")

    @property
    def tone(self) -> str:
        return {"running": "info", "done": "good", "failed": "bad"}.get(self.state, "")


class Outage(models.Model):
    """A time during which acts could not be received or saved."""

    class Cause(models.TextChoices):
        SERVER = "server", "The web server was stopped, or could not reach the database"
        DATABASE = "database", "The database could not be written"
        BUSY = "busy", "Addcom was too busy to save"
        STORAGE = "storage", "Files could not be stored"
        REPORTED = "reported", "Recorded by an administrator"

    cause = models.CharField(max_length=10, choices=Cause)
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(db_index=True)  # While it lasts, when it was last seen.
    note = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"outage from {long_time(self.started_at)} to {long_time(self.ended_at)}"

    @property
    def length(self) -> timedelta:
        return self.ended_at - self.started_at


class StoredFile(models.Model):
    """A file that never changes. `verify` and `backup` cover exactly the files listed here."""

    path = models.CharField(max_length=200, unique=True)
    sha256 = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField()


class Option(models.Model):
    """A switch that an administrator sets for the whole site."""

    name = models.CharField(max_length=60, unique=True)
    value = models.JSONField(null=True)

    @classmethod
    def get(cls, name: str, default: Any = None) -> Any:
        option = cls.objects.filter(name=name).first()
        return default if option is None else option.value

    @classmethod
    def put(cls, name: str, value: Any) -> None:
        cls.objects.update_or_create(name=name, defaults={"value": value})
