"""The form of a claim's totals: four for each unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms

from addcom.claims.models import Claim
from addcom.claims.rules.evidence import COSTS
from addcom.claims.services.costs import serving, totals
from addcom.core.forms import PesoField
from addcom.core.words import counted, listed
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe

NEEDED = ("fuel", "vom")  # A blank start-up or shut-down means that there was none.


@dataclass(frozen=True)
class UnitFields:
    unit: str
    intervals: str
    has_statement: bool
    fields: list[forms.BoundField]


class UnitTotalsForm(forms.Form):
    def __init__(self, claim: Claim, **options: Any) -> None:
        super().__init__(**options)
        self.held = totals.intervals_to_cost(claim)
        self.stated = {unit for version in serving.versions_for(claim) for unit in version.units}
        self.stored: dict[str, dict[str, Decimal]] = {}
        for row in claim.totals.exclude(unit=""):
            sums = self.stored.setdefault(row.unit, dict.fromkeys(COSTS, Decimal(0)))
            for cost, amount in row.amounts.items():
                sums[cost] += amount
        for unit in self.held:
            for cost, label in COSTS.items():
                initial = self.stored.get(unit, {}).get(cost)
                self.fields[f"{cost}-{unit}"] = PesoField(
                    label=f"{label} (₱)", required=False, initial=initial
                )

    def units(self) -> Iterator[UnitFields]:
        for unit, own in self.held.items():
            when = listed((describe(*run) for run in own), at_most=4)
            fields = [self[f"{cost}-{unit}"] for cost in COSTS]
            yield UnitFields(
                unit, f"{counted(runs.size(own), 'interval')}: {when}", unit in self.stated, fields
            )

    def _typed(self, unit: str) -> dict[str, Decimal]:
        values = {cost: self.cleaned_data.get(f"{cost}-{unit}") for cost in COSTS}
        return {cost: value for cost, value in values.items() if value is not None}

    def clean(self) -> None:
        for unit in self.held:
            typed = self._typed(unit)
            for cost in NEEDED:
                if typed and cost not in typed and f"{cost}-{unit}" not in self.errors:
                    self.add_error(f"{cost}-{unit}", "Enter this cost too; 0 if there was none.")

    def by_unit(self) -> dict[str, dict[str, Decimal]]:
        """The units for which something valid was typed."""
        self.is_valid()
        typed = {unit: self._typed(unit) for unit in self.held}
        return {unit: dict.fromkeys(COSTS, Decimal(0)) | own for unit, own in typed.items() if own}
