"""Scores as last computed, significant events, transition periods and reports."""

from datetime import date
from functools import cached_property

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation, Owned, User
from addcom.compliance.rules.exclusions import REASONS
from addcom.compliance.rules.score import Score
from addcom.core import clock, receipts, shapes
from addcom.core.manila import end_of, long_date
from addcom.core.models import StoredFile


class Scoring(models.Model):
    """A year's scores, kept so that pages need not compute them. `basis` tells when they are stale."""

    year = models.IntegerField(unique=True)
    basis = models.CharField(max_length=64)
    until = models.IntegerField()  # The last slot that was due.
    scored_at = models.DateTimeField()
    rows = models.JSONField()
    notes = models.JSONField()  # About data that counted for no unit.

    @cached_property
    def scores(self) -> list[Score]:
        return shapes.from_json(list[Score], self.rows)


class SignificantEvent(models.Model):
    """FASMD 3.4.2. Once accepted, it is an exclusion."""

    class Status(models.TextChoices):
        NOTIFIED = "notified", "Awaiting its report"
        REPORTED = "reported", "Awaiting a decision"
        ACCEPTED = "accepted"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=64)
    reason = models.CharField(max_length=1, choices=[(letter, REASONS[letter]) for letter in "de"])
    start = models.DateTimeField()
    end = models.DateTimeField()
    description = models.TextField()
    status = models.CharField(max_length=10, choices=Status, default=Status.NOTIFIED, db_index=True)
    notified_at = models.DateTimeField(default=clock.now)
    report_due = models.DateField()
    report = models.TextField(blank=True)
    reported_at = models.DateTimeField(null=True)

    objects = Owned.as_manager()

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("significant_event", args=[self.pk])

    @property
    def reference(self) -> str:
        return f"SE-{self.pk:06}"

    @property
    def tone(self) -> str:
        return {"notified": "warn", "reported": "info", "accepted": "good", "rejected": "bad"}.get(
            self.status, ""
        )

    @property
    def late(self) -> bool:
        sent = receipts.received_at() if self.status == self.Status.NOTIFIED else self.reported_at
        return sent is not None and sent >= end_of(self.report_due)


class Attachment(models.Model):
    event = models.ForeignKey(SignificantEvent, models.PROTECT, related_name="attachments")
    name = models.CharField(max_length=220)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(default=clock.now)


class TransitionQuerySet(models.QuerySet["Transition"]):
    def current(self) -> "TransitionQuerySet":
        return self.filter(cancelled_at=None).order_by("first_day")

    def touching(self, first: date, last: date) -> "TransitionQuerySet":
        return self.current().filter(first_day__lte=last, last_day__gte=first)


class Transition(models.Model):
    """FASMD 4.5: a period, set by the Department of Energy, in which failing brings no sanction."""

    first_day = models.DateField()
    last_day = models.DateField()
    authority = models.CharField(max_length=200)
    recorded_at = models.DateTimeField(default=clock.now)
    cancelled_at = models.DateTimeField(null=True)

    objects = TransitionQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{long_date(self.first_day)} to {long_date(self.last_day)}"


class ReportQuerySet(models.QuerySet["Report"]):
    def issued(self) -> "ReportQuerySet":
        return self.filter(state=Report.State.ISSUED)

    def in_force(self) -> "ReportQuerySet":
        """The latest issued version of each."""
        later = Report.objects.issued().filter(
            kind=models.OuterRef("kind"),
            subject=models.OuterRef("subject"),
            version__gt=models.OuterRef("version"),
        )
        return self.issued().exclude(models.Exists(later))

    def public(self) -> "ReportQuerySet":
        return self.issued().filter(kind=Report.Kind.ANNUAL)

    def visible_to(self, user: User) -> "ReportQuerySet":
        return self if user.is_operator else self.public()


class Report(models.Model):
    """One version of a report. Once issued it never changes."""

    class Kind(models.TextChoices):
        MONTHLY = "monthly", "Monthly status"
        ANNUAL = "annual", "Annual report"
        TRANSITION = "transition", "Transition report"

    class State(models.TextChoices):
        PREPARING = "preparing", "Being prepared"
        DRAFT = "draft"
        ISSUED = "issued"

    kind = models.CharField(max_length=10, choices=Kind)
    subject = models.CharField(max_length=40)  # The billing period, the year, or the transition's dates.
    version = models.IntegerField()
    state = models.CharField(max_length=10, choices=State, default=State.PREPARING)
    first_day = models.DateField()
    last_day = models.DateField()
    remarks = models.TextField(blank=True)
    proposed = models.JSONField(default=dict)  # Of a transition report: standards, by technology.
    parts = models.JSONField(default=list)  # See `services.reports.report_files.Part`.
    requested_at = models.DateTimeField(default=clock.now)
    issued_at = models.DateTimeField(null=True)
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    pdf = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    xlsx = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")

    objects = ReportQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["kind", "subject", "version"], name="one_report_per_version")
        ]

    def __str__(self) -> str:
        name = f"{self.get_kind_display()}, {self.subject}"
        return f"{name} (version {self.version})" if self.version > 1 else name

    def get_absolute_url(self) -> str:
        return reverse("accuracy_report", args=[self.pk])

    @property
    def public_url(self) -> str:
        return reverse("published_report", args=[self.subject, self.version])

    @property
    def reference(self) -> str:
        return f"FR-{self.pk:06}"

    @property
    def clause(self) -> str:
        return {"monthly": "FASMD 4.4.2", "annual": "FASMD 4.4.1", "transition": "FASMD 4.5.3"}[self.kind]

    @property
    def tone(self) -> str:
        return {"preparing": "info", "draft": "warn", "issued": "good"}[self.state]


class Comparison(models.Model):
    """How an issued report differs from what the data now gives. `basis` tells when this is stale."""

    report = models.OneToOneField(Report, models.CASCADE, related_name="+")
    basis = models.CharField(max_length=64)
    changes = models.JSONField()  # See `services.reports.revisions.Change`.
