"""The forms of significant events, reports and standards."""

from typing import Any

from django import forms

from addcom.accounts.models import User
from addcom.compliance.models import SignificantEvent
from addcom.compliance.rules.accuracy import Standard
from addcom.compliance.rules.years import year_of
from addcom.core import clock, uploads
from addcom.core.forms import DayField, FilesField, MomentField, TextField
from addcom.core.manila import long_date
from addcom.market.models import UnitVersion
from addcom.market.rules.conditions import MUST_DISPATCH
from addcom.market.rules.intervals import YEARS, period_days, period_of, shift_period

PERIODS_OFFERED = 36
FIGURES = {"mape": "MAPE", "perc95": "Perc95"}


class TermsForm(forms.Form):
    reason = forms.ChoiceField(
        label="Kind of event",
        choices=SignificantEvent._meta.get_field("reason").choices or [],
        widget=forms.RadioSelect,
    )
    start = MomentField(label="Start, Manila time")
    end = MomentField(label="End, Manila time")


class NoticeForm(TermsForm):
    unit = forms.ChoiceField()
    description = TextField(label="What has happened, or is expected")
    field_order = ["unit"]

    def __init__(self, user: User, **options: Any) -> None:
        super().__init__(**options)
        own = UnitVersion.objects.visible_to(user).filter(technology__in=MUST_DISPATCH)
        names = sorted(set(own.values_list("unit", flat=True)))
        self.fields["unit"] = forms.ChoiceField(label="Unit", choices=[(name, name) for name in names])
        self.fields["end"].help_text = "If it is not over, give your best estimate. Staff can correct it."


class DecisionForm(TermsForm):
    note = TextField(
        label="Reason", required=False, help_text="Needed to reject it, or to change its kind or times."
    )


class WrittenReportForm(forms.Form):
    text = TextField(label="What happened, and how it affected the unit", required=False)
    attached = FilesField(label="Supporting data", required=False, help_text=f"{uploads.ACCEPTED} each.")


class ReasonForm(forms.Form):
    reason = TextField(label="Reason")


class RemarksForm(forms.Form):
    remarks = TextField(
        label="Remarks",
        required=False,
        help_text="Printed in the report. A revision must say what has changed.",
    )


class FinalStatementForm(forms.Form):
    period = forms.ChoiceField()

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        ended = [shift_period(period_of(clock.today()), -back) for back in range(1, PERIODS_OFFERED + 1)]
        self.fields["period"] = forms.ChoiceField(
            label="Billing period with a final statement",
            choices=[(period, f"{period}, to {long_date(period_days(period)[1])}") for period in ended],
        )


class MonthlyForm(FinalStatementForm, RemarksForm):
    field_order = ["period"]


class AnnualForm(RemarksForm):
    year = forms.IntegerField(
        label="Year",
        min_value=YEARS[0],
        max_value=YEARS[-1],
        initial=lambda: year_of(clock.today()) - 1,
        help_text="The year in which its last day, 25 December, falls.",
    )
    field_order = ["year"]


class StandardsForm(forms.Form):
    """A limit for each technology and figure, named as the parameters are."""

    def __init__(self, standards: dict[str, Standard], **options: Any) -> None:
        super().__init__(**options)
        for name, standard in standards.items():
            for figure, label in FIGURES.items():
                self.fields[f"{figure}_{name}"] = forms.DecimalField(
                    label=f"{name.capitalize()}: {label} under (%)",
                    initial=getattr(standard, figure),
                    min_value=0,
                    max_value=100,
                    decimal_places=9,
                    widget=forms.NumberInput(attrs={"step": "any"}),
                )

    def standards(self) -> dict[str, Standard]:
        return {
            name: Standard(*(self.cleaned_data[f"{figure}_{name}"] for figure in FIGURES))
            for name in MUST_DISPATCH
        }


class ProposalForm(StandardsForm, RemarksForm):
    def __init__(self, standards: dict[str, Standard], **options: Any) -> None:
        super().__init__(standards, **options)
        self.fields["remarks"] = self.fields.pop("remarks")


class TransitionForm(forms.Form):
    first_day = DayField(label="First trading day")
    last_day = DayField(label="Last trading day")
    authority = forms.CharField(label="The Department of Energy's issuance", max_length=200)
