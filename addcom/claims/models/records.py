"""What gathers around a claim: documents, calculations, amounts, notices, disputes and awards."""

from functools import cached_property

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Owned, Row
from addcom.claims.models.claim import Claim
from addcom.claims.models.statements import StatementVersion
from addcom.claims.rules.amount import Basis, Breakdown, DaySums
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.core.fields import MoneyField
from addcom.core.manila import day_of
from addcom.core.models import StoredFile
from addcom.core.shapes import from_json


def versions_in(basis: Basis) -> dict[int | None, StatementVersion]:
    return StatementVersion.objects.in_bulk([own.version_id for own in basis.statements if own.version_id])


class OwnedThroughClaim(Owned[Row]):
    owner = "claim__participant_id"


class Document(models.Model):
    """A file on a claim. Several claims can share one stored file. Nothing here is ever deleted."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="documents")
    kind = models.CharField(max_length=20)
    name = models.CharField(max_length=220)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    received_at = models.DateTimeField()
    replaced_at = models.DateTimeField(null=True)
    certifies = models.ForeignKey("StatementVersion", models.PROTECT, null=True, related_name="+")

    objects = OwnedThroughClaim.as_manager()

    class Meta:
        ordering = ["pk"]

    def get_absolute_url(self) -> str:
        return reverse("document", args=[self.pk])

    @property
    def kind_name(self) -> str:
        return DOCUMENT_KINDS.get(self.kind, "The written claim")

    @property
    def late(self) -> bool:
        return day_of(self.received_at) > self.claim.documents_due

    @property
    def why_unused(self) -> str:
        """Empty for a document that counts."""
        if self.replaced_at:
            return "Replaced"
        if self.late:
            return "Late"
        return (
            "After the decision" if self.claim.decided_at and self.received_at > self.claim.decided_at else ""
        )


class Calculation(models.Model):
    """A claim's quantity from one set of inputs. It never changes; new inputs make a new row."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="calculations")
    made_at = models.DateTimeField()
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")  # Every interval, as gzipped CSV.
    imports = models.JSONField()  # The ids of the imports that were read.
    sources = models.JSONField()  # Those of them that gave an input: the only ones that a claimant is shown.
    terms = models.JSONField()
    counted = models.IntegerField()
    adjusted = models.BooleanField()  # Whether any unit was scheduled away from its trading node.
    missing = models.JSONField()  # A sentence for each input that some unit lacks.
    stored_days = models.JSONField()
    gaps = models.JSONField(default=list)  # [unit, input, first slot, last slot] for every missing input.

    @cached_property
    def days(self) -> list[DaySums]:
        return from_json(list[DaySums], self.stored_days)


class ClaimNotice(models.Model):
    """An acknowledgement or a notice of decision. `content` is fixed at the act; the PDF follows."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="papers")
    title = models.CharField(max_length=60)
    issued_at = models.DateTimeField()
    content = models.JSONField()
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")

    objects = OwnedThroughClaim.as_manager()

    class Meta:
        db_table = "claims_paper"
        ordering = ["pk"]

    def get_absolute_url(self) -> str:
        return reverse("paper", args=[self.pk])


class Dispute(models.Model):
    """A decision can be disputed once, and so can each adjustment."""

    claim = models.ForeignKey(
        Claim, models.PROTECT, related_name="disputes", related_query_name="dispute_record"
    )
    adjustment = models.ForeignKey("Adjustment", models.PROTECT, null=True, related_name="+")
    against = models.CharField(max_length=20)  # The state that the claim was in.
    grounds = models.TextField()
    filed_at = models.DateTimeField()
    ruled_at = models.DateTimeField(null=True)
    ruling = models.TextField(blank=True)
    ruling_name = models.CharField(max_length=220, blank=True)
    ruling_file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")

    objects = OwnedThroughClaim.as_manager()

    class Meta:
        ordering = ["pk"]


class Award(models.Model):
    """Money to be billed: an approval, or what a ruling, its correction or an adjustment changes.

    It never changes. Each unit has its own, and a decrease is negative.
    """

    class Kind(models.TextChoices):
        APPROVAL = "approval"
        RULING = "ruling"
        CORRECTION = "correction"
        ADJUSTMENT = "adjustment"

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="awards")
    kind = models.CharField(max_length=12, choices=Kind, default=Kind.APPROVAL)
    unit = models.CharField(max_length=64, blank=True, default="")  # Empty where it is for the whole claim.
    amount = MoneyField()
    approved_at = models.DateTimeField()
    regions = models.JSONField()  # The runs of slots in each region, whose consumption shares the amount.
    valuation = models.ForeignKey("Valuation", models.PROTECT, null=True, related_name="+")

    objects = OwnedThroughClaim.as_manager()


class Valuation(models.Model):
    """A calculation's quantity, priced at the costs of the time. One that was decided on is kept for good."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="valuations")
    calculation = models.ForeignKey("Calculation", models.PROTECT, related_name="+")
    stored_basis = models.JSONField()
    stored_breakdown = models.JSONField()
    made_at = models.DateTimeField()
    findings = models.JSONField(null=True)  # The checklist, as it stood at the approval.
    proofs = models.JSONField(default=list)  # Likewise [statement, line, amount, how it was proved].

    @cached_property
    def basis(self) -> Basis:
        return from_json(Basis, self.stored_basis)

    @cached_property
    def breakdown(self) -> Breakdown:
        return from_json(Breakdown, self.stored_breakdown)

    @cached_property
    def versions(self) -> dict[int | None, StatementVersion]:
        return versions_in(self.basis)


class Adjustment(models.Model):
    """An approved claim, calculated again. Its awards hold the difference."""

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="adjustments")
    valuation = models.ForeignKey(Valuation, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    made_by = models.CharField(max_length=150)
    first_approver = models.CharField(max_length=150, blank=True)
    reason = models.TextField()
    before = MoneyField()
    after = MoneyField()
    calculated_before = MoneyField()  # What the data of the decision before it gave. A ruling can differ.

    objects = OwnedThroughClaim.as_manager()

    class Meta:
        ordering = ["pk"]


class Difference(models.Model):
    """The mark on a decided claim that today's data would change. It goes when its cause does."""

    claim = models.OneToOneField(Claim, models.PROTECT, related_name="difference")
    text = models.TextField()
    amount = MoneyField(null=True)  # What the claim would come to. Null if that cannot be worked out.
    found_at = models.DateTimeField()
    kept_by = models.CharField(max_length=150, blank=True)  # Who recorded why it is not adjusted.
    kept_because = models.TextField(blank=True)
