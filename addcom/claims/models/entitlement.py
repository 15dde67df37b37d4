"""What the loaded files entitle each unit to."""

from django.db import models

from addcom.accounts.models import Organisation
from addcom.claims.models.owned import Owned
from addcom.market.rules.intervals import period_of


class Entitlement(models.Model):
    """One unit's intervals on one trading day that share a governing condition and a deadline."""

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=64)
    region = models.CharField(max_length=10)
    day = models.DateField()
    condition = models.CharField(max_length=3)
    runs = models.JSONField()
    outranked = models.JSONField()  # The runs of each lower condition that also holds.
    # While the event is open the count has not started; these two then give the earliest it could be.
    is_open = models.BooleanField()
    counted_from = models.DateField()
    file_by = models.DateField()
    unclaimed = models.JSONField()
    unclaimed_count = models.IntegerField()
    expiry_noted = models.BooleanField(default=False)

    objects = Owned.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["day"]),
            models.Index(fields=["unit", "day"]),
            # A participant's first page is counted, summed and ordered from this index alone.
            models.Index(
                fields=["participant", "file_by", "unit", "day", "condition", "is_open", "unclaimed_count"]
            ),
            models.Index(fields=["is_open", "expiry_noted", "file_by"]),
        ]

    @property
    def key(self) -> str:
        """Names the row in a form. Its id would not do: a new import replaces the rows of a day."""
        return f"{self.day}|{self.condition}|{self.counted_from}|{int(self.is_open)}|{self.unit}"

    @property
    def period(self) -> str:
        return period_of(self.day)


class Change(models.Model):
    """Data or rules that have changed, and that entitlements and claims do not reflect yet."""

    table = models.CharField(max_length=20)
    first = models.DateField()
    last = models.DateField()
