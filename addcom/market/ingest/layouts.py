"""Lists every kind of file: its columns, and the table that they fill."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from addcom.market.models import UnitVersion
from addcom.market.rules.conditions import EVENT_CONDITIONS, REGIONS, TECHNOLOGIES
from addcom.market.rules.intervals import slot_before
from addcom.market.sheets import cells, limits
from addcom.market.sheets.cells import Column
from addcom.market.sheets.faults import Fault
from addcom.market.sheets.style import Style
from addcom.market.store.tables import TABLES, Table

Row = dict[str, Any]
FLAGS = ("OK", "PSM", "AP", "SEC", "PEN")
BOUGHT = r"^(b|buy|bought|purchased?)$"


@dataclass(frozen=True)
class Layout:
    name: str
    label: str
    columns: tuple[Column, ...]
    to: str = ""  # The table, if its name differs.
    any_of: tuple[str, ...] = ()  # The file needs at least one of these columns.
    unused: tuple[str, ...] = ()  # Columns that the operator publishes and Addcom has no use for.
    finish: Callable[[Row], None] | None = None  # Checks or completes a row as a whole.
    example: tuple[str, ...] = ()  # A made-up row. Only Addcom's own layouts have one.

    @cached_property
    def known(self) -> dict[str, Column]:
        """Its columns, by their names without case, spaces and punctuation."""
        return {cells.squash(column.header): column for column in self.columns}

    @property
    def table(self) -> Table:
        return TABLES[self.to or self.name]


def _value(header: str, to: str = "", optional: bool = False) -> Column:
    """A dash for a price more likely means that there is none, and a price of 0 would raise a claim."""
    is_price = "price" in (to or header)
    return Column(header, cells.stored_number, to, optional, blank=True, dash_is_zero=not is_price)


def _optional(header: str, read: cells.Reader | None = None, to: str = "") -> Column:
    return Column(header, read, to, optional=True, blank=True) if read else _value(header, optional=True)


def _flag(text: str, style: Style) -> str:
    return cells.code(text, style).upper()


def _is_discrepancy(text: str, style: Style) -> bool:
    return text.upper().startswith("DISCREPANCY")


def _date_unit(row: Row) -> None:
    row["from_date"] = row.get("from_date") or UnitVersion.EVER


def _mark_validated(row: Row) -> None:
    row["validated"] = bool(row["validated"])


def _place_instruction(row: Row) -> None:
    """An instruction given at 14:00 sharp falls in the interval that then begins."""
    row["slot"] = slot_before(row["issued_at"]) + 1


def _place_advisory(row: Row) -> None:
    row["slot"] = slot_before(row["sent_at"]) + 1
    row["number"] = (row["number"] or "-")[: limits.CODE_CHARACTERS]


def _check_event(row: Row) -> None:
    if row["last_slot"] < row["first_slot"]:
        raise Fault("The last interval is before the first.", column="last_interval")


def _check_exclusion(row: Row) -> None:
    if row["end_at"] <= row["start_at"]:
        raise Fault("The end is not after the start.", column="end")


REGION = cells.one_of(*REGIONS, CLUZ="LUZON", CVIS="VISAYAS", CMIN="MINDANAO")
CATEGORY = cells.Choice(
    {
        "MOT RAISE": "MOT",
        "MARKET INTERVENTION/SUSPENSION": "AP",
        **dict.fromkeys(["THERMAL LIMITS", "SYSTEM VOLTAGE", "REAL POWER BALANCING"], "MRU"),
    }
)
_UNIT = Column("unit", cells.code)
_CUSTOMER = Column("customer", cells.code)
_END = Column("interval_end", cells.interval, "slot")
_RESOURCE = Column("RESOURCE_NAME", cells.code, "unit")
_INTERVAL = Column("TIME_INTERVAL", cells.interval, "slot")
_REGION_NAME = Column("REGION_NAME", REGION, "region")
_METERED = ("gesq_mwh", "il_mw", "dt_mw", "di_mw", "asie_mwh", "price")
_FORECAST = ("il_mw", "po_mw", "mq_mwh", "dt_mw")
_WHEN = "2026-06-25 14:05"

LAYOUTS = {
    layout.name: layout
    for layout in [
        Layout(
            "capacity",
            "Registered capacity",
            (
                Column("TRADING_DAY_ID", cells.day, "from_date"),
                Column("TP_NAME", cells.code, "participant"),
                _RESOURCE,
                Column("MAXIMUM_CAPACITY", cells.capacity, "capacity_mw", blank=True),
            ),
            to="units",
        ),
        Layout(
            "prices",
            "Final prices",
            (
                _INTERVAL,
                _REGION_NAME,
                _RESOURCE,
                Column("PRICING_FLAG", _flag, "flag", blank=True),
                _value("LMP", "price"),
                _value("SCHED_MW", "sched_mw"),
            ),
            unused=("LMP_SMP", "LMP_LOSS", "LMP_CONGESTION"),
        ),
        Layout(
            "constrained_on",
            "Constrained-on list",
            (_INTERVAL, _REGION_NAME, _RESOURCE, _value("CLEARED_PRICE", "cleared_price")),
            unused=("RESOURCE_TYPE",),
        ),
        Layout(
            "dispatch",
            "MOT, MRU or discrepancy list",
            (
                _INTERVAL,
                Column("REGION", REGION, "region"),
                _RESOURCE,
                _value("SO_MW_INSTRUCTION", "instruction_mw"),
                Column("CATEGORY", CATEGORY, "condition"),
                Column("MO_REMARKS", _is_discrepancy, "validated", blank=True),
            ),
            finish=_mark_validated,
        ),
        Layout(
            "instructions",
            "Dispatch Instruction Report",
            (
                Column("UNIT", cells.code, "unit"),
                Column("INSTRUCTION", cells.prose, "instruction", blank=True),
                Column("INSTRUCTION_TIME", cells.moment, "issued_at"),
                _value("MW_FROM", "mw_from"),
                _value("MW_TO", "mw_to"),
                Column("CATEGORY", cells.prose, "category", blank=True),
                _optional("REMARKS", cells.prose, "remarks"),
            ),
            finish=_place_instruction,
        ),
        Layout(
            "advisories",
            "Advisories",
            (
                Column("RUN_TIME", cells.moment, "sent_at"),
                Column("ADV_ID", cells.prose, "number", blank=True),
                Column("ADV_TEXT_MESSAGE", cells.prose, "text"),
            ),
            unused=("ADV_SDATE", "ADV_TRAN_TYPE"),
            finish=_place_advisory,
        ),
        Layout(
            "units",
            "Units",
            (
                _UNIT,
                _optional("participant", cells.code),
                _optional("region", REGION),
                _optional("technology", cells.one_of(*TECHNOLOGIES)),
                _optional("capacity_mw", cells.capacity),
                _optional("system", cells.code),
                _optional("effective_from", cells.day, "from_date"),
            ),
            finish=_date_unit,
            example=("UNIT_1", "OWNER", "LUZON", "oil", "120", "", "2026-01-01"),
        ),
        Layout(
            "generation",
            "Generation",
            (_UNIT, _END, *map(_optional, _METERED)),
            any_of=_METERED,
            example=("UNIT_1", _WHEN, "8.25", "98", "100", "", "", "6500.50"),
        ),
        Layout(
            "contracts",
            "Contracts",
            (_UNIT, Column("buyer", cells.code), _END, replace(_value("bcq_mwh"), contrary=BOUGHT)),
            example=("UNIT_1", "BUYER", _WHEN, "1.25"),
        ),
        Layout(
            "snapshots",
            "Snapshots",
            (
                Column("system", cells.code),
                Column("point", cells.code),
                Column("side", cells.one_of("node", "scheduling")),
                _END,
                _value("sq_mw"),
            ),
            example=("PLANT", "N1", "node", _WHEN, "34.95"),
        ),
        Layout(
            "consumption",
            "Consumption",
            (_CUSTOMER, Column("region", REGION), _END, _value("gesq_mwh")),
            example=("CUSTOMER", "LUZON", _WHEN, "17.1754"),
        ),
        Layout(
            "memberships",
            "Memberships",
            (_CUSTOMER, Column("direct_member", cells.code), Column("from_date", cells.day)),
            example=("CUSTOMER", "MEMBER", "2026-01-26"),
        ),
        Layout(
            "events",
            "Events",
            (
                Column("condition", cells.one_of(*EVENT_CONDITIONS)),
                Column("region", REGION),
                Column("first_interval", cells.interval, "first_slot"),
                Column("last_interval", cells.interval, "last_slot"),
                _optional("reference", cells.prose),
            ),
            finish=_check_event,
            example=("AP", "VISAYAS", _WHEN, "2026-06-25 15:00", "Advisory 12"),
        ),
        Layout(
            "forecasts",
            "Forecasts",
            (_UNIT, _END, *map(_optional, _FORECAST)),
            any_of=_FORECAST,
            example=("UNIT_1", _WHEN, "29.35", "31.2", "2.51", ""),
        ),
        Layout(
            "exclusions",
            "Exclusions",
            (
                _UNIT,
                Column("reason", cells.one_of("b", "d", "e")),
                Column("start", cells.moment, "start_at"),
                Column("end", cells.moment, "end_at"),
            ),
            finish=_check_exclusion,
            example=("UNIT_1", "d", "2026-06-25 14:02", "2026-06-25 16:30"),
        ),
    ]
}
OWN_LAYOUTS = {name: layout for name, layout in LAYOUTS.items() if layout.example}
