"""The forms with which staff answer findings: lowering a line, accepting, and changing a benchmark."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms

from addcom.claims.forms.statement import NumberField
from addcom.claims.models import StatementVersion
from addcom.claims.rules.benchmark import Burn, Standard
from addcom.claims.rules.findings import Finding
from addcom.claims.rules.statement import MAX_NAME, START_KINDS, lines, plain
from addcom.claims.rules.statement_checks import MAX_FUELS
from addcom.core.forms import PesoField, TextField

FUEL_FIELDS = ("name", "measure", "per_mwh")


class LowerLineForm(forms.Form):
    line = forms.ChoiceField()
    allowed = PesoField(label="Amount allowed (₱, or ₱/MWh for a rate)", decimal_places=6)
    reason = TextField(help_text="The claimant sees it.")

    def __init__(self, version: StatementVersion, **options: Any) -> None:
        super().__init__(**options)
        choices = [(own.key, f"{own.label}: {own.written(own.amount)}") for own in lines(version.figures)]
        self.fields["line"].choices = choices  # type: ignore[attr-defined]


class AcceptForm(forms.Form):
    findings = forms.MultipleChoiceField(
        label="The findings that your reason answers",
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "required": "Tick at least one finding.",
            "invalid_choice": "The findings have changed since you opened this page. Look at them again.",
        },
    )
    reason = TextField(help_text="It goes on the record under your name. The claimant does not see it.")

    def __init__(self, findings: list[Finding], **options: Any) -> None:
        super().__init__(**options)
        choices = [(own.key, f"{own.heading}. {own.text}") for own in findings]
        self.fields["findings"].choices = choices  # type: ignore[attr-defined]


class BenchmarkForm(forms.Form):
    """It has a row for each fuel of the present benchmark, and a spare one."""

    vom = NumberField(label="Variable O&M (₱/MWh)")
    startup = PesoField(label="A start-up (₱)", required=False)
    shutdown = PesoField(label="A shut-down (₱)", required=False)
    reason = TextField()

    def __init__(self, present: Standard | None, **options: Any) -> None:
        super().__init__(**options)
        fuels = present.fuels if present else []
        self.rows = range(min(len(fuels) + 1, MAX_FUELS))
        for row in self.rows:
            self.fields |= {
                f"name{row}": forms.CharField(label="Fuel", max_length=MAX_NAME, required=False),
                f"measure{row}": forms.CharField(label="Measured in", max_length=MAX_NAME, required=False),
                f"per_mwh{row}": NumberField(label="Burned per MWh", required=False),
            }
        for row, own in enumerate(fuels):
            values = own.name, own.measure, plain(own.per_mwh)
            self.initial.update(zip((f"{name}{row}" for name in FUEL_FIELDS), values, strict=True))
        if present:
            self.initial.update(present.starts, vom=plain(present.vom))

    def fuel_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}{row}"] for name in FUEL_FIELDS] for row in self.rows]

    def _fuels(self) -> list[list[Any]]:
        return [[self.cleaned_data.get(f"{name}{row}") for name in FUEL_FIELDS] for row in self.rows]

    def clean(self) -> None:
        if not self.errors and any(any(row) and not all(row) for row in self._fuels()):
            raise forms.ValidationError(
                "Give each fuel its name, measure and quantity, or leave all three empty."
            )

    def standard(self) -> Standard:
        data = self.cleaned_data
        fuels = [Burn(name, measure, Fraction(per_mwh)) for name, measure, per_mwh in self._fuels() if name]
        starts: dict[str, Decimal] = {kind: data[kind] for kind in START_KINDS if data[kind] is not None}
        return Standard(fuels, Fraction(data["vom"]), starts)
