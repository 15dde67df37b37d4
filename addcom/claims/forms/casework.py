"""Forms that act on one claim."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.html import format_html

from addcom.accounts import notices
from addcom.claims.forms.filing import RunForm
from addcom.claims.models import Claim
from addcom.claims.models.records import versions_in
from addcom.claims.rules import statement
from addcom.claims.rules.amount import Basis
from addcom.claims.rules.approvals import FROZEN_RATE, Lowering
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.rules.findings import Finding
from addcom.claims.services.calculation import breakdown
from addcom.claims.services.costs import statement_lookup
from addcom.core.forms import DocumentField, FilesField, PesoField, TextField
from addcom.core.uploads import ACCEPTED
from addcom.core.words import listed


class TicksField(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def valid_value(self, value: str) -> bool:
        """Take any value: the choices may have changed since they were shown, and the act says how."""
        return True


class ActionForm(forms.Form):
    reason = TextField(help_text="The claimant and staff both see this, and it stays in the history.")
    version = forms.IntegerField(required=False, widget=forms.HiddenInput)


class ApproveForm(ActionForm):
    """Each tick carries the keys of the findings that were shown, so it answers no later one."""

    accept = TicksField(label="Findings that you accept", required=False)
    field_order = ["accept"]

    def __init__(self, open_findings: list[Finding], **options: Any) -> None:
        super().__init__(**options)
        by_heading: dict[str, list[str]] = {}
        for finding in open_findings:
            by_heading.setdefault(finding.heading, []).append(finding.key)
        self.fields["accept"].choices = [  # type: ignore[attr-defined]
            (" ".join(keys), f"{heading} ({len(keys):,})") for heading, keys in by_heading.items()
        ]
        self.fields["reason"].required = False
        self.fields["reason"].label = "Why you accept them" if open_findings else "Remark (optional)"
        if not open_findings:
            del self.fields["accept"]

    def accepted(self) -> list[str]:
        return " ".join(self.cleaned_data.get("accept", [])).split()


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


class CorrectAwardForm(ActionForm):
    award = PesoField(label="The claim's whole amount, as it should be (₱)")
    field_order = ["award"]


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


def _units(claim: Claim) -> list[tuple[str, str]]:
    return [(unit, unit) for unit in sorted(statement_lookup.units_of(claim))]


def _lines_of(claim: Claim) -> Iterator[tuple[str, str]]:
    """Yield each line that can be lowered, as a choice whose value is a unit and the line's key."""
    basis = claim.valuation.basis if claim.valuation else Basis({})
    versions = versions_in(basis)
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
