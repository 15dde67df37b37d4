"""The totals that a claimant enters on a claim, and what staff take off."""

from decimal import Decimal

from django.db import models

from addcom.claims.models.claim import Claim
from addcom.claims.models.stored import from_json
from addcom.claims.rules import costs
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.shares import Intervals
from addcom.core.fields import MoneyField


class ForIntervals(models.Model):
    unit = models.CharField(max_length=64, blank=True)  # Empty where it is for all of the claim's units.
    runs = models.JSONField()  # By unit: the intervals that the claim held when this was entered.

    class Meta:
        abstract = True

    @property
    def intervals(self) -> Intervals:
        return from_json(Intervals, self.runs)


class CostTotals(ForIntervals):
    """Intervals that move to another claim take their share into a row of that claim."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="totals")
    entry = models.UUIDField()  # Shared by the rows that one entry of costs gave rise to.
    fuel = MoneyField()
    vom = MoneyField()
    startup = MoneyField()
    shutdown = MoneyField()

    class Meta:
        ordering = ["pk"]

    @property
    def amounts(self) -> dict[str, Decimal]:
        return {cost: getattr(self, cost) for cost in COSTS}

    def plain(self) -> costs.Totals:
        return costs.Totals(self.unit, self.intervals, self.amounts)


class InForce(models.QuerySet):
    def in_force(self) -> "InForce":
        return self.filter(lifted_at=None)


class Deduction(models.Model):
    """What staff take off, with their reason. It holds until they lift it."""

    reason = models.TextField()
    made_at = models.DateTimeField()
    lifted_at = models.DateTimeField(null=True)

    objects = InForce.as_manager()

    class Meta:
        abstract = True
        ordering = ["pk"]


class Cut(Deduction, ForIntervals):
    claim = models.ForeignKey(Claim, models.PROTECT, related_name="cuts")
    cost = models.CharField(max_length=10)
    allowed = MoneyField()
    # Lifting that later cut brings this one back.
    replaced_by = models.ForeignKey("self", models.SET_NULL, null=True, related_name="replaced")

    def plain(self) -> costs.Cut:
        return costs.Cut(self.pk, self.cost, self.intervals, self.allowed, self.reason)


class SetOff(Deduction):
    """What a unit earned above its rate on a day, in intervals that the claim leaves out."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="set_offs")
    unit = models.CharField(max_length=64)
    day = models.DateField()
    amount = MoneyField()

    def plain(self) -> costs.SetOff:
        return costs.SetOff(self.pk, self.unit, self.day, self.amount, self.reason)
