"""What people have said about files that Addcom could not read, or did not believe."""

from django.db import models

from addcom.accounts.models import User
from addcom.core import clock
from addcom.market.models.imports import Import


class RememberedColumns(models.Model):
    """How to read the files that have one header."""

    signature = models.CharField(max_length=64, unique=True)
    answer = models.JSONField(default=dict)  # An `ingest.answers.ColumnAnswer`, or nothing.
    times = models.JSONField(default=dict)  # The other answers, by key of `ingest.answers.FLAGS`.
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None on the command line.
    at = models.DateTimeField(default=clock.now)


class Insistence(models.Model):
    """An import that was loaded as it is, although its values looked impossible."""

    record = models.OneToOneField(Import, models.PROTECT, related_name="insistence")
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None on the command line.
    doubts = models.JSONField()  # Sentences.
    codes = models.JSONField(default=list)  # The units or customers that were doubted. Empty for all.
