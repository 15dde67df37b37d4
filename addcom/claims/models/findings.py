"""Findings that staff have accepted, and each unit's benchmark."""

from functools import cached_property

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.http import urlencode

from addcom.claims.models.claim import Claim
from addcom.claims.models.statements import StatementVersion
from addcom.claims.rules.benchmark import Standard
from addcom.core.shapes import from_json


class Acceptance(models.Model):
    """It holds for every claim with a finding of this key. `claim` is the one that staff had before them."""

    key = models.CharField(max_length=64, unique=True)
    kind = models.CharField(max_length=20)
    text = models.TextField()
    claim = models.ForeignKey(Claim, models.PROTECT, related_name="acceptances")
    reason = models.TextField()
    accepted_by = models.CharField(max_length=150)
    accepted_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]


class Benchmark(models.Model):
    """A unit's latest row that is set counts. One comes from an approved `version`, or from two people."""

    unit = models.CharField(max_length=64, db_index=True)
    content = models.JSONField()
    version = models.ForeignKey(StatementVersion, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)
    proposed_by = models.CharField(max_length=150, blank=True)
    confirmed_by = models.CharField(max_length=150, blank=True)
    set_at = models.DateTimeField(null=True)  # Null while it waits for the second person.

    class Meta:
        ordering = ["set_at", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["unit"], condition=Q(set_at=None), name="one_proposed_benchmark"),
            models.CheckConstraint(
                condition=Q(version__isnull=False) | ~Q(confirmed_by=F("proposed_by")),
                name="benchmark_by_two_people",
            ),
        ]

    def __str__(self) -> str:
        return f"The benchmark of {self.unit}"

    def get_absolute_url(self) -> str:
        return url_of(self.unit)

    @cached_property
    def standard(self) -> Standard:
        return from_json(Standard, self.content)


def url_of(unit: str) -> str:
    return f"{reverse('benchmark')}?{urlencode({'unit': unit})}"
