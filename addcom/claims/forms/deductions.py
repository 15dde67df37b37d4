"""The forms with which staff change an amount."""

from typing import Any

from django import forms
from django.utils.html import escape

from addcom.claims.forms.casework import ActionForm
from addcom.claims.forms.filing import RunForm
from addcom.claims.models import Claim, StatementVersion
from addcom.claims.rules import statement
from addcom.claims.rules.amount import UnitAmount
from addcom.claims.rules.evidence import COSTS
from addcom.claims.services.calculation import valuing
from addcom.claims.services.calculation.revisions import Lowering
from addcom.claims.services.costs import serving
from addcom.core.forms import DayField, PesoField
from addcom.core.numbers import peso


def _units(claim: Claim) -> list[tuple[str, str]]:
    return [(unit, unit) for unit in sorted(serving.units_of(claim))]


def _in_words(own: UnitAmount) -> str:
    costs = "; ".join(f"{COSTS[cost]} {peso(value)}" for cost, value in own.claimed.items())
    return f"{own.name} claims: {costs}."


class LowerForm(ActionForm):
    unit = forms.ChoiceField(required=False)
    cost = forms.ChoiceField(choices=list(COSTS.items()))
    allowed = PesoField(label="Amount allowed (₱)")
    field_order = ["unit", "cost", "allowed"]

    def name_amounts(self, claim: Claim) -> None:
        """Offer the claim's units, and say what each has claimed."""
        units = _units(claim)
        self.fields["unit"].choices = [*units, ("", "All units together")]  # type: ignore[attr-defined]
        if len(units) == 1:
            self.fields["unit"].widget = forms.HiddenInput()
        else:
            self.initial.setdefault("unit", units[0][0] if units else "")
        working = valuing.working_of(claim)
        claimed = [_in_words(own) for own in (working.units if working else [])]
        self.fields["cost"].help_text = escape(" ".join(claimed))


class AdjustForm(LowerForm):
    cost = forms.ChoiceField(
        label="Cost to lower for cause",
        choices=[("", "None: keep the costs allowed"), *COSTS.items()],
        required=False,
    )
    allowed = PesoField(label="Amount allowed (₱)", required=False)
    field_order = ["cost", "unit", "allowed"]

    def clean(self) -> None:
        named, allowed = self.cleaned_data.get("cost"), self.cleaned_data.get("allowed")
        if "allowed" not in self.errors and bool(named) != (allowed is not None):
            self.add_error(
                "allowed", "To lower a cost, choose it and enter what is allowed. Else leave both empty."
            )

    def lowered(self) -> list[Lowering]:
        data = self.cleaned_data
        return [Lowering(data["cost"], data["allowed"], data["unit"])] if data["cost"] else []


class StrikeForm(RunForm, ActionForm):
    unit = forms.ChoiceField()
    field_order = ["unit", "first", "last"]

    def __init__(self, claim: Claim, **options: Any) -> None:
        super().__init__(**options)
        self.fields["unit"].choices = _units(claim)  # type: ignore[attr-defined]


class SetOffForm(ActionForm):
    unit = forms.ChoiceField()
    day = DayField(label="Trading day")
    amount = PesoField(
        label="Amount to set off (₱)", required=False, help_text="Leave it empty for the whole surplus."
    )
    field_order = ["unit", "day", "amount"]

    def __init__(self, claim: Claim, **options: Any) -> None:
        super().__init__(**options)
        self.fields["unit"].choices = _units(claim)  # type: ignore[attr-defined]


class LowerLineForm(ActionForm):
    line = forms.ChoiceField()
    allowed = PesoField(label="Amount allowed (₱, or ₱/MWh for a rate)", decimal_places=6)
    field_order = ["line", "allowed"]

    def __init__(self, version: StatementVersion, **options: Any) -> None:
        super().__init__(**options)
        self.fields["line"].choices = [  # type: ignore[attr-defined]
            (line.key, f"{line.label}: {line.written(line.amount)}")
            for line in statement.lines(version.figures)
        ]
