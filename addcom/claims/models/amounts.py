"""A claim's amount with its working, the rates that were approved, and adjustments."""

from functools import cached_property

from django.db import models

from addcom.claims.models.claim import Claim
from addcom.claims.models.owned import OwnedThroughClaim
from addcom.claims.models.stored import from_json
from addcom.claims.rules.amount import Working
from addcom.claims.rules.costs import Basis
from addcom.core.fields import MoneyField, QuantityField


class Valuation(models.Model):
    """A calculation's quantity, priced at the costs of the time. One that was approved is kept for good."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="valuations")
    calculation = models.ForeignKey("Calculation", models.PROTECT, related_name="+")
    stored_basis = models.JSONField()
    stored_working = models.JSONField()
    findings = models.JSONField(null=True)  # Those that were open when it was approved.

    @cached_property
    def basis(self) -> Basis:
        return from_json(Basis, self.stored_basis)

    @cached_property
    def working(self) -> Working:
        return from_json(Working, self.stored_working)


class ApprovedRate(models.Model):
    """The rate at which a unit's claim stands approved, to compare later rates with."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="approved_rates")
    unit = models.CharField(max_length=64, db_index=True)
    technology = models.CharField(max_length=16, blank=True, db_index=True)
    rate = QuantityField()  # PhP/MWh, rounded.

    objects = OwnedThroughClaim.as_manager()


class Adjustment(models.Model):
    """An approved claim, calculated again. Its awards hold the difference."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="adjustments")
    valuation = models.ForeignKey(Valuation, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    made_by = models.CharField(max_length=150)
    first_approver = models.CharField(max_length=150, blank=True)  # Where two were needed.
    reason = models.TextField()
    before = MoneyField()
    after = MoneyField()

    objects = OwnedThroughClaim.as_manager()

    class Meta:
        ordering = ["pk"]
