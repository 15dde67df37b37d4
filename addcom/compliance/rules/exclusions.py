"""FASMD 4.3.1: the conditions under which an interval's error does not count."""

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
    """Of a row of the System Operator's report: True if it lifts a restriction, False if it sets one."""
    instruction, category = (" ".join(text.upper().split()) for text in (instruction, category))
    if category.startswith("LIFTED") or instruction.startswith("LIFTED VRE"):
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
