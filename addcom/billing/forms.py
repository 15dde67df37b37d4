"""The forms of billing."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms

from addcom.billing.services.ledger import MAX_REFERENCE
from addcom.billing.services.payouts import Due
from addcom.core.forms import DayField, PesoField, TextField
from addcom.core.numbers import peso


class PaymentForm(forms.Form):
    amount = PesoField(
        label="Amount (₱)",
        help_text="The cash that arrived. It pays this statement first, then the member's others.",
    )
    withheld = PesoField(
        label="Tax withheld (₱)", required=False, help_text="What the member kept back as tax."
    )
    certificate = forms.CharField(
        label="Certificate of that tax",
        max_length=MAX_REFERENCE,
        required=False,
        help_text="It can follow later.",
    )
    reference = forms.CharField(
        max_length=MAX_REFERENCE, help_text="The bank's reference. A member can use it only once."
    )
    paid_on = DayField()
    others = forms.CharField(
        label="Other statements that it pays",
        max_length=1000,
        required=False,
        help_text="Their numbers, if the member named them. Otherwise the oldest is paid first.",
    )
    keep_excess = forms.BooleanField(
        label="The member paid more than it owes in all: keep the rest as its credit", required=False
    )

    def __init__(self, *args: Any, owed: Decimal | None = None, **options: Any) -> None:
        """Take `owed`, what the member has left to pay on all its statements."""
        super().__init__(*args, **options)
        self.owed = owed

    def clean(self) -> None:
        amount, is_meant = self.cleaned_data.get("amount"), self.cleaned_data.get("keep_excess")
        amount = amount and amount + (self.cleaned_data.get("withheld") or 0)
        if self.owed is not None and amount and amount > self.owed and not is_meant:
            self.add_error(
                "amount",
                f"{peso(amount)} is an overpayment: the member has {peso(self.owed)} left to pay in all. "
                "Check the amount, or tick the box below.",
            )


class PaymentFileForm(forms.Form):
    file = forms.FileField(widget=forms.FileInput(attrs={"class": "drop"}), help_text="CSV or a workbook.")
    dates = forms.ChoiceField(
        label="A date like 05/06/2026 has",
        choices=[
            ("", "The order that the file shows"),
            ("month-first", "The month first"),
            ("day-first", "The day first"),
            ("year-first", "The year first"),
        ],
        required=False,
        help_text="Needed only if the file's dates can be read in more than one way.",
    )


class CertificateForm(forms.Form):
    certificate = forms.CharField(label="The certificate's number", max_length=MAX_REFERENCE)


class PayoutForm(forms.Form):
    claimants = forms.MultipleChoiceField(
        label="Pay out to", widget=forms.CheckboxSelectMultiple, required=False
    )
    refunds = forms.MultipleChoiceField(
        label="Refund the credit of",
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="A credit that is not refunded pays the member's next statements.",
    )

    def __init__(self, due: Sequence[Due], **options: Any) -> None:
        super().__init__(**options)
        for name, is_refund in (("claimants", False), ("refunds", True)):
            own = [
                (one.payee.code, f"{one.payee}: {peso(one.amount)}")
                for one in due
                if one.is_refund == is_refund
            ]
            self.fields[name].choices = own  # type: ignore[attr-defined]
            if not own:
                del self.fields[name]
        self.initial["claimants"] = [one.payee.code for one in due]


class RepaymentForm(forms.Form):
    amount = PesoField(label="Amount (₱)")
    reference = forms.CharField(max_length=MAX_REFERENCE, help_text="The bank's reference.")


class OperatorForm(forms.Form):
    name = forms.CharField(max_length=200, help_text="As registered.")
    address = TextField(max_length=500)
    tax_number = forms.CharField(label="Tax number (TIN)", max_length=40)
    payment_details = TextField(
        max_length=1000,
        help_text="The bank, the account's name and its number. Another person must confirm a change.",
    )
    contact = forms.CharField(
        max_length=200, required=False, help_text="A mail address or a telephone number, for questions."
    )


class ReasonForm(forms.Form):
    reason = TextField(help_text="It goes on the record.")


class CorrectionForm(forms.Form):
    billed_to = forms.CharField(
        label="Bill it to (member's code)",
        max_length=64,
        help_text="Correct the Memberships file too, for the sake of other claims.",
    )
    member_then = forms.CharField(label="Member when the energy was used", max_length=64)
    amount = PesoField(label="Amount (₱)", help_text="It can be lowered, if another customer bears the rest.")
    rest_to = forms.CharField(label="Customer that bears the rest", max_length=64, required=False)
    reason = TextField(help_text="Each member concerned can read this.")
