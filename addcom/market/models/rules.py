"""What administrators have changed in the rules."""

from django.db import models

from addcom.core import clock


class Holiday(models.Model):
    """A non-working day that was added, or a day that was struck out of the calendar."""

    day = models.DateField(unique=True)
    name = models.CharField(max_length=120)
    struck_at = models.DateTimeField(null=True)


class ParameterChange(models.Model):
    name = models.CharField(max_length=40)
    value = models.CharField(max_length=200)
    effective_from = models.DateField()
    authority = models.CharField(max_length=200)
    recorded_at = models.DateTimeField(default=clock.now)


class Issuance(models.Model):
    """A regulator's issuance on a price mitigation measure. `terms` holds what it replaces."""

    reference = models.CharField(max_length=120)
    first_day = models.DateField()
    last_day = models.DateField(null=True)
    terms = models.JSONField()
    recorded_at = models.DateTimeField(default=clock.now)
