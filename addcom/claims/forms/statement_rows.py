"""The parts of the cost statement's form: its head, a fuel, an invoice, a start."""

from decimal import Decimal
from typing import Any

from django import forms

from addcom.claims.forms.filing import IntervalField
from addcom.claims.rules import statement
from addcom.claims.rules.statement import MAX_NAME, PESOS
from addcom.core.forms import DayField, PesoField


class NumberField(PesoField):
    """A quantity as people type it: 1,234,567.5."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"decimal_places": 9, **options})

    def prepare_value(self, value: Any) -> Any:
        return f"{value:,f}" if isinstance(value, Decimal) else value


class Part(forms.Form):
    """A part is always bound. Until the statement is sent to be saved, it shows no error."""

    use_required_attribute = False
    RARE: tuple[str, ...] = ()  # Fields that are folded away until they are used.

    def usual(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in self.RARE]

    def rare(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in self.RARE]

    def uses_rare(self) -> bool:
        return any(field.data not in (None, "", PESOS) for field in self.rare())

    def is_blank(self) -> bool:
        typed = [field for field in self.usual() if not isinstance(field.field, forms.ChoiceField)]
        return not any(str(field.data or "").strip() for field in typed)


class HeadForm(Part):
    name = forms.CharField(label="The plant's name (optional)", max_length=MAX_NAME, required=False)
    units = forms.MultipleChoiceField(
        label="The plant's units",
        widget=forms.CheckboxSelectMultiple,
        help_text="They must be of one technology.",
    )
    energy_mwh = NumberField(
        label="Energy generated in the period (MWh)",
        help_text="All that these units generated in the whole billing period, not only what you claim.",
    )
    vom_rate = NumberField(
        label="Variable O&M rate that the ERC approved (₱/MWh)", decimal_places=6, required=False
    )
    version = forms.IntegerField(required=False, widget=forms.HiddenInput)


class FuelForm(Part):
    name = forms.CharField(
        label="Fuel", max_length=MAX_NAME, widget=forms.TextInput(attrs={"placeholder": "bunker"})
    )
    measure = forms.CharField(
        label="Measured in", max_length=MAX_NAME, widget=forms.TextInput(attrs={"placeholder": "L"})
    )
    opening_quantity = NumberField(label="Opening quantity")
    opening_amount = PesoField(label="Opening value (₱)")
    closing_quantity = NumberField(label="Closing quantity")

    def plain(self, purchases: list[statement.Purchase]) -> statement.Fuel:
        data = self.cleaned_data
        opening = statement.Stock(data["opening_quantity"], data["opening_amount"])
        return statement.Fuel(data["name"], data["measure"], opening, purchases, data["closing_quantity"])


class InvoiceForm(Part):
    RARE = ("currency", "exchange_rate", "document")

    supplier = forms.CharField(max_length=MAX_NAME)
    invoice = forms.CharField(label="Invoice number", max_length=MAX_NAME)
    date = DayField()
    amount = PesoField(label="Amount net of VAT")
    currency = forms.CharField(max_length=3, required=False, widget=forms.TextInput({"placeholder": PESOS}))
    exchange_rate = NumberField(label="Exchange rate paid (₱)", required=False)
    document = forms.TypedChoiceField(label="Its document", coerce=int, empty_value=None, required=False)

    def clean_currency(self) -> str:
        return self.cleaned_data["currency"].upper() or PESOS

    def plain(self) -> statement.Invoice:
        return statement.Invoice(**self.cleaned_data)


class PurchaseForm(InvoiceForm):
    quantity = NumberField()
    field_order = ["supplier", "invoice", "date", "quantity"]

    def plain(self) -> statement.Purchase:
        return statement.Purchase(**self.cleaned_data)


class StartForm(Part):
    unit = forms.ChoiceField()
    kind = forms.ChoiceField(choices=list(statement.START_KINDS.items()))
    slot = IntervalField(label="Interval ends")
    amount = PesoField(label="Amount (₱)")

    def plain(self) -> statement.Start:
        return statement.Start(**self.cleaned_data)
