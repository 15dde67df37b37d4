"""Saying what each dropped document is, and confirming the lines that invoices propose."""

from typing import Any

from django import forms

from addcom.claims.forms.statement import InvoiceForm, NumberField
from addcom.claims.models import CostStatement
from addcom.claims.models.proof import DroppedFile
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.rules.statement import Figures, Invoice, Purchase
from addcom.claims.services.costs.dropped_documents import Guess
from addcom.claims.services.costs.proposals import Proposal

ALL_PLANTS, SKIP, VOM = "all", "skip", "vom"
# The full names of these two begin alike, and a phone would cut off the difference.
KINDS = DOCUMENT_KINDS | {
    "fuel_report": "Fuel report, certified",
    "fuel_report_vp": "Fuel report, by the VP of Finance",
}


class DroppedForm(forms.Form):
    kind = forms.ChoiceField(
        label="What it is", choices=[("", "Choose…"), *KINDS.items(), (SKIP, "Do not attach it")]
    )
    plant = forms.ChoiceField(label="Whose cost statement", required=False)

    def __init__(self, guess: Guess, statements: list[CostStatement], **options: Any) -> None:
        self.guess, self.statements = guess, statements
        self.asks_who_signed = guess.kind == "fuel_report"
        initial = {"kind": "" if self.asks_who_signed else guess.kind, "plant": guess.statement_id}
        super().__init__(prefix=str(guess.dropped.pk), initial=initial, **options)
        choices = [(str(own.pk), own.plant) for own in statements]
        if len(statements) > 1:
            choices = [("", "Choose…"), *choices, (ALL_PLANTS, "Every plant's")]
        self.fields["plant"].choices = choices  # type: ignore[attr-defined]

    def clean_plant(self) -> str:
        if not self.cleaned_data["plant"] and self.cleaned_data.get("kind") != SKIP:
            raise forms.ValidationError("Choose a statement.")
        return self.cleaned_data["plant"]

    def chosen(self) -> tuple[DroppedFile, str, list[int]]:
        kind, plant = self.cleaned_data["kind"], self.cleaned_data["plant"]
        ids = [own.pk for own in self.statements if plant in (str(own.pk), ALL_PLANTS) and kind != SKIP]
        return self.guess.dropped, kind, ids


class ProposalForm(InvoiceForm):
    cost = forms.ChoiceField(label="Add it as")
    quantity = NumberField(required=False)
    document = None  # type: ignore[assignment]
    field_order = ["cost", "supplier", "invoice", "date", "quantity"]

    def __init__(self, proposal: Proposal, figures: Figures, **options: Any) -> None:
        self.proposal = proposal
        fuels = {own.name: own.measure for own in figures.fuels}
        if proposal.fuel and proposal.fuel not in fuels:
            fuels[proposal.fuel] = proposal.measure or "L"
        self.fuels = {f"fuel:{name}": (name, measure) for name, measure in fuels.items()}
        takes_items = figures.vom.rate is None
        cost = f"fuel:{proposal.fuel}" if proposal.fuel else VOM if takes_items else SKIP
        super().__init__(prefix=proposal.key, initial={"cost": cost, **proposal.values}, **options)
        self.fields["cost"].choices = [  # type: ignore[attr-defined]
            *((key, f"A purchase of {name}, in {measure}") for key, (name, measure) in self.fuels.items()),
            *([(VOM, "Variable O&M")] if takes_items else []),
            (SKIP, "Do not add it"),
        ]

    @property
    def is_skipped(self) -> bool:
        return self["cost"].value() == SKIP

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("cost") in self.fuels and "quantity" in data and data["quantity"] is None:
            self.add_error("quantity", "Enter the quantity that was bought.")
        if data.get("currency", "PHP") != "PHP" and "exchange_rate" in data and not data["exchange_rate"]:
            self.add_error("exchange_rate", f"Enter the pesos that you paid for one {data['currency']}.")

    def confirmed(self) -> tuple[str, str, Invoice]:
        data = {**self.cleaned_data, "document": self.proposal.document.pk}
        cost, quantity = data.pop("cost"), data.pop("quantity")
        if cost == VOM:
            return "", "", Invoice(**data)
        return *self.fuels[cost], Purchase(**data, quantity=quantity)
