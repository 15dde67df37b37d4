"""The forms with which staff change an amount."""

from collections.abc import Iterator
from typing import Any

from django import forms

from addcom.claims.forms.casework import ActionForm
from addcom.claims.forms.filing import RunForm
from addcom.claims.models import Claim, StatementVersion
from addcom.claims.rules import statement
from addcom.claims.rules.amount import Basis
from addcom.claims.rules.approvals import FROZEN_RATE, Lowering
from addcom.claims.services.calculation import breakdown
from addcom.claims.services.costs import statement_lookup
from addcom.core.forms import PesoField
from addcom.core.words import listed


def _units(claim: Claim) -> list[tuple[str, str]]:
    return [(unit, unit) for unit in sorted(statement_lookup.units_of(claim))]


def _lines_of(claim: Claim) -> Iterator[tuple[str, str]]:
    """Yield each line that can be lowered, as a choice whose value is a unit and the line's key."""
    basis = claim.valuation.basis if claim.valuation else Basis({})
    versions = breakdown.versions_in(basis)
    for costs in basis.statements:
        units = [unit for unit in basis.counted if basis.statement_of(unit) is costs]
        if units and costs.version_id is None:
            yield (
                f"{units[0]}\t{FROZEN_RATE}",
                f"The rate of {listed(units)}: {breakdown.per_mwh(costs.rate)}",
            )
        elif units:
            version = versions[costs.version_id]
            for line in statement.lines(version.figures):
                yield f"{units[0]}\t{line.key}", f"{version.plant}. {line.label}: {line.written(line.amount)}"


class AdjustForm(ActionForm):
    line = forms.ChoiceField(label="Line to lower for cause", required=False)
    allowed = PesoField(label="Amount allowed (₱, or ₱/MWh for a rate)", required=False, decimal_places=6)
    field_order = ["line", "allowed"]

    def __init__(self, claim: Claim, lowering: Lowering | None, **options: Any) -> None:
        super().__init__(**options)
        choices = [("", "None: keep the costs allowed"), *_lines_of(claim)]
        if lowering:
            self.initial.update(line=f"{lowering.unit}\t{lowering.line}", allowed=f"{lowering.allowed:,f}")
            if self.initial["line"] not in dict(choices):
                choices.append((self.initial["line"], f"{lowering.unit}: {lowering.line}"))
        self.fields["line"].choices = choices  # type: ignore[attr-defined]

    def clean(self) -> None:
        named, allowed = self.cleaned_data.get("line"), self.cleaned_data.get("allowed")
        if "allowed" not in self.errors and bool(named) != (allowed is not None):
            self.add_error(
                "allowed", "To lower a line, choose it and enter what is allowed. Else leave both empty."
            )

    def lowered(self) -> list[Lowering]:
        unit, _, line = self.cleaned_data["line"].partition("\t")
        return [Lowering(unit, line, self.cleaned_data["allowed"])] if line else []


class StrikeForm(RunForm, ActionForm):
    unit = forms.ChoiceField()
    field_order = ["unit", "first", "last"]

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
