"""Forms that act on one claim."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.html import format_html

from addcom.accounts import notices
from addcom.claims.models import Claim
from addcom.claims.rules.evidence import COSTS, DOCUMENT_KINDS
from addcom.core.forms import DocumentField, FilesField, PesoField, TextField
from addcom.core.templatetags.ui import number
from addcom.core.uploads import ACCEPTED


class ActionForm(forms.Form):
    reason = TextField(help_text="The claimant and staff both see this, and it stays in the history.")
    version = forms.IntegerField(required=False, widget=forms.HiddenInput)


class CostsForm(forms.Form):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.initial = {name: Decimal(amount) for name, amount in self.initial.items()}
        for name, label in COSTS.items():
            self.fields[name] = PesoField(
                label=f"{label} (₱)", initial=None if name in ("fuel", "vom") else "0.00"
            )

    def costs(self) -> dict[str, Decimal]:
        return {name: self.cleaned_data[name] for name in COSTS}


class ClaimsField(forms.ModelMultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, obj: Claim) -> str:
        known = obj.calculation and obj.calculation.gesq and not obj.stale
        energy = (
            f"{number(obj.calculation.gesq, 3)} MWh" if known and obj.calculation else "energy not known yet"
        )
        return f"{obj}: {obj.period}, {obj.condition}, {energy}"


class SpreadForm(CostsForm):
    claims = ClaimsField(Claim.objects.none(), label="Claims of one billing period")

    def __init__(self, claims: Any, **options: Any) -> None:
        super().__init__(**options)
        self.fields["claims"].queryset = claims  # type: ignore[attr-defined]


class UploadForm(forms.Form):
    kind = forms.ChoiceField(choices=list(DOCUMENT_KINDS.items()))
    uploads = FilesField(label="Files", help_text=f"{ACCEPTED} each.")


class ReplaceForm(forms.Form):
    file = DocumentField(label="New version")


class DocumentsField(forms.ModelMultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, obj: Any) -> str:
        label = '<span>{}<span class="hint block">{}, {} · {}</span></span>'
        return format_html(label, obj.name, obj.claim, obj.claim.period, obj.kind_name)


class ReuseForm(forms.Form):
    def __init__(self, documents: Any, **options: Any) -> None:
        super().__init__(**options)
        self.fields["documents"] = DocumentsField(documents, label="Documents on your other claims")


class RulingForm(ActionForm):
    outcome = forms.ChoiceField(
        choices=[("award", "An award"), ("dismissal", "Dismissed")], widget=forms.RadioSelect
    )
    award = PesoField(
        label="Whole amount awarded (₱)",
        required=False,
        help_text="Include anything already approved: only the difference is billed.",
    )
    reason = TextField(label="The ruling", help_text="Who ruled, when, its reference and what it says.")
    copy = DocumentField(label="Copy of the ruling (needed for an award)", required=False)
    field_order = ["outcome", "award"]

    def clean(self) -> None:
        awarded, amount = self.cleaned_data.get("outcome") == "award", self.cleaned_data.get("award")
        if "award" not in self.errors and awarded != (amount is not None):
            self.add_error("award", "Enter an amount for an award, and none for a dismissal.")


class AssignForm(forms.Form):
    holder = forms.ModelChoiceField(
        notices.staff().order_by("username"), label="Reviewer", required=False, empty_label="Nobody"
    )


class WriteForm(forms.Form):
    text = TextField(label="Message or note")
    internal = forms.BooleanField(required=False, label="Internal note: never shown to the claimant")

    def __init__(self, is_operator: bool, **options: Any) -> None:
        super().__init__(**options)
        if not is_operator:
            del self.fields["internal"]
            self.fields["text"].label = "Message to the Market Operator"
