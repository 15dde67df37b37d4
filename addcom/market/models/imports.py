"""The store's catalogue, and uploads on their way into it."""

from datetime import date

from django.db import models
from django.urls import reverse

from addcom.accounts.models import OperatorsOnly, Organisation, User
from addcom.core import clock
from addcom.core.models import StoredFile
from addcom.market.rules.intervals import trading_day


class ImportQuerySet(models.QuerySet["Import"]):
    def visible_to(self, user: User) -> "ImportQuerySet":
        return self if user.is_operator else self.filter(owner__isnull=False, owner=user.organisation_id)

    def current(self, owner: int | None = None) -> "ImportQuerySet":
        """Return the operator's data that counts now, or else the own uploads of a participant."""
        return self.filter(withdrawn_at=None, owner=owner)

    def newest_and_withdrawn(self) -> dict[int, bool]:
        """The newest import and every withdrawn one, in one query: is each withdrawn?"""
        newest = self.filter(pk=models.Subquery(self.order_by("-pk").values("pk")[:1]))
        fields = ("pk", "withdrawn_at")
        both = newest.values_list(*fields).union(self.filter(withdrawn_at__isnull=False).values_list(*fields))
        return {pk: withdrawn_at is not None for pk, withdrawn_at in both}


class Import(models.Model):
    """One loaded table: a file, a file in a zip or a sheet of a workbook. It is never deleted."""

    name = models.CharField(max_length=300)
    kind = models.CharField(max_length=20)  # A layout's name.
    sha256 = models.CharField(max_length=64, db_index=True)
    loaded_at = models.DateTimeField(default=clock.now)
    loaded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True, db_index=True)
    rows = models.BigIntegerField(default=0)
    warnings = models.JSONField(default=list)
    units = models.JSONField(default=list)  # Those that it names, if they should be registered.
    parties = models.JSONField(null=True)  # Its other codes, such as buyers. None until they are listed.
    signature = models.CharField(max_length=64, blank=True, default="")  # Of its headings.
    written_at = models.DateTimeField(null=True)  # The file's own date, in a zip or in the inbox.
    conditions = models.JSONField(default=list)  # Of a dispatch list: MOT, MRU, AP or "validated".

    # The file as it came: for a table in a zip, the zip. None for rows typed into a form.
    original = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    original_name = models.CharField(max_length=300, blank=True, default="")
    # The participant that uploaded it for its own estimates. None for the operator's data.
    owner = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    adopted_from = models.ForeignKey("self", models.PROTECT, null=True, related_name="adoptions")

    table = models.CharField(max_length=20)
    segment = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")  # None if empty.
    part = models.IntegerField(default=0)
    parts = models.IntegerField(default=1)
    first = models.IntegerField(null=True)  # Slots.
    last = models.IntegerField(null=True)
    days = models.JSONField(default=list)  # The trading days that have rows, as runs of slots.
    first_key = models.CharField(max_length=64, blank=True)
    last_key = models.CharField(max_length=64, blank=True)
    minutes = models.IntegerField(null=True)  # A forecast file's interval.

    objects = ImportQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["table", "last"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.pk])

    @property
    def first_day(self) -> date | None:
        return None if self.first is None else trading_day(self.first)

    @property
    def last_day(self) -> date | None:
        return None if self.last is None else trading_day(self.last)


class Arrival(models.Model):
    """A file that was taken from the inbox, and what became of it."""

    class Result(models.TextChoices):
        LOADED = "loaded", "Loaded"
        REPEATED = "repeated", "Already loaded"
        REFUSED = "refused", "Refused"
        ASKED = "asked", "Passed to staff"

    name = models.CharField(max_length=300)
    taken_at = models.DateTimeField(default=clock.now, db_index=True)
    result = models.CharField(max_length=10, choices=Result)
    message = models.TextField()
    record = models.ForeignKey(Import, models.PROTECT, null=True, related_name="+")  # Its first table.
    upload = models.ForeignKey("Upload", models.PROTECT, null=True, related_name="+")  # Where staff answer.

    objects = OperatorsOnly.as_manager()


class UploadQuerySet(models.QuerySet["Upload"]):
    def visible_to(self, user: User) -> "UploadQuerySet":
        return self.filter(owner=None) if user.is_operator else self.filter(owner=user.organisation_id or 0)

    def unfinished(self) -> "UploadQuerySet":
        ended = [Upload.State.DONE, Upload.State.DISCARDED]
        return self.exclude(state__in=ended).select_related("by").defer("results").order_by("-pk")


class Upload(models.Model):
    """Files sent from the browser. Staff see and confirm them; a participant's load once they pass."""

    class State(models.TextChoices):
        CHECKING = "checking", "Being checked"
        READY = "ready", "Waiting for confirmation"
        LOADING = "loading", "Being loaded"
        DONE = "done", "Finished"
        DISCARDED = "discarded", "Discarded"

    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None if it came by the inbox.
    owner = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")  # As an import's.
    created_at = models.DateTimeField(default=clock.now)
    state = models.CharField(max_length=10, choices=State, default=State.CHECKING)
    files = models.JSONField(default=list)  # [name, StoredFile id] pairs, kept until the upload ends.
    answers = models.JSONField(default=dict)  # What has been said of its files: `ingest.answers.Answers`.
    done = models.IntegerField(default=0)  # How many of the files the present step has read.
    results = models.JSONField(default=list)
    error = models.TextField(blank=True)

    objects = UploadQuerySet.as_manager()

    def get_absolute_url(self) -> str:
        return reverse("upload_review", args=[self.pk])

    @property
    def busy(self) -> bool:
        return self.state in (self.State.CHECKING, self.State.LOADING)


class RememberedColumns(models.Model):
    """How to read the files that have one header."""

    signature = models.CharField(max_length=64, unique=True)
    answer = models.JSONField(default=dict)  # An `ingest.answers.ColumnAnswer`, or nothing.
    times = models.JSONField(default=dict)  # The other answers, by key of `ingest.answers.FLAGS`.
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None on the command line.
    at = models.DateTimeField(default=clock.now)


class Override(models.Model):
    """An import that was loaded as it is, although it was doubted."""

    record = models.OneToOneField(Import, models.PROTECT, related_name="override")
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None on the command line.
    doubts = models.JSONField()  # Sentences.
    codes = models.JSONField(default=list)  # The units or customers that were doubted. Empty for all.
