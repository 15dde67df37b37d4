"""A participant's written claim, made in advance."""

import uuid

from django.db import models

from addcom.accounts.models import Organisation
from addcom.claims.models.owned import Owned


class StandingOrder(models.Model):
    """It never changes. A change ends it, and gives another at the same moment."""

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    conditions = models.JSONField()
    units = models.JSONField()  # Empty for all of its units, also those that it gains later.
    given_at = models.DateTimeField()
    given_by = models.CharField(max_length=150)
    ended_at = models.DateTimeField(null=True)
    filing = models.UUIDField(default=uuid.uuid4, unique=True)  # The `Claim.filing` of the claims it makes.

    objects = Owned.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["participant"], condition=models.Q(ended_at=None), name="one_standing_order"
            )
        ]

    def __str__(self) -> str:
        return f"SO-{self.pk:05}"

    def covers(self, unit: str, condition: str) -> bool:
        return condition in self.conditions and (not self.units or unit in self.units)
