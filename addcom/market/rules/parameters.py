"""Every number in the rules, with its clause and the value that the manuals give it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from addcom.core.errors import Invalid
from addcom.core.words import counted
from addcom.market.rules.conditions import TECHNOLOGIES

BSM_DATE = date(2021, 4, 26)
FASMD_DATE = date(2017, 6, 15)
WHOLE_LIMITS = {
    "working day": 365,
    "business day": 365,
    "calendar day": 365,
    "calendar month": 24,
    "year": 10,
    "instalment": 24,
    "day of the month": 28,
}
PERIOD_UNITS = ("working day", "business day", "calendar day", "calendar month", "year")
BUSINESS_DAY_READINGS = ("working", "calendar")
# (parameter, effective from, value, authority): what has changed since the manuals.
AMENDMENTS = [
    (
        "sec_technologies",
        date(2025, 12, 11),
        "oil, lng",
        "Press reports of ERC Resolution 26 of 2025, whose text is not at hand",
    ),
]


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    default: str
    unit: str
    clause: str

    @property
    def since(self) -> date:
        return FASMD_DATE if self.clause.startswith("FASMD") else BSM_DATE

    def written(self, text: str) -> str:
        """Write a value with its unit: 14 working days."""
        if self.unit in (*PERIOD_UNITS, "instalment"):
            return counted(int(text), self.unit)
        forms = {"%": "{}%", "reading": "a {} day", "technologies": "{}", "day of the month": "day {}"}
        return forms.get(self.unit, "{} " + self.unit).format(text)

    def parse(self, text: str) -> Any:
        """Read a value: a count's int, a threshold's Decimal, a tuple of technologies, or the word."""
        text = text.strip().lower()
        if self.unit in WHOLE_LIMITS:
            most = WHOLE_LIMITS[self.unit]
            if not (text.isascii() and text.isdigit() and len(text) < 4 and 1 <= int(text) <= most):
                raise Invalid(f"{self.label}: enter a whole number from 1 to {most}.")
            return int(text)
        if self.unit == "technologies":
            names = tuple(name.strip() for name in text.split(","))
            if not set(names) <= set(TECHNOLOGIES):
                raise Invalid(f"{self.label}: list, with commas, any of {', '.join(TECHNOLOGIES)}.")
            return names
        if self.unit == "reading":
            if text not in BUSINESS_DAY_READINGS:
                raise Invalid(f"{self.label}: enter {' or '.join(BUSINESS_DAY_READINGS)}.")
            return text
        try:
            value = Decimal(text)
            if 0 <= value <= 100 and value == round(value, 9):
                return value
        except InvalidOperation:
            pass
        raise Invalid(f"{self.label}: enter a number from 0 to 100, with at most 9 decimals.")


PARAMETERS = {
    row[0]: Parameter(*row)
    for row in [
        ("filing_AP", "Filing after a suspension or intervention", "14", "working day", "BSM 10.2.1 a"),
        ("filing_SEC", "Filing after a price cap", "14", "working day", "BSM 10.2.1 d"),
        ("filing_PSM", "Filing for price substitution", "14", "working day", "BSM 10.2.1 c"),
        ("filing_MRU", "Filing for a must-run unit", "1", "year", "BSM 10.2.1 b"),
        ("filing_MOT", "Filing for a unit raised from the merit order table", "1", "year", "BSM 10.2.1 b"),
        ("documents", "Sending documents", "60", "business day", "BSM 10.2.2"),
        ("decision", "Deciding a claim", "14", "working day", "BSM 10.2.4 a"),
        ("decision_SEC", "Deciding a price cap claim", "30", "business day", "BSM 10.2.4 b"),
        ("operator_delay", "Sending what the operator's delay made necessary", "14", "working day", "House"),
        ("discrepancy_report", "Reporting a discrepancy", "14", "calendar day", "BSM, preamble"),
        ("discrepancy_reconcile", "Reconciling a discrepancy", "14", "calendar day", "BSM, preamble"),
        ("business_days", "A business day counts as", "working", "reading", "House"),
        (
            "sec_technologies",
            "Technologies that qualify under the cap",
            "oil",
            "technologies",
            "BSM 10.1.1 d",
        ),
        ("deviation_mwh", "Allowed deviation, at least", "1", "MWh", "BSM 10.3.2"),
        ("deviation_percent", "Allowed deviation, of scheduled generation", "1.5", "%", "BSM 10.3.2"),
        ("finding_margin", "A cost is a finding above its benchmark by", "10", "%", "House"),
        ("invoice_days", "An invoice may be dated outside its period by", "31", "calendar day", "House"),
        ("schedule_share", "Stated energy is at least this much of the schedule", "80", "%", "House"),
        ("rate_impact", "Highest rate impact paid at once", "0.005", "PhP/kWh", "BSM 10.4.3 a"),
        ("instalments", "Instalments above that impact", "4", "instalment", "BSM 10.4.3 b"),
        ("statement_due_day", "A statement is due, the month after, on", "25", "day of the month", "House"),
        ("mape_solar", "MAPE standard, solar", "18", "%", "FASMD 4.1.1"),
        ("mape_wind", "MAPE standard, wind", "18", "%", "FASMD 4.1.1"),
        ("mape_run-of-river", "MAPE standard, run-of-river", "9", "%", "FASMD 4.1.1"),
        ("perc95_solar", "Perc95 standard, solar", "30", "%", "FASMD 4.1.1"),
        ("perc95_wind", "Perc95 standard, wind", "30", "%", "FASMD 4.1.1"),
        ("perc95_run-of-river", "Perc95 standard, run-of-river", "30", "%", "FASMD 4.1.1"),
        ("event_report", "Written report of a significant event", "1", "calendar day", "FASMD 3.4.2"),
        ("annual_report", "Annual accuracy report", "2", "calendar month", "FASMD 4.4.1"),
    ]
}
