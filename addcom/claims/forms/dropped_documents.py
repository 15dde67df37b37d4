"""Saying what each dropped document is, and whose."""

from typing import Any

from django import forms

from addcom.claims.models import CostStatement
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.services.costs.dropped_documents import MAX_FILES

ALL_PLANTS = "all"
# The full names of these two begin alike, and a phone would cut off the difference.
KINDS = DOCUMENT_KINDS | {
    "fuel_report": "Fuel report, certified",
    "fuel_report_vp": "Fuel report, by the VP of Finance",
}


class DroppedForm(forms.Form):
    ticket = forms.CharField(widget=forms.HiddenInput, max_length=4000)
    name = forms.CharField(widget=forms.HiddenInput, max_length=220)
    kind = forms.ChoiceField(label="What it is", choices=[("", "Choose…"), *KINDS.items()])
    plant = forms.ChoiceField(label="Whose cost statement")

    def __init__(self, *, statements: list[CostStatement], **options: Any) -> None:
        super().__init__(**options)
        self.statements = statements
        choices = [(str(own.pk), own.plant) for own in statements]
        if len(statements) > 1:
            choices = [("", "Choose…"), *choices, (ALL_PLANTS, "Every plant's")]
        self.fields["plant"].choices = choices  # type: ignore[attr-defined]

    def chosen(self) -> list[tuple[str, str, int]]:
        data = self.cleaned_data
        return [
            (data["ticket"], data["kind"], own.pk)
            for own in self.statements
            if data["plant"] in (str(own.pk), ALL_PLANTS)
        ]


DroppedFormSet = forms.formset_factory(
    DroppedForm, extra=0, max_num=MAX_FILES, absolute_max=MAX_FILES, validate_max=True
)
