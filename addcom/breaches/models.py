"""The register of missed deadlines, which claims and forecast reports both feed."""

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation
from addcom.core.fields import MoneyField


class Party(models.TextChoices):
    CLAIMANT = "claimant", "Participant"
    OPERATOR = "operator", "Market Operator"
    SYSTEM_OPERATOR = "system_operator", "System Operator"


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

    class Meta:
        indexes = [models.Index(fields=["closed_at", "due"])]

    def get_absolute_url(self) -> str:
        return reverse("breach", args=[self.pk])

    @property
    def status(self) -> str:
        return "Closed" if self.closed_at else "Open"

    @property
    def tone(self) -> str:
        return "" if self.closed_at else "bad"
