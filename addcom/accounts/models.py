"""Organisations, users, tokens, notices and the audit trail."""

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.urls import reverse

from addcom.core import clock


class Organisation(models.Model):
    """A trading participant or a billed member, known by its market code."""

    code = models.CharField(max_length=64, unique=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class Role(models.TextChoices):
    PARTICIPANT = "participant", "Participant"
    STAFF = "staff", "Market Operator staff"
    ADMIN = "admin", "Administrator"


class User(AbstractUser):
    role = models.CharField(max_length=12, choices=Role)
    organisation = models.ForeignKey(
        Organisation, models.PROTECT, null=True, blank=True, related_name="users"
    )
    epoch = models.PositiveIntegerField(default=0)  # Raising it ends every session and password link.
    manages_users = models.BooleanField(default=False)  # Those of a participant's user's own company.

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="only_participants_have_an_organisation",
                condition=models.Q(role="participant", organisation__isnull=False)
                | models.Q(role__in=["staff", "admin"], organisation__isnull=True),
            )
        ]

    @property
    def is_operator(self) -> bool:
        """Staff and administrators see the whole market."""
        return self.role != Role.PARTICIPANT

    @property
    def has_joined(self) -> bool:
        """Whether the invitation has been taken up, by a password or by single sign-on."""
        return self.has_usable_password() or self.last_login is not None

    @property
    def status(self) -> str:
        if not self.is_active:
            return "Deactivated"
        return "Active" if self.has_joined else "Invited"

    @property
    def tone(self) -> str:
        return {"Active": "good", "Invited": "warn"}.get(self.status, "")

    def get_absolute_url(self) -> str:
        return reverse("user", args=[self.pk])

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}:{self.epoch}"


class Token(models.Model):
    """The secret of a script or of a calendar feed. Only its hash is kept."""

    class Kind(models.TextChoices):
        API = "api", "API token"
        FEED = "feed", "calendar feed"

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True)
    kind = models.CharField(max_length=4, choices=Kind, default=Kind.API)
    name = models.CharField(max_length=60, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.get_kind_display()} “{self.name}”" if self.name else self.get_kind_display()


class Notice(models.Model):
    """Something that one user is told once; `key` says what."""

    user = models.ForeignKey(User, models.CASCADE, related_name="notices")
    key = models.CharField(max_length=200)
    title = models.TextField()
    body = models.TextField(blank=True)
    url = models.CharField(max_length=300, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    read_at = models.DateTimeField(null=True)
    mailed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_notice_per_key")]
        indexes = [
            models.Index(fields=["user", "read_at"]),
            models.Index(fields=["user"], condition=models.Q(mailed_at=None), name="notices_to_mail"),
        ]

    @property
    def status(self) -> str:
        return "Read" if self.read_at else "New"

    @property
    def tone(self) -> str:
        return "" if self.read_at else "info"

    def get_absolute_url(self) -> str:
        return reverse("notice", args=[self.pk])


class AuditEntry(models.Model):
    """One act. Each row's hash covers the row before it, and the database refuses changes."""

    at = models.DateTimeField()
    recorded_at = models.DateTimeField()
    actor = models.CharField(max_length=150, blank=True)  # Empty where the system acted.
    subject = models.CharField(max_length=80, db_index=True)
    action = models.CharField(max_length=40)
    text = models.TextField()
    reason = models.TextField(blank=True)
    data = models.JSONField(default=dict)
    internal = models.BooleanField(default=False)  # Never shown to a participant.
    hash = models.CharField(max_length=64)
