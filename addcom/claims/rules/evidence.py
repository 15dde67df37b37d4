"""What a claimant must send: documents and costs (BSM 10.2.2)."""

from datetime import date

from addcom.core.errors import Invalid
from addcom.market.rules.rulebook import Rulebook

DOCUMENT_KINDS = {
    "fuel_report": "Fuel consumption and inventory report, certified correct",
    "fuel_report_vp": "Fuel consumption and inventory report, certified by the Vice President of Finance",
    "invoices": "Purchase invoices and official receipts",
    "vom_costs": "Variable O&M rate or cost list",
    "so_data": "Data from the System Operator",
    "other": "Other supporting documents",
}
SHORT_NAMES = {
    "fuel_report": "a certified fuel report",
    "fuel_report_vp": "a fuel report certified by the Vice President of Finance",
    "invoices": "the invoices",
    "vom_costs": "the variable O&M rate or cost list",
    "so_data": "the System Operator's data",
    "other": "other supporting documents",
}
FUEL_REPORTS = ("fuel_report", "fuel_report_vp")
MAX_DOCUMENTS = 500
OPTIONAL = ("so_data", "other")
LETTER = "letter"  # The written claim, where one arrived on paper.
COSTS = {"fuel": "Fuel", "vom": "Variable O&M", "startup": "Start-up", "shutdown": "Shut-down"}
STRICTER = ("PSM", "SEC")


def check_kind(kind: str) -> None:
    if kind not in DOCUMENT_KINDS:
        raise Invalid(f"The kind of document must be one of {', '.join(DOCUMENT_KINDS)}.")


def required_documents(condition: str, on: date, book: Rulebook) -> list[str]:
    if condition == "SEC" and (measure := book.measure("documents_SEC", on)):
        return list(measure.terms["documents_SEC"])
    return ["fuel_report_vp" if condition in STRICTER else "fuel_report", "invoices", "vom_costs"]


def serves_as(kind: str, required: str) -> bool:
    """The Vice President's certificate also serves where a plain one is needed (a house reading)."""
    return kind == required or (kind, required) == ("fuel_report_vp", "fuel_report")


def document_hint(kind: str, condition: str) -> str:
    if kind != "vom_costs":
        return ""
    return (
        "Send the list, with receipts."
        if condition in STRICTER
        else "The ERC-approved rate, or the list with receipts."
    )
