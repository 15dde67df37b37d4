"""What has been billed, collected and paid out.

Lines, allocations, collections and advices are only ever added. What changes is running totals, marks
(reversed, mailed, advised) and what is still to bill. A list on a line or an allocation (`shares`,
`weights`, `parts`) has an entry for each award of the recovery, in the order of the awards' ids.
"""

from decimal import Decimal
from fractions import Fraction
from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from addcom.accounts.models import Organisation, Owned, Row, User
from addcom.billing.rules import instalments as rule
from addcom.billing.rules.queue import CATEGORIES, Key
from addcom.claims.models import Award
from addcom.core import clock, market_operator
from addcom.core.fields import MoneyField
from addcom.core.numbers import from_centavos, round_half_up, to_centavos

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
    as_is = models.TextField(blank=True, default="")  # The reason for passing over missing consumption.

    def get_absolute_url(self) -> str:
        return reverse("billing_period", args=[self.period])


class Recovery(models.Model):
    """Awards of one participant, category and billing period, whose billing began together."""

    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    category = models.CharField(max_length=1)
    claim_period = models.CharField(max_length=7)
    first_day = models.DateField()  # Of its intervals. It decides the member of that time.
    first_period = models.CharField(max_length=7)
    instalments = models.SmallIntegerField(default=1)  # The number of the last one that bills anything.
    issued = models.SmallIntegerField(default=1)  # How many of them have been billed.
    threshold = models.CharField(max_length=16)  # The highest rate impact paid at once, in PhP/kWh.
    imports = models.JSONField(default=list)  # The consumption that its shares were last compared with.
    is_revised = models.BooleanField(default=False)  # That consumption gives other shares.

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["participant", "category", "first_period"], name="one_recovery_starts_in_a_period"
            )
        ]

    def __str__(self) -> str:
        return f"{self.participant}: {self.category_name.lower()}, {self.claim_period}"

    @property
    def key(self) -> Key:
        return Key(self.participant.code, self.category, self.claim_period)

    @property
    def category_name(self) -> str:
        return CATEGORIES[self.category]


class Portion(models.Model):
    """An award's place in a recovery. An award can have only one, so it is billed only once."""

    award = models.OneToOneField(Award, models.PROTECT, primary_key=True, related_name="portion")
    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="portions")
    billed = models.JSONField()  # Centavos, by period.
    ahead = models.JSONField(default=dict)  # The centavos still to bill, by the instalment's number.
    rate = models.CharField(max_length=40, default="")  # What every customer bears, in PhP/MWh.

    class Meta:
        ordering = ["award_id"]


class Amendments(models.QuerySet["Amendment"]):
    def to_issue(self) -> Self:
        return self.filter(credited_in=None).exclude(credits={})


class Amendment(models.Model):
    """A change in what the customers bear of one award: an adjustment's decrease, or new shares."""

    award = models.ForeignKey(Award, models.PROTECT, related_name="amendments")
    adjustment = models.ForeignKey(Award, models.PROTECT, null=True, related_name="+")  # None for new shares.
    lowered = MoneyField(default=ZERO)  # It had not been billed, and will not be.
    credited = MoneyField(default=ZERO)  # It had been billed, and goes back to the customers.
    # In centavos. Both are empty if the award's billing had not begun.
    lowered_instalments = models.JSONField(default=dict)  # By the instalment's number, then by customer.
    credits = models.JSONField(default=dict)  # By customer. New shares add up to 0: some are negative.
    credit_from = models.CharField(max_length=7)  # The first period that can carry the credits.
    credited_in = models.ForeignKey(Run, models.PROTECT, null=True, related_name="amendments")
    weights = models.JSONField(default=dict)  # Of new shares: each customer's billionths of a MWh.
    rate = models.CharField(max_length=40, default="")  # Of new shares, in PhP/MWh.

    objects = Amendments.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="an_amendment_raises_no_award", condition=Q(lowered__gte=0, credited__gte=0)
            )
        ]


class Statements(OfMember["Statement"]):
    def unpaid(self) -> Self:
        return self.filter(balance__gt=0)

    def overdue(self) -> Self:
        return self.unpaid().filter(due__lt=clock.today())


class Statement(models.Model):
    """What one member is billed. A credit note is a statement of negative lines.

    It either reverses one line of the statement that it `corrects`, or credits customers after an amendment.
    """

    number = models.CharField(max_length=24, unique=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="statements")
    member = models.ForeignKey(Organisation, models.PROTECT, related_name="statements")
    issued_at = models.DateTimeField()
    due = models.DateField(null=True)  # A credit note has nothing to pay.
    amount = MoneyField()
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")
    reason = models.TextField(blank=True)
    operator = models.JSONField(default=dict)  # The operator's details when it was issued.
    mwh = models.CharField(max_length=40, default="")  # The member's, in the period. Empty if not all known.
    paid = MoneyField(default=ZERO)  # In cash, or withheld as tax.
    credited = MoneyField(default=ZERO)
    balance = MoneyField()
    unused = MoneyField(default=ZERO)  # Of an amendment's credit note: what the member still has to spend.

    # The member's account at the moment of issue. Null on a correction, and where it was not recorded.
    unpaid_before = MoneyField(null=True)
    credit_before = MoneyField(null=True)
    ahead = models.JSONField(null=True)  # The centavos of instalments still to be billed, by period.

    to_mail = models.BooleanField(default=False)
    mailed_to = models.JSONField(default=list)
    refused_by = models.JSONField(default=list)  # Addresses that the mail server refused.

    objects = Statements.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(name="no_statement_is_overpaid", condition=Q(balance__gte=0)),
            models.CheckConstraint(name="no_credit_note_is_overspent", condition=Q(unused__gte=0)),
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("statement", args=[self.pk])

    @property
    def kind(self) -> str:
        return "Credit note" if self.amount < 0 else "Statement"

    @property
    def issuer(self) -> market_operator.Details:
        """Return the details that it was issued with, or today's if none were set then."""
        return market_operator.Details(**self.operator) if self.operator else market_operator.details()

    @property
    def pesos_per_kwh(self) -> Decimal | None:
        kwh = Fraction(self.mwh or 0) * 1000
        return round_half_up(Fraction(self.amount) / kwh, 6) if kwh else None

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

    def first_instalments(self) -> Self:
        """Select the first line of each share, which fixes its later instalments."""
        return self.as_issued().filter(kind=Line.Kind.SHARE, instalment=1)


class Line(models.Model):
    """What one customer is billed or credited for one recovery, or the reversal of that."""

    class Kind(models.TextChoices):
        SHARE = "share", "Instalment"
        CREDIT = "credit", "Credit"  # After a decrease.
        DIFFERENCE = "difference", "Shared again"
        MOVED = "moved", "Moved here"  # From another customer, by a correction.

    kind = models.CharField(max_length=10, choices=Kind, db_default=Kind.SHARE)
    statement = models.ForeignKey(Statement, models.PROTECT, related_name="lines")
    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="lines")
    customer = models.CharField(max_length=64)
    member_then = models.CharField(max_length=64)
    shares = models.JSONField()  # In centavos. Only an instalment has them.
    weights = models.JSONField(null=True)  # The billionths of a MWh behind each share, where recorded.
    # The customer's MWh in all the recovery's regions and intervals, where recorded.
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
                condition=Q(reverses__isnull=False),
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
        return f"{self.instalment} of {self.instalments}" if self.shares else self.get_kind_display()

    @property
    def impact_in_words(self) -> str:
        impact = self.rate_impact
        if impact is None:
            return "No consumption" if self.shares else "—"
        return f"{impact:,f}"

    @property
    def rate_impact(self) -> Decimal | None:
        return rule.shown_impact(sum(self.shares), Decimal(self.consumption_mwh)) if self.shares else None


class Correction(models.Model):
    """A correction of a line that waits for a second member of staff."""

    line = models.OneToOneField(Line, models.PROTECT, primary_key=True, related_name="proposal")
    billed_to = models.CharField(max_length=64)
    member_then = models.CharField(max_length=64)
    amount = MoneyField()
    rest_to = models.CharField(max_length=64, blank=True)
    reason = models.TextField()
    proposed_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    @property
    def terms(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("billed_to", "member_then", "amount", "rest_to")}


class Payments(OfMember["Payment"]):
    def standing(self) -> Self:
        return self.filter(reversed_at=None)

    def lacking_certificate(self) -> Self:
        return self.standing().filter(withheld__gt=0, certificate="")


class Payment(models.Model):
    """One transfer from a member. It pays the statements that it names, then the others, the oldest first."""

    member = models.ForeignKey(Organisation, models.PROTECT, related_name="payments")
    statement = models.ForeignKey(Statement, models.PROTECT, related_name="payments")  # The first named.
    reference = models.CharField(max_length=64)
    bare = models.TextField(db_index=True)  # The reference, without what a spreadsheet drops or adds.
    folded = models.TextField()  # The reference without its case and spaces.
    amount = MoneyField()  # The cash.
    withheld = MoneyField(default=ZERO)  # The tax that the member withheld besides.
    certificate = models.CharField(max_length=64, blank=True, default="")  # Of that tax.
    # The member's credit: what no statement has needed. Below 0 if that was refunded, and then reversed.
    unused = MoneyField(default=ZERO)
    paid_on = models.DateField()
    recorded_at = models.DateTimeField()
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reversed_at = models.DateTimeField(null=True)
    reversal_reason = models.TextField(blank=True)

    objects = Payments.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["member", "folded"],
                name="a_member_uses_a_reference_once",
                condition=Q(reversed_at=None),
            ),
            models.CheckConstraint(
                name="a_payment_brings_something",
                condition=Q(amount__gte=0, withheld__gte=0) & ~Q(amount=0, withheld=0),
            ),
            models.CheckConstraint(name="only_cash_is_kept_as_credit", condition=Q(unused__lte=F("amount"))),
        ]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("payment", args=[self.pk])

    @property
    def status(self) -> str:
        if self.reversed_at:
            return "Reversed"
        return "Certificate owed" if self.withheld and not self.certificate else "Recorded"

    @property
    def tone(self) -> str:
        return {"Recorded": "good", "Certificate owed": "warn"}.get(self.status, "")


class Allocation(models.Model):
    """What a payment or a credit note settled of a line. A reversal adds the same again, negative."""

    class Kind(models.TextChoices):
        CASH = "cash", "Cash"
        TAX = "tax", "Tax withheld"
        CANCELLED = "cancelled", "Cancelled"  # A credit met its own award unpaid, so no money moves.

    kind = models.CharField(max_length=9, choices=Kind, db_default=Kind.CASH)
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="allocations")
    credit_note = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="uses")
    line = models.ForeignKey(Line, models.PROTECT, related_name="allocations")
    parts = models.JSONField()
    amount = MoneyField()

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="an_allocation_has_one_source",
                condition=Q(payment=None, credit_note__isnull=False)
                | Q(payment__isnull=False, credit_note=None),
            )
        ]


class Collection(models.Model):
    """The allocations of one act, summed by award: an entry in the claimant's account."""

    award = models.ForeignKey(Award, models.PROTECT, related_name="collections")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")  # The period that billed it.
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="collections")
    at = models.DateTimeField()
    cash = MoneyField(default=ZERO)  # With no payment, it comes from a member's credit note.
    tax = MoneyField(default=ZERO)
    cancelled = MoneyField(default=ZERO)
    advised = models.BooleanField(default=False, db_index=True)


class Payout(models.Model):
    """A batch of advices and refunds, which one member of staff prepares and another releases."""

    class State(models.TextChoices):
        PREPARED = "prepared"
        RELEASED = "released"
        CANCELLED = "cancelled"

    state = models.CharField(max_length=9, choices=State, default=State.PREPARED)
    through = models.BigIntegerField()  # The id of the last collection that it counts.
    items = models.JSONField()  # Each payee's amount, as prepared.
    amount = MoneyField()
    payments = models.ManyToManyField(Payment, related_name="payouts")  # Those that it rests on.
    prepared_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    prepared_at = models.DateTimeField()
    released_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    released_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["state"], name="one_payout_waits", condition=Q(state="prepared")),
            models.CheckConstraint(
                name="another_person_releases_a_payout",
                condition=~Q(state="released")
                | Q(released_by__isnull=False) & ~Q(released_by=F("prepared_by")),
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def number(self) -> str:
        return f"PO-{self.pk:06}"

    def get_absolute_url(self) -> str:
        return reverse("payout", args=[self.pk])

    @property
    def status(self) -> str:
        return "To release" if self.state == self.State.PREPARED else self.get_state_display()

    @property
    def tone(self) -> str:
        return {"prepared": "warn", "released": "good"}.get(self.state, "")


class Remittance(models.Model):
    """The advice of money that was paid out to a claimant, refunded to a member, or paid back."""

    number = models.CharField(max_length=24, unique=True)
    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="remittances")
    payout = models.ForeignKey(Payout, models.PROTECT, null=True, related_name="advices")
    issued_at = models.DateTimeField()
    amount = MoneyField()  # The cash that left the bank. Negative if it came back.
    withheld = MoneyField(default=ZERO)  # The tax credit that goes with it.
    is_refund = models.BooleanField(default=False)
    repayment = models.CharField(max_length=64, default="")  # The bank's reference, if the claimant paid.
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    payments = models.ManyToManyField(Payment, related_name="remittances")

    objects = Owned.as_manager()

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("remittance", args=[self.pk])

    @property
    def kind(self) -> str:
        if self.is_refund:
            return "Credit refunded"
        if self.reverses_id:
            return "Repayment reversed"
        if self.repayment:
            return "Paid back"
        return "Taken back" if self.amount < 0 else "Paid out"


class RemittanceRow(models.Model):
    """What an advice pays out on an award, from one period's statements.

    A row that collects nothing evens the award out, after a decrease or a repayment.
    """

    remittance = models.ForeignKey(Remittance, models.PROTECT, related_name="rows")
    award = models.ForeignKey(Award, models.PROTECT, related_name="remittance_rows")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    collected = MoneyField(default=ZERO)  # With the tax.
    withheld = MoneyField(default=ZERO)
    amount = MoneyField()

    @property
    def kind(self) -> str:
        if not (self.collected or self.withheld):
            return "Owed back" if self.amount < 0 else "Owed back before, and now made good"
        if self.collected < 0:
            return "Payment reversed"
        is_whole = self.amount == self.collected - self.withheld
        return "Collected" if is_whole else "Collected, up to the adjusted amount"


class Refund(models.Model):
    """What a refund took from a payment's excess or from a credit note."""

    remittance = models.ForeignKey(Remittance, models.PROTECT, related_name="refunds")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="refunds")
    credit_note = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="refunds")
    amount = MoneyField()
