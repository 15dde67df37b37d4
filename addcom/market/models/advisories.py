"""What the System Operator has said about interventions, and what staff made of it."""

from django.db import models

from addcom.accounts.models import OperatorsOnly, User
from addcom.core import clock
from addcom.market.models.imports import Import


class AdvisoryQuerySet(OperatorsOnly["Advisory"]):
    def for_staff(self) -> "AdvisoryQuerySet":
        """Those that could not be read, and that nobody has dealt with."""
        return self.filter(loaded=True, handled_at=None).exclude(doubt="")


class Advisory(models.Model):
    """A message that speaks of an intervention or a suspension. All the others stay in the store."""

    digest = models.CharField(max_length=64, unique=True)  # Of its time, number and text.
    sent_at = models.DateTimeField()
    number = models.CharField(max_length=64)
    text = models.TextField()
    source = models.ForeignKey(Import, models.PROTECT, related_name="+")
    loaded = models.BooleanField(default=True)  # False once every file that holds it is withdrawn.
    doubt = models.TextField(blank=True)  # Why a person must read it.
    handled_at = models.DateTimeField(null=True)

    objects = AdvisoryQuerySet.as_manager()


class EventReview(models.Model):
    """Staff's word on the event that the advisories start in `region` at the slot `first`."""

    class Verdict(models.TextChoices):
        CONFIRMED = "confirmed", "Confirmed"
        CORRECTED = "corrected", "Corrected"
        DISMISSED = "dismissed", "Dismissed"

    region = models.CharField(max_length=10)
    first = models.IntegerField()
    verdict = models.CharField(max_length=10, choices=Verdict)
    reason = models.TextField(blank=True)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=clock.now)
    # With its end known, the event is recorded, and this review lasts as long as that import.
    recorded = models.ForeignKey(Import, models.PROTECT, null=True, related_name="+")
    # While it is open, the true start stands in for the announced one.
    true_region = models.CharField(max_length=10, blank=True)
    true_first = models.IntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["region", "first"], name="one_review_per_event")]

    @property
    def place(self) -> tuple[str, int]:
        """Where the event now starts."""
        return (self.region, self.first) if self.true_first is None else (self.true_region, self.true_first)

    @property
    def is_recorded(self) -> bool:
        return self.recorded is not None and self.recorded.withdrawn_at is None


class AdvisoryEventQuerySet(OperatorsOnly["AdvisoryEvent"]):
    def standing(self) -> "AdvisoryEventQuerySet":
        """Those that staff have neither dismissed nor recorded."""
        recorded = EventReview.objects.filter(recorded__isnull=False, recorded__withdrawn_at=None)
        return self.exclude(review__verdict=EventReview.Verdict.DISMISSED).exclude(review__in=recorded)


class AdvisoryEvent(models.Model):
    """An intervention or suspension as the advisories tell it, in slots. It entitles nobody."""

    region = models.CharField(max_length=10)
    first = models.IntegerField()
    last = models.IntegerField(null=True)  # None until a message ends it.
    messages = models.ManyToManyField(Advisory, related_name="events")
    review = models.ForeignKey(EventReview, models.SET_NULL, null=True, related_name="+")

    objects = AdvisoryEventQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["region", "first"], name="one_event_per_start")]
