"""FASMD 4.3.1: the conditions under which an interval's error does not count."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import groupby

from addcom.market.rules.intervals import slot_before
from addcom.market.rules.runs import Run

REASONS = {
    "a": "Dispatch target below the projected output",
    "b": "Restricted by the System Operator",
    "c": "Market suspension or intervention",
    "d": "Outage that derated the unit",
    "e": "Natural calamity",
}
HELD_BACK = "dt_mw < po_mw"  # Reason a, which the database evaluates for each interval.

# Dispatchers word these freely: PPC CONTROLLER "OFF", TURN OFF THE PPC, PLANT CONTROLLER DISABLED.
_CONTROLLER = r"(?:PPC|CONTROLL?ERS?)"
_OFF = r"(?:OFF|DISABLED?|DEACTIVATED?)"
_LIFTING = re.compile(
    rf"\b{_CONTROLLER}(?: (?:CONTROL|MODE|IS|NOW|TO|SET|TURN|TURNED|SWITCH|SWITCHED))* {_OFF}\b"
    rf"|\b{_OFF}(?: (?:THE|YOUR|POWER|PLANT))* {_CONTROLLER}\b"
    r"|\bFOLLOW(?: THE| YOUR)? RTD\b"
    r"|^LIFT(?:ED)? VRE\b"
)
_DENIAL = re.compile(r"\b(?:NOT|DON ?T|NEVER|STOP|UNABLE)\b")


@dataclass(frozen=True)
class Exclusion:
    """From one time to another on Manila's wall clock."""

    unit: str
    reason: str
    start: datetime
    end: datetime
    source: str
    url: str = ""

    @property
    def slots(self) -> Run:
        """Every five-minute interval that it overlaps. One that it only touches is not among them."""
        return slot_before(self.start) + 1, slot_before(self.end - timedelta.resolution) + 1


def lifts(instruction: str, category: str) -> bool | None:
    """Of a row of the System Operator's report: True if it lifts a restriction, False if it sets one.

    The row that turns the plant controller off keeps the restriction's category, so the words come first.
    """
    instruction, category = (
        " ".join(re.findall(r"[A-Z0-9]+", text.upper())) for text in (instruction, category)
    )
    lifting = _LIFTING.search(instruction)
    if category.startswith("LIFTED") or (lifting and not _DENIAL.search(instruction[: lifting.start()])):
        return True
    return False if category == "VRE OUTPUT RESTRICTION" else None


def restrictions(rows: Iterable[tuple[datetime, bool]]) -> Iterator[tuple[datetime, datetime]]:
    """One unit's restrictions, from its (time, lifts) rows.

    Each runs to the next lifting, or to the end of its trading day if none follows on it (house).
    """
    for day, of_day in groupby(sorted(set(rows)), lambda row: row[0].date()):
        start = None
        for moment, at_once in groupby(of_day, lambda row: row[0]):
            kinds = {lifted for _, lifted in at_once}
            if start and kinds == {True}:
                yield start, moment
                start = None
            elif not start and kinds == {False}:
                start = moment
        if start:
            yield start, datetime.combine(day + timedelta(days=1), time.min)
