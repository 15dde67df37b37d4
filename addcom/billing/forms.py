"""The forms of billing."""

from django import forms

from addcom.billing.services.payments import MAX_REFERENCE
from addcom.core.forms import DayField, PesoField, TextField


class PaymentForm(forms.Form):
    amount = PesoField(label="Amount (₱)", help_text="A part payment is split over the open lines pro rata.")
    reference = forms.CharField(
        max_length=MAX_REFERENCE, help_text="The bank's reference. Each can be recorded only once."
    )
    paid_on = DayField()


class PaymentFileForm(forms.Form):
    file = forms.FileField(widget=forms.FileInput(attrs={"class": "drop"}), help_text="CSV or a workbook.")


class ReversalForm(forms.Form):
    reason = TextField(help_text="The member can read this.")


class CorrectionForm(forms.Form):
    billed_to = forms.CharField(
        label="Bill it to (member's code)",
        max_length=64,
        help_text="Later instalments follow the Memberships file, so correct that too.",
    )
    member_then = forms.CharField(label="Member at the time of consumption", max_length=64)
    amount = PesoField(label="Amount (₱)", help_text="It can be lowered, if another customer bears the rest.")
    rest_to = forms.CharField(label="Customer that bears the rest", max_length=64, required=False)
    reason = TextField(help_text="Each member concerned can read this.")
