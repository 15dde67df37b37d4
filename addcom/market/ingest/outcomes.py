"""What became of each file."""

from dataclasses import dataclass, field
from typing import Literal

from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.notes import some
from addcom.market.ingest.readers.staging import Sheet
from addcom.market.models import Import, UnitVersion


@dataclass
class Outcome:
    name: str
    status: Literal["loaded", "repeated", "skipped", "refused"]
    message: str = ""  # Unless it was loaded: a sentence that begins with the file's name.
    record: Import | None = None  # The new import, or the earlier one that this file repeats.
    doubted: list[Sheet] = field(
        default_factory=list
    )  # If it was stopped by doubts: the sheets that have them.
    signature: str = ""  # Of its header, if saying what its columns are might help.

    @property
    def refused(self) -> bool:
        return self.status == "refused"


def file_of(outcome: Outcome) -> tuple[str, str | int]:
    """The same for the sheets of one workbook, so that files can be counted."""
    is_sheet = outcome.status == "loaded" and ", sheet " in outcome.name
    return outcome.status, outcome.record.sha256 if is_sheet and outcome.record else id(outcome)


def dates(record: Import) -> str:
    """The trading days that an import covers, in words."""
    return " to ".join(long_date(day) for day in dict.fromkeys([record.first_day, record.last_day]) if day)


def summary(record: Import) -> str:
    facts = [LAYOUTS[record.kind].label, counted(record.rows, "row"), dates(record)]
    return ", ".join(filter(None, [*facts, f"{record.minutes}-minute intervals" if record.minutes else ""]))


def registered_units() -> set[str]:
    return set(UnitVersion.objects.exclude(participant=None).values_list("unit", flat=True))


def warnings(record: Import, registered: set[str]) -> list[str]:
    """Those from reading the file, and one about its units that lasts only until they are registered."""
    unknown = [unit for unit in record.units if unit not in registered]
    about_units = f"Rows of units that are not registered are kept, and count once they are: {some(unknown)}."
    return [*record.warnings, about_units] if unknown else list(record.warnings)
