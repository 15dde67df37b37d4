"""What the loaded files entitle each unit to, or may, and what its owner said of that."""

import uuid
from typing import Self

from django.db import models
from django.db.models import F

from addcom.accounts.models import Organisation, Owned
from addcom.core.fields import MoneyField, QuantityField
from addcom.market.rules.intervals import period_days, period_of


class WhyPossible(models.TextChoices):
    """Why an entitlement is only possible."""

    ADVISORY = "advisory", "Only an advisory announces this event. If the unit ran, file in time."
    NO_PRICES = (
        "no_prices",
        "The event is recorded, but its prices are not out. If the unit ran, file in time.",
    )
    TECHNOLOGY = (
        "technology",
        "It ran under the cap, but its technology is not known. If it qualifies, file in time.",
    )


class EntitlementQuerySet(Owned["Entitlement"]):
    def in_period(self, period: str) -> Self:
        return self.filter(day__range=period_days(period))

    def without_runs(self) -> Self:
        return self.defer("runs", "outranked", "unclaimed", "rests_on")

    def to_estimate(self) -> Self:
        return self.filter(estimated=False, unclaimed_count__gt=0)

    def outdate_estimates(self, **changes: object) -> int:
        return self.update(estimated=False, revision=F("revision") + 1, **changes)


EntitlementManager = models.Manager.from_queryset(EntitlementQuerySet)


class CertainManager(EntitlementManager["Entitlement"]):
    def get_queryset(self) -> EntitlementQuerySet:
        return EntitlementQuerySet(self.model).filter(doubt="")


class Entitlement(models.Model):
    """One unit's intervals on one trading day that share a governing condition and a deadline.

    A possible entitlement confirms nothing, so `objects` leaves it out. `with_possible` has both kinds.
    """

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=64)
    region = models.CharField(max_length=10)
    day = models.DateField()
    condition = models.CharField(max_length=3)
    doubt = models.CharField(
        max_length=12, blank=True, default=""
    )  # A `WhyPossible`; empty for a true entitlement.
    runs = models.JSONField()
    outranked = models.JSONField()  # The runs of each lower condition that also holds.
    # While the event is open the count has not started; these two then give the earliest it could be.
    is_open = models.BooleanField()
    counted_from = models.DateField()
    file_by = models.DateField()
    unclaimed = models.JSONField()
    unclaimed_count = models.IntegerField()
    dismissed = models.BooleanField(default=False)  # Its owner has dismissed all that is unclaimed.
    unannounced = models.IntegerField(default=0)  # New intervals of which its owner is still to be told.
    expiry_noted = models.BooleanField(default=False)

    # The estimate of what is unclaimed. A rate turns it into pesos when it is shown.
    mwh = QuantityField(null=True)
    earned = models.TextField(blank=True, default="")  # Σ MWh × price, exact; empty if a price is missing.
    rests_on = models.JSONField(default=dict)  # How many intervals rest on each kind of input.
    rough = models.BooleanField(default=False)  # A figure of other days stands in for one that is missing.
    estimated = models.BooleanField(default=False)
    revision = models.IntegerField(default=0)  # Raised with each change, so a stale estimate is not stored.

    with_possible = EntitlementManager()
    objects = CertainManager()

    class Meta:
        indexes = [
            models.Index(fields=["day"]),
            models.Index(fields=["unit", "day"]),
            models.Index(
                fields=["participant", "file_by", "unit", "day", "condition", "is_open", "unclaimed_count"]
            ),
            models.Index(
                fields=["participant", "day", "dismissed", "is_open", "file_by", "unclaimed_count"],
                name="entitlements_of_a_month",
            ),
            models.Index(fields=["is_open", "expiry_noted", "file_by"]),
            models.Index(fields=["estimated", "unclaimed_count"], name="entitlements_to_estimate"),
            models.Index(fields=["unannounced"], name="entitlements_to_announce"),
            # Not of `doubt` itself, which SQLite would use for every query of the true entitlements.
            models.Index(
                fields=["day"], condition=models.Q(doubt="advisory"), name="entitlements_by_advisory"
            ),
        ]

    @property
    def key(self) -> str:
        """Names the row in a form. Its id would not do: new data replaces the row."""
        return f"{self.day}|{self.condition}|{self.counted_from}|{int(self.is_open)}{self.doubt}|{self.unit}"

    @property
    def period(self) -> str:
        return period_of(self.day)

    @property
    def possible(self) -> bool:
        return bool(self.doubt)


class Dismissal(models.Model):
    """Intervals that their owner will not claim. It outlasts the rows, which new data replaces.

    It ends if they turn out to be entitled after all, or under another condition: that is news.
    """

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=64)
    day = models.DateField()
    condition = models.CharField(max_length=3)
    possible = models.BooleanField()
    runs = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["day", "unit"], name="dismissals_by_day")]


class EstimateRate(models.Model):
    """A cost per MWh that a participant gave for its estimates. No claim is ever paid on it."""

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=64, blank=True)  # Empty: each unit that has no rate of its own.
    rate = MoneyField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["participant", "unit"], name="one_estimate_rate")]


class Change(models.Model):
    """Data or rules that have changed, and that entitlements and claims do not reflect yet."""

    table = models.CharField(max_length=20)
    first = models.DateField()
    last = models.DateField()
    units = models.JSONField(null=True)  # Where only these units' own details have changed.


class StandingOrder(models.Model):
    """A written claim, made in advance. It never changes: a change ends it, and gives another at once."""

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
