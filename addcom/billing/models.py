"""What has been billed, collected and paid out.

Lines, allocations and payouts are only ever added. What changes is running totals, marks (reversed,
mailed, credited) and the schedule of what is still to bill. Lists of centavos (`shares`, `parts`) have
an entry for each award of the recovery, in the order of the awards' ids.
"""

from decimal import Decimal
from typing import Self

from django.db import models
from django.urls import reverse

from addcom.accounts.models import Organisation, User
from addcom.billing.rules import categories
from addcom.billing.rules import instalments as rule
from addcom.billing.rules.queue import Key
from addcom.claims.models import Award
from addcom.claims.models.owned import Owned, Row
from addcom.core import clock
from addcom.core.fields import MoneyField
from addcom.core.numbers import from_centavos, to_centavos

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

    @property
    def category_name(self) -> str:
        return categories.NAMES[self.category]


class Portion(models.Model):
    """An award's place in a recovery. An award can have only one, so it is billed only once."""

    award = models.OneToOneField(Award, models.PROTECT, primary_key=True, related_name="portion")
    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="portions")
    schedule = models.JSONField()  # The centavos to bill, by period.
    cancelled = models.JSONField(default=dict)  # Of those, what credit notes cancelled before it was paid.

    class Meta:
        ordering = ["award_id"]


class Reduction(models.Model):
    """What an adjustment's decrease takes off one earlier award."""

    adjustment = models.ForeignKey(Award, models.PROTECT, related_name="+")
    award = models.ForeignKey(Award, models.PROTECT, related_name="reductions")
    lowered = MoneyField()  # It had not been billed, and will not be.
    credited = MoneyField()  # It had been billed, and goes back to the customers.
    owed_back = MoneyField()  # The claimant had received it.
    # In centavos. Both are empty if the award's billing had not begun.
    lowered_instalments = models.JSONField(default=dict)  # By period, then by customer.
    credits = models.JSONField(default=dict)  # By customer.
    credit_from = models.CharField(max_length=7)  # The first period that can carry the credits.
    credited_in = models.ForeignKey(Run, models.PROTECT, null=True, related_name="reductions")


class Statements(OfMember["Statement"]):
    def unpaid(self) -> Self:
        return self.filter(balance__gt=0)

    def overdue(self) -> Self:
        return self.unpaid().filter(due__lt=clock.today())


class Statement(models.Model):
    """What one member is billed. A credit note is a statement of negative lines.

    It either reverses one line of the statement that it `corrects`, or credits adjusted claims.
    """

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
    unused = MoneyField(default=ZERO)  # Of an adjustment's credit note: what the member still has to spend.

    # The member's account at the moment of issue. Null on a correction, and where it was not recorded.
    unpaid_before = MoneyField(null=True)
    credit_before = MoneyField(null=True)
    ahead = models.JSONField(null=True)  # The centavos of instalments still to be billed, by period.

    to_mail = models.BooleanField(default=False)
    mailed_to = models.JSONField(default=list)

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
    def to_pay_in_all(self) -> Decimal | None:
        """What the member owed once this was issued, after its credit."""
        if self.unpaid_before is None:
            return None
        return max(self.amount + self.unpaid_before - self.credit_before, ZERO)

    @property
    def instalments_ahead(self) -> dict[str, Decimal]:
        return {period: from_centavos(centavos) for period, centavos in sorted((self.ahead or {}).items())}

    @property
    def days_overdue(self) -> int:
        return max((clock.today() - self.due).days, 0) if self.balance and self.due else 0

    @property
    def status(self) -> str:
        if self.amount < 0:
            return "Credit note"
        if self.days_overdue:
            return "Overdue"
        if self.balance:
            return "Part paid" if self.paid else "Unpaid"
        if self.paid:
            return "Paid"
        return "Reversed" if self.corrections.exists() else "Credited"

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
    """One instalment of one customer's share of a recovery, the reversal of one, or a credit."""

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="lines")
    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="lines")
    customer = models.CharField(max_length=64)
    member_then = models.CharField(max_length=64)
    shares = models.JSONField()  # Empty for a credit, and for an amount that a correction moved here.
    # The customer's MWh in the recovery's regions and intervals. Empty where it was not recorded.
    share_mwh = models.CharField(max_length=40, db_default="")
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
    def is_credit(self) -> bool:
        return self.amount < 0 and not self.reverses_id

    @property
    def share(self) -> Decimal | None:
        """The customer's whole share, as it was when billing began."""
        return from_centavos(sum(self.shares)) if self.shares else None

    @property
    def mwh_behind_share(self) -> Decimal | None:
        return Decimal(self.share_mwh) if self.share_mwh else None

    @property
    def is_lowered(self) -> bool:
        """Whether an adjustment or a correction has made it less than its equal part of the share."""
        if not self.shares or self.amount < 0:
            return False
        return to_centavos(self.amount) < rule.equal(sum(self.shares), self.instalments)[self.instalment - 1]

    @property
    def which(self) -> str:
        return "Credit" if self.is_credit else f"{self.instalment} of {self.instalments}"

    @property
    def impact_in_words(self) -> str:
        if self.is_credit:
            return "—"
        impact = self.rate_impact
        if impact is None:
            return "No consumption" if self.shares else "Moved here"
        return f"{impact:,f}"

    @property
    def rate_impact(self) -> Decimal | None:
        return rule.shown_impact(sum(self.shares), Decimal(self.consumption_mwh)) if self.shares else None


class Payment(models.Model):
    """One transfer from a member. It pays `statement` first, then the member's others, the oldest first."""

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="payments")
    reference = models.CharField(max_length=64)
    folded = models.TextField(db_index=True)  # The reference without its case and spaces.
    bare = models.TextField(db_index=True, default="")  # Also without what a spreadsheet drops or adds.
    amount = MoneyField()
    unused = MoneyField(default=ZERO)  # What no statement has needed yet: the member's credit.
    earmarks = models.JSONField(null=True)  # Until it is split: pairs of a statement's id and centavos.
    paid_on = models.DateField()
    recorded_at = models.DateTimeField()
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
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
    amount = MoneyField()  # After any set-off. Negative for a reversal or a repayment.
    repayment = models.CharField(max_length=64, default="")  # The bank's reference, if the claimant paid.
    payments = models.ManyToManyField(Payment, related_name="remittances")

    objects = Owned.as_manager()

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("remittance", args=[self.pk])

    @property
    def kind(self) -> str:
        if self.repayment:
            return "Paid back"
        return "Taken back" if self.amount < 0 else "Passed on"


class Payout(models.Model):
    """A row of a remittance advice: money paid out on an award, from one period's statements.

    Less is paid out than was collected where an adjustment has lowered the award. A set-off collects
    nothing, and its amount is negative.
    """

    remittance = models.ForeignKey(Remittance, models.PROTECT, related_name="payouts")
    award = models.ForeignKey(Award, models.PROTECT, related_name="payouts")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    collected = MoneyField(default=ZERO)
    amount = MoneyField()

    @property
    def kind(self) -> str:
        if not self.collected:
            return "Owed back after an adjustment"
        if self.collected < 0:
            return "Payment reversed"
        return "Collected" if self.amount == self.collected else "Collected, up to the adjusted amount"


class Allocation(models.Model):
    """What a payment or a credit note settled of a line. A reversal adds the same again, negative."""

    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="allocations")
    credit_note = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="uses")
    cancels = models.BooleanField(db_default=False)  # A credit met its own award unpaid: no money moves.
    line = models.ForeignKey(Line, models.PROTECT, related_name="allocations")
    parts = models.JSONField()
    amount = MoneyField()
