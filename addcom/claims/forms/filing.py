"""Forms that name a unit's intervals."""

from decimal import Decimal
from typing import Any

from django import forms

from addcom.accounts.models import Organisation, User
from addcom.claims.services.estimates.worth import EVERY_UNIT
from addcom.claims.services.filing.discrepancies import CATEGORIES
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.core.errors import Invalid
from addcom.core.forms import DayField, DocumentField, MomentField, PesoField, TextField
from addcom.market.forms import IntervalField
from addcom.market.models import UnitVersion
from addcom.market.rules.conditions import CONDITIONS, EVENT_CONDITIONS, NAMES, REGIONS
from addcom.market.rules.intervals import parse_slot

CHOOSE = [("", "Choose…")]


def condition_field(names: Any = CONDITIONS, **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(choices=CHOOSE + [(name, f"{name}: {NAMES[name]}") for name in names], **options)


def units_of(user: User) -> list[tuple[str, str]]:
    versions = UnitVersion.objects.visible_to(user).exclude(participant=None)
    return [(unit, unit) for unit in versions.order_by("unit").values_list("unit", flat=True).distinct()]


class RunForm(forms.Form):
    first = IntervalField(
        label="First interval ends", help_text="An interval is named by its end, in Manila time."
    )
    last = IntervalField(
        label="Last interval ends", help_text="A day's last interval ends at 00:00 of the next day."
    )


class UnitRunForm(RunForm):
    unit = forms.ChoiceField()
    condition = condition_field(
        help_text="If the files show that another condition governs, the claim follows it."
    )
    field_order = ["unit", "first", "last", "condition"]

    def __init__(self, user: User, **options: Any) -> None:
        super().__init__(**options)
        self.fields["unit"].choices = units_of(user)  # type: ignore[attr-defined]

    def wanted(self) -> ClaimedRun:
        return ClaimedRun(*(self.cleaned_data[name] for name in ClaimedRun._fields))


class StandingOrderForm(forms.Form):
    conditions = forms.MultipleChoiceField(
        choices=[(name, f"{name}: {NAMES[name]}") for name in CONDITIONS],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one condition."},
    )
    units = forms.MultipleChoiceField(
        label="Units",
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="With none ticked it covers all of your units, also any that you gain later.",
    )

    def __init__(self, user: User, **options: Any) -> None:
        super().__init__(**options)
        self.fields["units"].choices = units_of(user)  # type: ignore[attr-defined]


class DayForm(forms.Form):
    unit = forms.ChoiceField()
    day = DayField(label="Trading day")


class DiscrepancyForm(UnitRunForm):
    condition = condition_field(CATEGORIES, label="What the report should show")
    instruction_mw = forms.DecimalField(label="Instruction received (MW)", max_digits=15, decimal_places=9)
    published_on = DayField(label="The System Operator's report was published on")
    details = TextField(label="What it misses or misstates")


class SettleDiscrepancyForm(forms.Form):
    instruction_mw = forms.DecimalField(
        label="Agreed instruction (MW)", max_digits=15, decimal_places=9, required=False
    )
    reason = TextField()


class EventForm(RunForm):
    condition = condition_field(EVENT_CONDITIONS)
    region = forms.ChoiceField(choices=CHOOSE + [(region, region.title()) for region in REGIONS])
    reference = forms.CharField(max_length=200, help_text="The notice or advisory that gives these times.")
    field_order = ["condition", "region", "first", "last"]


class PaperForm(forms.Form):
    participant = forms.ModelChoiceField(
        Organisation.objects.filter(unit_versions__isnull=False).distinct(), empty_label=CHOOSE[0][1]
    )
    received_at = MomentField(label="Received", help_text="When the letter arrived, in Manila time.")
    condition = condition_field()
    spans = TextField(
        label="Intervals",
        max_length=100_000,
        help_text="A line for each span: the unit, then the ends of its first and last intervals. "
        "For example: UNIT_1, 2026-06-25 14:00, 2026-06-25 15:00",
    )
    letter = DocumentField()

    def wanted(self) -> list[ClaimedRun]:
        found = []
        for number, line in enumerate(self.cleaned_data["spans"].splitlines(), start=1):
            match [cell.strip() for cell in line.replace("\t", ",").split(",")]:
                case [unit, first, last]:
                    found.append(
                        ClaimedRun(unit, parse_slot(first), parse_slot(last), self.cleaned_data["condition"])
                    )
                case cells if any(cells):
                    raise Invalid(
                        f"Line {number} of the intervals needs a unit and two times, with commas between."
                    )
        return found


class WorthForm(forms.Form):
    cost = PesoField(label="Your cost per MWh (₱)", required=False)


class RatesForm(forms.Form):
    """A cost for every unit, and one for each of `units`. A field that is not sent keeps its rate."""

    cost = PesoField(label="Cost per MWh (₱)", required=False, help_text="For each unit that has none below.")

    def __init__(self, units: list[str], given: dict[str, Decimal], **options: Any) -> None:
        super().__init__(**options)
        self.unit_of = {"cost": EVERY_UNIT, **{f"unit:{unit}": unit for unit in units}}
        for name, unit in self.unit_of.items():
            self.fields.setdefault(name, PesoField(label=f"{unit} (₱ per MWh)", required=False))
            self.initial[name] = given.get(unit)
            if self.is_bound and name not in self.data:
                del self.fields[name]

    def rates(self) -> dict[str, Decimal | None]:
        return {self.unit_of[name]: rate for name, rate in self.cleaned_data.items()}
