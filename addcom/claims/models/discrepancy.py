"""A generator's report that the System Operator's report misses or misstates its intervals."""

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation, Owned
from addcom.market.rules import intervals


class Discrepancy(models.Model):
    class Status(models.TextChoices):
        REPORTED = "reported"
        RECONCILED = "reconciled"
        REJECTED = "rejected"
        OVERDUE = "overdue", "Not reconciled in time"
        DISPUTED = "disputed"
        DISMISSED = "dismissed"
        WITHDRAWN = "withdrawn"

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=64)
    first = models.IntegerField()
    last = models.IntegerField()
    condition = models.CharField(max_length=3)
    instruction_mw = models.CharField(max_length=32)  # An exact decimal.
    published_on = models.DateField()
    reported_at = models.DateTimeField()
    reconcile_due = models.DateField()
    status = models.CharField(max_length=12, choices=Status, default=Status.REPORTED)

    objects = Owned.as_manager()

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        return f"DR-{self.pk:05}"

    def get_absolute_url(self) -> str:
        return reverse("discrepancy", args=[self.pk])

    @property
    def when(self) -> str:
        return intervals.describe(self.first, self.last)

    @property
    def tone(self) -> str:
        return {"reported": "info", "reconciled": "good", "disputed": "warn", "withdrawn": ""}.get(
            self.status, "bad"
        )
