"""Organisations, users, tokens, notices and the audit trail."""

from copy import copy
from functools import cached_property
from typing import Self, TypeVar
from urllib.parse import urlencode

from django.contrib.auth.models import AbstractUser
from django.core.validators import RegexValidator
from django.db import models
from django.urls import reverse

from addcom.core import clock
from addcom.core.errors import Forbidden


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
    AUDITOR = "auditor", "Auditor"


USER_NAME = RegexValidator(r"^[\w.@+'-]+\Z", "Enter a valid username: letters, digits and @ . + - _ ' only.")


class User(AbstractUser):
    """A person or a script. `organisation` is the one of their companies that they act for at present."""

    username = models.CharField("username", max_length=150, unique=True, validators=[USER_NAME])
    role = models.CharField(max_length=12, choices=Role)
    organisation = models.ForeignKey(
        Organisation, models.PROTECT, null=True, blank=True, related_name="users"
    )
    epoch = models.PositiveIntegerField(default=0)  # Raising it ends every session and password link.

    is_reading = False  # Set for an auditor's request that can change nothing. See `access.admit`.

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="only_participants_have_an_organisation",
                condition=models.Q(role="participant", organisation__isnull=False)
                | models.Q(role__in=["staff", "admin", "auditor"], organisation__isnull=True),
            )
        ]

    @property
    def is_operator(self) -> bool:
        """Staff, administrators and auditors see the whole market."""
        return self.role != Role.PARTICIPANT

    @property
    def reads_only(self) -> bool:
        return self.role == Role.AUDITOR

    @cached_property
    def companies(self) -> dict[int | None, "Membership"]:
        """Map the id of each of the user's companies to the membership, in the order of their codes."""
        if self.is_operator:
            return {}
        found = self.memberships.select_related("organisation").order_by("organisation__code")
        return {membership.organisation_id: membership for membership in found}

    @property
    def has_several_companies(self) -> bool:
        return len(self.companies) > 1

    @property
    def manages_users(self) -> bool:
        membership = self.companies.get(self.organisation_id)
        return membership is not None and membership.manages_users

    def acting_for(self, organisation_id: int | None) -> "User":
        """Copy the user, to act for one of their companies."""
        if self.is_operator:
            return self
        if organisation_id not in self.companies:
            raise Forbidden(f"{self} no longer acts for that company.")
        acting = copy(self)
        acting.organisation = self.companies[organisation_id].organisation
        return acting

    def in_each_company(self) -> list["User"]:
        return [self.acting_for(company) for company in self.companies] or [self]

    def link_to(self, url: str) -> str:
        """Make a link that opens a page under this company, whichever is chosen when it is followed."""
        if not self.has_several_companies:
            return url
        return f"{reverse('act_for', args=[self.organisation_id])}?{urlencode({'next': url})}"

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


class Membership(models.Model):
    """A company that a user may act for."""

    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="memberships")
    manages_users = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "organisation"], name="one_membership")]


class Token(models.Model):
    """The secret of a script or of a calendar feed. Only its hash is kept."""

    class Kind(models.TextChoices):
        API = "api", "API token"
        FEED = "feed", "calendar feed"

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    digest = models.CharField(max_length=64, unique=True)
    kind = models.CharField(max_length=4, choices=Kind, default=Kind.API)
    name = models.CharField(max_length=60, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    used_at = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="api_tokens_expire", condition=models.Q(kind="feed") | models.Q(expires_at__isnull=False)
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} “{self.name}”" if self.name else self.get_kind_display()


class Notice(models.Model):
    """Something that one user is told once, for one of their companies; `key` says what."""

    user = models.ForeignKey(User, models.CASCADE, related_name="notices")
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    key = models.CharField(max_length=200)
    title = models.TextField()
    body = models.TextField(blank=True)
    url = models.CharField(max_length=300, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    read_at = models.DateTimeField(null=True)
    mailed_at = models.DateTimeField(null=True)  # When a mail server took it.
    in_mail_folder = models.BooleanField(default=False)  # Written there, for want of a server.

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["user", "organisation", "key"], name="one_notice_per_company"),
            models.UniqueConstraint(
                fields=["user", "key"], condition=models.Q(organisation=None), name="one_notice_per_operator"
            ),
        ]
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


Row = TypeVar("Row", bound=models.Model)


class OperatorsOnly(models.QuerySet[Row]):
    def visible_to(self, user: User) -> Self:
        return self if user.is_operator else self.none()


class Owned(models.QuerySet[Row]):
    """A participant sees its own rows, and the operator all of them."""

    owner = "participant_id"

    def visible_to(self, user: User) -> Self:
        return self if user.is_operator else self.filter(**{self.owner: user.organisation_id})
