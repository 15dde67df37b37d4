"""The forms of the pages on events, units and participants' own data."""

from typing import Any

from django import forms

from addcom.core.errors import Invalid
from addcom.core.forms import DayField, FilesField, MomentField, TextField
from addcom.market.own_data import UPLOAD_MB
from addcom.market.rules.conditions import REGIONS, TECHNOLOGIES
from addcom.market.rules.intervals import slot_of
from addcom.market.sheets import limits

REGION_CHOICES = [(region, region.title()) for region in REGIONS]
TECHNOLOGY_CHOICES = [(name, "LNG" if name == "lng" else name.capitalize()) for name in TECHNOLOGIES]
UNCHANGED = [("", "Leave as it is")]


class IntervalField(MomentField):
    """An interval, named by its end; cleans to its slot."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"step": 300}

    def clean(self, value: Any) -> int | None:
        moment = super().clean(value)
        try:
            return None if moment is None else slot_of(moment)
        except Invalid as error:
            raise forms.ValidationError(str(error)) from error


class CorrectEventForm(forms.Form):
    region = forms.ChoiceField(choices=REGION_CHOICES)
    first = IntervalField(label="First interval ends", help_text="“Starting interval 1850H” is 18:50.")
    last = IntervalField(
        label="Last interval ends",
        help_text="Five minutes before the interval of resumption. Empty while the event goes on.",
        required=False,
    )
    reason = TextField(label="Where do these times come from?")


class DismissEventForm(forms.Form):
    reason = TextField(label="Why was this no event?")


class EditUnitsForm(forms.Form):
    technology = forms.ChoiceField(choices=UNCHANGED + TECHNOLOGY_CHOICES, required=False)
    region = forms.ChoiceField(choices=UNCHANGED + REGION_CHOICES, required=False)
    participant = forms.CharField(label="Owner's code", max_length=limits.CODE_CHARACTERS, required=False)
    capacity_mw = forms.DecimalField(
        label="Capacity of each (MW)", min_value=0, max_digits=12, decimal_places=6, required=False
    )
    system = forms.CharField(
        label="Generating system",
        help_text="Only for units whose scheduling point is not their trading node.",
        max_length=limits.CODE_CHARACTERS,
        required=False,
    )
    since = DayField(
        label="From the trading day",
        help_text="Leave it empty to mend a mistake or fill a gap: the values then hold for all time.",
        required=False,
    )
    reason = TextField(label="Where do these values come from?")


class ProposeTechnologyForm(forms.Form):
    units = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)
    technology = forms.ChoiceField(choices=[("", "Choose…"), *TECHNOLOGY_CHOICES])
    since = DayField(
        label="Converted on", help_text="Only if the units ran on something else before.", required=False
    )
    evidence = TextField(
        label="What shows it?", help_text="For example, the number of the ERC's certificate.", required=False
    )

    def __init__(self, owned: dict[str, str], **options: Any) -> None:
        super().__init__(**options)
        choices = [(unit, f"{unit} (now {technology or 'not known'})") for unit, technology in owned.items()]
        self.fields["units"] = forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple)


class AnswerProposalsForm(forms.Form):
    reason = TextField(label="If you decline, why?", help_text="The owner is told.", required=False)


class UploadForm(forms.Form):
    sent = FilesField(
        label="Files",
        help_text=f"CSV, Excel or zip: up to {limits.UPLOAD_FILES} files and {limits.UPLOAD_MB:,} MB."
        " For more, zip the folder.",
        allow_empty_file=True,
    )
    minutes = forms.TypedChoiceField(
        label="Length of a row",
        choices=[
            ("", "As each file shows, or ask me"),
            *[(n, f"{n} minutes") for n in limits.INTERVAL_MINUTES],
        ],
        coerce=int,
        empty_value=None,
        required=False,
    )
    zone = forms.ChoiceField(
        label="Zone of the times",
        choices=[("", "As each file says, or Manila"), ("UTC", "UTC"), ("Asia/Manila", "Manila")],
        required=False,
    )


class OwnUploadForm(UploadForm):
    sent = FilesField(
        label="Metering or contracts",
        help_text=f"CSV, Excel or zip, up to {UPLOAD_MB} MB.",
        allow_empty_file=True,
    )


class AdoptForm(forms.Form):
    replace = forms.BooleanField(
        label="Also replace the operator's values where they differ",
        help_text="Unticked, only the values that the operator lacks are taken.",
        required=False,
    )
    reason = TextField(label="What have you checked them against?")
