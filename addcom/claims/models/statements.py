"""A plant's cost statement for a billing period: its versions, its documents, and staff's cuts to it."""

from functools import cached_property

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation, Owned, Row
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.rules.statement import Figures
from addcom.core.fields import MoneyField, QuantityField
from addcom.core.models import StoredFile
from addcom.core.shapes import from_json
from addcom.core.words import listed


class OwnedThroughStatement(Owned[Row]):
    owner = "statement__participant_id"


class CostStatement(models.Model):
    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="cost_statements")
    period = models.CharField(max_length=7)
    units = models.JSONField()  # Those of its latest version, as is its name.
    name = models.CharField(max_length=100, blank=True, default="")
    # The units' positive GESQ in the period when it was last added up. Estimates use it; claims never do.
    loaded_mwh = QuantityField(default=0)

    objects = Owned.as_manager()

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["participant", "period"])]

    def __str__(self) -> str:
        return f"CS-{self.pk:06}"

    def get_absolute_url(self) -> str:
        return reverse("cost_statement", args=[self.pk])

    @property
    def plant(self) -> str:
        return self.name or listed(self.units, at_most=3)

    @cached_property
    def latest(self) -> "StatementVersion":
        return self.versions.latest("number")


class StatementVersion(models.Model):
    """The figures as they were saved once. They never change."""

    statement = models.ForeignKey(CostStatement, models.PROTECT, related_name="versions")
    number = models.IntegerField()
    saved_at = models.DateTimeField()
    saved_by = models.CharField(max_length=150)
    units = models.JSONField()
    content = models.JSONField()
    report = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")  # As a PDF, to sign.

    objects = OwnedThroughStatement.as_manager()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["statement", "number"], name="one_version_per_number")]

    def __str__(self) -> str:
        return f"CS-{self.statement_id:06}, version {self.number}"

    def get_absolute_url(self) -> str:
        return f"{reverse('cost_statement', args=[self.statement_id])}?version={self.number}"

    @cached_property
    def figures(self) -> Figures:
        return from_json(Figures, self.content)

    @property
    def plant(self) -> str:
        return self.figures.name or listed(self.units, at_most=3)


class StatementInvoice(models.Model):
    """The amount of an invoice that a version lists, by which its use elsewhere is found."""

    version = models.ForeignKey(StatementVersion, models.PROTECT, related_name="invoices")
    amount = MoneyField(db_index=True)


class StatementDocument(models.Model):
    """It counts for each claim that the statement serves. `version` stood when it was attached."""

    statement = models.ForeignKey(CostStatement, models.PROTECT, related_name="documents")
    version = models.ForeignKey(StatementVersion, models.PROTECT, null=True, related_name="+")
    kind = models.CharField(max_length=20)
    name = models.CharField(max_length=220)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    received_at = models.DateTimeField()
    removed_at = models.DateTimeField(null=True)  # It is kept, and still counts for submitted claims.

    objects = OwnedThroughStatement.as_manager()

    class Meta:
        ordering = ["pk"]

    def get_absolute_url(self) -> str:
        return reverse("statement_document", args=[self.pk])

    @property
    def kind_name(self) -> str:
        return DOCUMENT_KINDS[self.kind]


class StatementCut(models.Model):
    """Staff's ceiling on a line. It holds until they lift it, which brings back the cut that it replaced."""

    statement = models.ForeignKey(CostStatement, models.PROTECT, related_name="cuts")
    version = models.ForeignKey(StatementVersion, models.PROTECT, related_name="+")  # The one staff saw.
    line = models.TextField()  # See `rules.statement.Line.key`.
    allowed = QuantityField()  # Pesos, or pesos per MWh for a rate.
    replaced_by = models.ForeignKey("self", models.SET_NULL, null=True, related_name="replaced")
    reason = models.TextField()
    made_at = models.DateTimeField()
    lifted_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]
