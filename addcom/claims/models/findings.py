"""Findings that staff have accepted."""

from django.db import models

from addcom.claims.models.claim import Claim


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
