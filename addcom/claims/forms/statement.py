"""The cost statement's form. Its rows are added and removed on the server, so it works without scripts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from django import forms
from django.http import QueryDict

from addcom.claims.forms.filing import IntervalField
from addcom.claims.models import StatementDocument
from addcom.claims.rules import statement
from addcom.claims.rules.statement import MAX_NAME, PESOS, Figures, Invoice, Purchase, VariableCosts
from addcom.claims.rules.statement_checks import MAX_FUELS, MAX_LINES
from addcom.core.errors import Invalid
from addcom.core.forms import DayField, PesoField
from addcom.market.rules.intervals import end_time

Row = TypeVar("Row", bound="Part")
FUELS, VOM, STARTS = "fuel", "vom", "start"  # A row's prefix is its list's and a number: fuel-0-buy-3.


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


@dataclass(frozen=True)
class FuelPart:
    form: FuelForm
    purchases: list[PurchaseForm]

    @property
    def list_name(self) -> str:
        return f"{self.form.prefix}-buy"


def _numbers(data: QueryDict, list_name: str) -> list[int]:
    pattern = re.compile(rf"{re.escape(list_name)}-([0-9]{{1,4}})-")
    return sorted({int(found[1]) for found in map(pattern.match, data) if found})


def add_row(data: QueryDict, list_name: str, **values: object) -> str:
    """Returns the new row's prefix."""
    prefix = f"{list_name}-{max(_numbers(data, list_name), default=-1) + 1}"
    for name, value in (values or {"amount": ""}).items():
        data[f"{prefix}-{name}"] = (
            f"{value:,f}" if isinstance(value, Decimal) else "" if value is None else str(value)
        )
    return prefix


def remove_row(data: QueryDict, prefix: str) -> None:
    for name in [name for name in data if name.startswith(f"{prefix}-")]:
        del data[name]


def add_invoices(data: QueryDict, list_name: str, invoices: list[Invoice] | list[Purchase]) -> None:
    for number in _numbers(data, list_name):
        if PurchaseForm(data, prefix=f"{list_name}-{number}").is_blank():
            remove_row(data, f"{list_name}-{number}")
    for invoice in invoices:
        add_row(data, list_name, **vars(invoice))


def data_of(figures: Figures, *, carried_forward: bool = False) -> QueryDict:
    """What was carried forward from an earlier period has no energy and no closing stock yet."""
    data = QueryDict(mutable=True)
    data["name"] = figures.name
    data.setlist("units", figures.units)
    data["energy_mwh"] = "" if carried_forward else f"{figures.energy_mwh:,f}"
    data["vom_rate"] = "" if figures.vom.rate is None else f"{figures.vom.rate:,f}"
    if not (carried_forward or figures.vom.items or data["vom_rate"]):
        data["vom_rate"] = "0"
    for fuel in figures.fuels:
        prefix = add_row(
            data,
            FUELS,
            name=fuel.name,
            measure=fuel.measure,
            opening_quantity=fuel.opening.quantity,
            opening_amount=fuel.opening.amount,
            closing_quantity=None if carried_forward else fuel.closing_quantity,
        )
        add_invoices(data, f"{prefix}-buy", fuel.purchases)
        if carried_forward:
            add_row(data, f"{prefix}-buy")
    add_invoices(data, VOM, figures.vom.items)
    for start in figures.starts:
        moment = end_time(start.slot).isoformat(timespec="minutes")
        add_row(data, STARTS, unit=start.unit, kind=start.kind, slot=moment, amount=start.amount)
    return data


class StatementForm:
    def __init__(
        self, data: QueryDict, period: str, units: dict[str, str], documents: list[StatementDocument]
    ) -> None:
        """`units` are those that can be chosen, with their labels."""
        self.data, self.period, self.documents = data, period, documents
        self.head = HeadForm(data)
        self.head.fields["units"].choices = list(units.items())  # type: ignore[attr-defined]
        fuels = self._rows(FuelForm, FUELS)
        self.fuels = [
            FuelPart(fuel, self._invoices(PurchaseForm, f"{fuel.prefix}-buy"))
            for fuel in fuels[: MAX_FUELS + 1]
        ]
        self.vom = self._invoices(InvoiceForm, VOM)
        self.starts = self._rows(StartForm, STARTS)
        ticked = [unit for unit in units if unit in data.getlist("units")]
        for start in self.starts:
            own = [unit for unit in units if unit in ticked or unit == start["unit"].data]
            start.fields["unit"].choices = [(unit, unit) for unit in own or units]  # type: ignore[attr-defined]

    def _rows(self, kind: type[Row], list_name: str) -> list[Row]:
        numbers = _numbers(self.data, list_name)[: MAX_LINES + 1]  # One more is enough to be refused.
        return [kind(self.data, prefix=f"{list_name}-{number}") for number in numbers]

    def _invoices(self, kind: type[Row], list_name: str) -> list[Row]:
        rows = self._rows(kind, list_name)
        for row in rows:
            if self.documents:
                choices = [("", "Found by its contents"), *((own.pk, own.name) for own in self.documents)]
                row.fields["document"].choices = choices  # type: ignore[attr-defined]
            else:
                del row.fields["document"]
        return rows

    def parts(self) -> Iterator[Part]:
        yield self.head
        for fuel in self.fuels:
            yield fuel.form
            yield from fuel.purchases
        yield from self.vom
        yield from self.starts

    def _in_use(self) -> list[Part]:
        """A row that was added and left empty is passed over. A fuel with purchases is never empty."""
        needed = [
            self.head,
            *(fuel.form for fuel in self.fuels if not all(row.is_blank() for row in fuel.purchases)),
        ]
        return [part for part in self.parts() if part in needed or not part.is_blank()]

    def hide_errors(self, *, only_of_empty_rows: bool = False) -> None:
        in_use = self._in_use() if only_of_empty_rows else []
        for part in self.parts():
            if part not in in_use:
                part.errors.clear()

    def figures(self) -> Figures:
        in_use = self._in_use()
        for part in in_use:
            for name, errors in part.errors.items():
                raise Invalid(f"{part[name].label}: {errors[0]}")
        head = self.head.cleaned_data
        items = [row.plain() for row in self.vom if row in in_use]
        if head["vom_rate"] is None and not items:
            raise Invalid("Give variable O&M as a rate or as invoices. If there is none, enter a rate of 0.")
        return Figures(
            name=head["name"],
            period=self.period,
            units=head["units"],
            energy_mwh=head["energy_mwh"],
            fuels=[
                fuel.form.plain([row.plain() for row in fuel.purchases if row in in_use])
                for fuel in self.fuels
                if fuel.form in in_use
            ],
            vom=VariableCosts((head["vom_rate"] or None) if items else head["vom_rate"], items),
            starts=[row.plain() for row in self.starts if row in in_use],
        )
