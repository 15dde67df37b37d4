"""The register of missed deadlines, which claims and forecast reports both feed."""

from typing import Self

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation
from addcom.core.fields import MoneyField

NEVER_FILED = "Never filed"  # The step under which earlier versions entered what nobody claimed.


class Party(models.TextChoices):
    CLAIMANT = "claimant", "Participant"
    OPERATOR = "operator", "Market Operator"
    SYSTEM_OPERATOR = "system_operator", "System Operator"


class BreachQuerySet(models.QuerySet["Breach"]):
    def in_register(self) -> Self:
        return self.exclude(step=NEVER_FILED)

    def still_open(self) -> Self:
        return self.in_register().filter(closed_at=None)

    def never_filed(self) -> Self:
        """Choosing not to claim is no breach. These are kept, with their notes, beside the report of it."""
        return self.filter(step=NEVER_FILED)


class Breach(models.Model):
    key = models.CharField(max_length=200, unique=True)  # Names the deadline, so it is recorded once.
    party = models.CharField(max_length=20, choices=Party)
    step = models.CharField(max_length=60)
    clause = models.CharField(max_length=40)
    due = models.DateField(db_index=True)
    summary = models.TextField()
    url = models.CharField(max_length=300, blank=True)
    participant = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    amount = MoneyField(null=True)
    holder = models.CharField(max_length=150, blank=True)
    closed_at = models.DateTimeField(null=True)

    objects = BreachQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["closed_at", "due"])]

    def get_absolute_url(self) -> str:
        return reverse("breach", args=[self.pk])

    @property
    def never_filed(self) -> bool:
        return self.step == NEVER_FILED

    @property
    def status(self) -> str:
        if self.never_filed and not self.closed_at:
            return "No breach"
        return "Closed" if self.closed_at else "Open"

    @property
    def tone(self) -> str:
        return "bad" if self.status == "Open" else ""
