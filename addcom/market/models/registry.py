"""Small tables derived from the store. Each import and withdrawal brings them up to date."""

from datetime import date

from django.db import models

from addcom.accounts.models import Organisation, Owned, User
from addcom.core import clock


class UnitVersionQuerySet(Owned["UnitVersion"]):
    def registered(self) -> "UnitVersionQuerySet":
        return self.exclude(participant=None)

    def on(self, day: date) -> "UnitVersionQuerySet":
        return self.filter(first_day__lte=day, last_day__gte=day)


class UnitVersion(models.Model):
    """A unit over a stretch of trading days. Its versions cover all time, with no gap.

    A unit is registered if it has a participant. An empty or null value is not known.
    """

    EVER, FOREVER = date(1900, 1, 1), date(2999, 12, 31)

    unit = models.CharField(max_length=64, db_index=True)
    first_day = models.DateField()
    last_day = models.DateField()
    participant = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="unit_versions")
    region = models.CharField(max_length=10, blank=True)  # From a Units file, else the operator's files.
    technology = models.CharField(max_length=16, blank=True)
    capacity_mw = models.CharField(max_length=32, blank=True)  # An exact decimal.
    system = models.CharField(max_length=64, blank=True)

    objects = UnitVersionQuerySet.as_manager()


class TechnologyProposalQuerySet(Owned["TechnologyProposal"]):
    def waiting(self) -> "TechnologyProposalQuerySet":
        return self.filter(state=TechnologyProposal.State.WAITING)


class TechnologyProposal(models.Model):
    """What an owner says that its unit runs on. It counts for nothing until staff accept it."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting for staff"
        ACCEPTED = "accepted", "Accepted"
        DECLINED = "declined", "Declined"
        REPLACED = "replaced", "Replaced by a later proposal"

    unit = models.CharField(max_length=64, db_index=True)
    technology = models.CharField(max_length=16)
    effective_from = models.DateField(null=True)  # None if the unit has always been of this technology.
    evidence = models.TextField(blank=True)
    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    proposed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    proposed_at = models.DateTimeField(default=clock.now)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    reason = models.TextField(blank=True)  # Why staff declined it.

    objects = TechnologyProposalQuerySet.as_manager()


class RegionDay(models.Model):
    """A region's price flags over a trading day: 288 of the marks in `rules.events`."""

    region = models.CharField(max_length=10)
    day = models.DateField()
    marks = models.CharField(max_length=288)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["region", "day"], name="one_row_per_region_day")]


class RecordedEvent(models.Model):
    """An event as the Events layout states it, in slots."""

    condition = models.CharField(max_length=3)
    region = models.CharField(max_length=10)
    first = models.IntegerField()
    last = models.IntegerField()
    reference = models.TextField(blank=True)


class Sighting(models.Model):
    """The region in which the operator's files last placed a node."""

    unit = models.CharField(max_length=64, unique=True)
    region = models.CharField(max_length=10)
    slot = models.IntegerField()
