"""A claim's amount with its breakdown, adjustments, and what today's data would change."""

from functools import cached_property

from django.db import models

from addcom.claims.models.claim import Claim
from addcom.claims.models.owned import OwnedThroughClaim
from addcom.claims.rules.amount import Basis, Breakdown
from addcom.core.fields import MoneyField
from addcom.core.shapes import from_json


class Valuation(models.Model):
    """A calculation's quantity, priced at the costs of the time. One that was decided on is kept for good."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="valuations")
    calculation = models.ForeignKey("Calculation", models.PROTECT, related_name="+")
    stored_basis = models.JSONField()
    stored_breakdown = models.JSONField()
    made_at = models.DateTimeField()
    findings = models.JSONField(null=True)  # The checklist, as it stood at the approval.
    proofs = models.JSONField(default=list)  # Likewise [statement, line, amount, how it was proved].

    @cached_property
    def basis(self) -> Basis:
        return from_json(Basis, self.stored_basis)

    @cached_property
    def breakdown(self) -> Breakdown:
        return from_json(Breakdown, self.stored_breakdown)


class Adjustment(models.Model):
    """An approved claim, calculated again. Its awards hold the difference."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="adjustments")
    valuation = models.ForeignKey(Valuation, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    made_by = models.CharField(max_length=150)
    first_approver = models.CharField(max_length=150, blank=True)
    reason = models.TextField()
    before = MoneyField()
    after = MoneyField()
    calculated_before = MoneyField()  # What the data of the decision before it gave. A ruling can differ.

    objects = OwnedThroughClaim.as_manager()

    class Meta:
        ordering = ["pk"]


class Difference(models.Model):
    """The mark on a decided claim that today's data would change. It goes when its cause does."""

    claim = models.OneToOneField(Claim, models.PROTECT, related_name="difference")
    text = models.TextField()
    amount = MoneyField(null=True)  # What the claim would come to. Null if that cannot be worked out.
    found_at = models.DateTimeField()
    kept_by = models.CharField(max_length=150, blank=True)  # Who recorded why it is not adjusted.
    kept_because = models.TextField(blank=True)
