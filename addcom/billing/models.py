"""What has been billed, collected and paid out.

Rows are only ever added. The exceptions are a statement's running totals and a payment's mark of
reversal. Lists of centavos (`shares`, `parts`) have an entry for each award of the recovery, in the
order of the awards' ids.
"""

from decimal import Decimal
from typing import Self

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation, User
from addcom.billing.rules import instalments as rule
from addcom.billing.rules.queue import Key
from addcom.claims.models import Award
from addcom.claims.models.owned import Owned, Row
from addcom.core import clock
from addcom.core.fields import MoneyField

ZERO = Decimal("0.00")


class OfMember(Owned[Row]):
    owner = "member_id"


class OnStatement(Owned[Row]):
    owner = "statement__member_id"


class Run(models.Model):
    """The issuing of a period's statements. A period with nothing to bill has none."""

    period = models.CharField(max_length=7, primary_key=True)
    issued_at = models.DateTimeField()
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    due = models.DateField()
    amount = MoneyField()
    imports = models.JSONField()  # The consumption and memberships that were read.
    recoveries = models.JSONField()  # What started, went on and waited, as the preview showed it.

    def get_absolute_url(self) -> str:
        return reverse("billing_period", args=[self.period])


class Recovery(models.Model):
    """Awards of one participant, category and billing period, whose billing began together."""

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    category = models.CharField(max_length=1)
    claim_period = models.CharField(max_length=7)
    first_day = models.DateField()  # Of its intervals. It decides the member of that time.
    first_period = models.CharField(max_length=7)
    last_period = models.CharField(max_length=7, db_index=True)
    threshold = models.CharField(max_length=16)  # The highest rate impact paid at once, in PhP/kWh.

    @property
    def key(self) -> Key:
        return Key(self.participant.code, self.category, self.claim_period)


class Portion(models.Model):
    """An award's place in a recovery. An award can have only one, so it is billed only once."""

    award = models.OneToOneField(Award, models.PROTECT, primary_key=True, related_name="portion")
    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="portions")
    schedule = models.JSONField()  # The centavos to bill, by period.

    class Meta:
        ordering = ["award_id"]


class Statements(OfMember["Statement"]):
    def unpaid(self) -> Self:
        return self.filter(balance__gt=0)

    def overdue(self) -> Self:
        return self.unpaid().filter(due__lt=clock.today())


class Statement(models.Model):
    """What one member is billed. A credit note is a statement whose one line is a reversal."""

    number = models.CharField(max_length=24, unique=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="statements")
    member = models.ForeignKey(Organisation, models.PROTECT, related_name="statements")
    issued_at = models.DateTimeField()
    due = models.DateField(null=True)  # A credit note has nothing to pay.
    amount = MoneyField()
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")
    reason = models.TextField(blank=True)
    paid = MoneyField(default=ZERO)
    credited = MoneyField(default=ZERO)
    balance = MoneyField()

    objects = Statements.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(name="no_statement_is_overpaid", condition=models.Q(balance__gte=0))
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("statement", args=[self.pk])

    @property
    def kind(self) -> str:
        return "Credit note" if self.amount < 0 else "Statement"

    @property
    def days_overdue(self) -> int:
        return max((clock.today() - self.due).days, 0) if self.balance and self.due else 0

    @property
    def status(self) -> str:
        if not self.balance:
            return "Credit note" if self.amount < 0 else "Paid" if self.paid else "Reversed"
        return "Overdue" if self.days_overdue else "Part paid" if self.paid else "Unpaid"

    @property
    def tone(self) -> str:
        return {"Paid": "good", "Overdue": "bad", "Part paid": "warn", "Unpaid": "info"}.get(self.status, "")


class Lines(OnStatement["Line"]):
    def as_issued(self) -> Self:
        """Leave corrections out."""
        return self.filter(statement__corrects=None)

    def staggered(self) -> Self:
        """The first line of each share that has more to come. It fixes the later instalments."""
        return self.as_issued().filter(instalment=1, instalments__gt=1)


class Line(models.Model):
    """One instalment of one customer's share of a recovery, or the reversal of one."""

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="lines")
    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="lines")
    customer = models.CharField(max_length=64)
    member_then = models.CharField(max_length=64)
    shares = models.JSONField()  # Empty for an amount that a correction moved to this customer.
    consumption_mwh = models.CharField(max_length=40)  # In the recovery's first period; an exact decimal.
    instalment = models.SmallIntegerField()
    instalments = models.SmallIntegerField()
    parts = models.JSONField()
    amount = MoneyField()
    reverses = models.ForeignKey("self", models.PROTECT, null=True, db_index=False, related_name="reversals")

    objects = Lines.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["reverses"],
                name="a_line_is_reversed_once",
                condition=models.Q(reverses__isnull=False),
            )
        ]

    @property
    def which(self) -> str:
        return f"{self.instalment} of {self.instalments}"

    @property
    def impact_in_words(self) -> str:
        if (impact := self.rate_impact) is None:
            return "No consumption" if self.shares else "Moved here"
        return f"{impact:,f}"

    @property
    def rate_impact(self) -> Decimal | None:
        return rule.shown_impact(sum(self.shares), Decimal(self.consumption_mwh)) if self.shares else None


class Payment(models.Model):
    statement = models.ForeignKey(Statement, models.PROTECT, related_name="payments")
    reference = models.CharField(max_length=64)
    folded = models.TextField(db_index=True)  # The reference without its case and spaces.
    amount = MoneyField()
    paid_on = models.DateField()
    recorded_at = models.DateTimeField()
    reversed_at = models.DateTimeField(null=True)
    reversal_reason = models.TextField(blank=True)

    objects = OnStatement.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["folded"], name="a_reference_is_used_once", condition=models.Q(reversed_at=None)
            )
        ]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("payment", args=[self.pk])

    @property
    def status(self) -> str:
        return "Reversed" if self.reversed_at else "Recorded"

    @property
    def tone(self) -> str:
        return "" if self.reversed_at else "good"


class Remittance(models.Model):
    """The advice to a claimant of what one payment, one file of them or one reversal gives it."""

    number = models.CharField(max_length=24, unique=True)
    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="remittances")
    issued_at = models.DateTimeField()
    amount = MoneyField()  # Negative for a reversal.
    payments = models.ManyToManyField(Payment, related_name="remittances")

    objects = Owned.as_manager()

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("remittance", args=[self.pk])


class Payout(models.Model):
    """A row of a remittance advice: money paid out on an award, from one period's statements."""

    remittance = models.ForeignKey(Remittance, models.PROTECT, related_name="payouts")
    award = models.ForeignKey(Award, models.PROTECT, related_name="payouts")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    amount = MoneyField()


class Allocation(models.Model):
    """What a payment collected on a line. A reversal adds the same again, negative."""

    payment = models.ForeignKey(Payment, models.PROTECT, related_name="allocations")
    line = models.ForeignKey(Line, models.PROTECT, related_name="allocations")
    parts = models.JSONField()
    amount = MoneyField()
