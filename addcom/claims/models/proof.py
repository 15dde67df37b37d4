"""What was read from documents, and the lines of a statement that staff have checked by eye."""

from functools import cached_property

from django.db import models

from addcom.accounts.models import Organisation
from addcom.claims.models.statements import CostStatement
from addcom.core.models import StoredFile
from addcom.core.shapes import from_json
from addcom.reading.pages import Page
from addcom.reading.papers import Paper
from addcom.reading.rows import text_of


class Reading(models.Model):
    """A file is read once, however many documents hold it. It is pending until `read_at` is set."""

    sha256 = models.CharField(max_length=64, unique=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    suffix = models.CharField(max_length=10)
    read_at = models.DateTimeField(null=True, db_index=True)
    page_count = models.IntegerField(default=0)
    problem = models.TextField(blank=True)  # Why some or all of it could not be read.
    papers = models.JSONField(default=list)

    @cached_property
    def found(self) -> list[Paper]:
        """List the invoices and other papers in it."""
        return from_json(list[Paper], self.papers)


class ReadPage(models.Model):
    """A page as a picture, or a sheet as its cells, with each word's place."""

    reading = models.ForeignKey(Reading, models.PROTECT, related_name="pages")
    number = models.IntegerField()
    picture = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    content = models.JSONField()

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["reading", "number"], name="one_page_per_number")]

    @cached_property
    def page(self) -> Page:
        return from_json(Page, self.content)

    @property
    def text(self) -> str:
        return text_of(self.page.words)


class Tick(models.Model):
    """A member of staff's word that a line's document shows it. It holds only for these figures."""

    statement = models.ForeignKey(CostStatement, models.PROTECT, related_name="ticks")
    figures = models.CharField(max_length=64)  # A digest of the line.
    ticked_by = models.CharField(max_length=150)
    ticked_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["statement", "figures"], name="one_tick_per_line")]


class DroppedFile(models.Model):
    """A file that a clerk has sent, and has not yet attached to a statement."""

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    period = models.CharField(max_length=7)
    statement = models.ForeignKey(CostStatement, models.PROTECT, null=True, related_name="+")  # Dropped on.
    name = models.CharField(max_length=220)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["pk"]
