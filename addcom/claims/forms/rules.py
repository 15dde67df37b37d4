"""Forms with which an administrator changes the rules."""

from django import forms

from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.rules.quantity import FORMULAS
from addcom.core.forms import Cleaned, DayField, MomentField, PesoField
from addcom.market.rules.conditions import TECHNOLOGIES
from addcom.market.rules.parameters import PARAMETERS, PERIOD_UNITS
from addcom.market.rules.rulebook import IssuanceTerms


class HolidayForm(forms.Form):
    day = DayField()
    name = forms.CharField(max_length=120, help_text="Such as a local holiday, or a typhoon closure.")


class StrikeHolidayForm(forms.Form):
    day = DayField()
    reason = forms.CharField(max_length=200)


class MoveHolidayForm(forms.Form):
    day = DayField(label="Estimated day")
    proclaimed = DayField(label="Proclaimed day")


class WithdrawForm(forms.Form):
    reason = forms.CharField(max_length=200)


class ParameterForm(forms.Form):
    value = forms.CharField(max_length=200, label="New value")
    since = DayField(
        label="From trading day", help_text="A claim keeps the value in force on its first trading day."
    )
    authority = forms.CharField(max_length=200, help_text="The resolution or order that makes the change.")


class IssuanceForm(forms.Form):
    reference = forms.CharField(max_length=120)
    first = DayField(label="First trading day")
    last = DayField(label="Last trading day (optional)", required=False)
    sec_technologies = forms.MultipleChoiceField(
        label="Technologies that qualify",
        choices=[(name, name.capitalize()) for name in TECHNOLOGIES],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    filing_SEC = forms.IntegerField(label="Working days to file", required=False)
    decision_SEC = forms.IntegerField(label="Business days to decide", required=False)
    documents_SEC = forms.MultipleChoiceField(
        label="Documents required",
        choices=list(DOCUMENT_KINDS.items()),
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    formula_SEC = forms.ChoiceField(
        label="Scheduled generation",
        choices=[
            ("", "As the manual has it"),
            *((name, f"As {name}: {text}") for name, text in FORMULAS.items()),
        ],
        required=False,
    )


def issuance_terms(data: Cleaned) -> IssuanceTerms:
    terms: IssuanceTerms = {
        name: str(data[name]) for name in ("filing_SEC", "decision_SEC") if data[name] is not None
    }
    terms |= {name: data[name] for name in ("documents_SEC", "formula_SEC") if data[name]}
    if data["sec_technologies"]:
        terms["sec_technologies"] = ", ".join(data["sec_technologies"])
    return terms


class SecondApprovalForm(forms.Form):
    limit = PesoField(
        label="One person may approve up to (₱)",
        help_text="Only a claim that has no finding. With 0, every approval takes two people.",
    )


class StopOrdersForm(forms.Form):
    since = DayField(label="Accept none from", required=False, help_text="Leave it empty to accept them.")


class CountForm(forms.Form):
    rule = forms.ChoiceField(
        label="Period", choices=[(name, p.label) for name, p in PARAMETERS.items() if p.unit in PERIOD_UNITS]
    )
    start = DayField(label="Counted from")
    on = DayField(required=False)
    began = MomentField(required=False)
