"""Jobs, stored files and site options: what every app builds on."""

from textwrap import shorten
from typing import Any

from django.db import models

from addcom.core import clock


class Job(models.Model):
    """Background work. The row is the truth; the broker's message only wakes a worker."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    kind = models.CharField(max_length=60)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(default=clock.now)
    retry_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    followers = models.JSONField(default=list)  # The jobs that this one queued.

    class Meta:
        indexes = [models.Index(fields=["state", "kind"]), models.Index(fields=["kind", "created_at"])]

    @property
    def about(self) -> str:
        named = (f"{name.removesuffix('_id')} {value}" for name, value in self.arguments.items())
        return shorten(", ".join(named), 80, placeholder="…")

    @property
    def tone(self) -> str:
        return {"running": "info", "done": "good", "failed": "bad"}.get(self.state, "")


class StoredFile(models.Model):
    """A file that never changes. `verify` and `backup` cover exactly the files listed here."""

    path = models.CharField(max_length=200, unique=True)
    sha256 = models.CharField(max_length=64)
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
