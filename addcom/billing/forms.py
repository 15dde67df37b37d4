"""The forms of billing."""

from decimal import Decimal
from typing import Any

from django import forms

from addcom.billing.services.collection.payments import MAX_REFERENCE
from addcom.core.forms import DayField, PesoField, TextField
from addcom.core.numbers import peso


class PaymentForm(forms.Form):
    amount = PesoField(
        label="Amount (₱)",
        help_text="The whole transfer. It pays this statement first, then the member's others.",
    )
    reference = forms.CharField(
        max_length=MAX_REFERENCE, help_text="The bank's reference. Each can be recorded only once."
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
        """`owed` is what the member has left to pay on all its statements."""
        super().__init__(*args, **options)
        self.owed = owed

    def clean(self) -> None:
        amount, is_meant = self.cleaned_data.get("amount"), self.cleaned_data.get("keep_excess")
        if self.owed is not None and amount and amount > self.owed and not is_meant:
            self.add_error(
                "amount",
                f"{peso(amount)} is an overpayment: the member has {peso(self.owed)} left to pay in all. "
                "Check the amount, or tick the box below.",
            )


class PaymentFileForm(forms.Form):
    file = forms.FileField(widget=forms.FileInput(attrs={"class": "drop"}), help_text="CSV or a workbook.")


class RepaymentForm(forms.Form):
    amount = PesoField(label="Amount (₱)")
    reference = forms.CharField(max_length=MAX_REFERENCE, help_text="The bank's reference.")


class OperatorForm(forms.Form):
    name = forms.CharField(max_length=200, help_text="As registered.")
    address = TextField(max_length=500)
    tax_number = forms.CharField(label="Tax number (TIN)", max_length=40)
    payment_details = TextField(
        max_length=1000,
        help_text="The bank, the account's name and its number. Staff are told of any change.",
    )
    contact = forms.CharField(
        max_length=200, required=False, help_text="A mail address or a telephone number, for questions."
    )


class ReversalForm(forms.Form):
    reason = TextField(help_text="The member can read this.")


class CorrectionForm(forms.Form):
    billed_to = forms.CharField(
        label="Bill it to (member's code)",
        max_length=64,
        help_text="Later instalments follow the Memberships file, so correct that too.",
    )
    member_then = forms.CharField(label="Member when the energy was used", max_length=64)
    amount = PesoField(label="Amount (₱)", help_text="It can be lowered, if another customer bears the rest.")
    rest_to = forms.CharField(label="Customer that bears the rest", max_length=64, required=False)
    reason = TextField(help_text="Each member concerned can read this.")
