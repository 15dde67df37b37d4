"""Says what became of each file."""

from dataclasses import dataclass, field
from typing import Literal

from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.staging import PendingImport
from addcom.market.models import Import, UnitVersion
from addcom.market.sheets.faults import some

MOST_TOLD = 20


@dataclass
class Outcome:
    name: str
    status: Literal["loaded", "repeated", "skipped", "refused"]
    message: str = ""  # Unless it was loaded: a sentence that begins with the file's name.
    record: Import | None = None  # The new import, or the earlier one that this file repeats.
    doubted: list[PendingImport] = field(default_factory=list)  # The sheets whose doubts stopped it.
    signature: str = ""  # Of its header, if saying what its columns are might help.
    is_unrecognised: bool = False  # It holds a table, of no kind that Addcom can tell.

    @property
    def asks(self) -> bool:
        """Whether it only waits for an answer."""
        return self.is_unrecognised or any(one.is_question for sheet in self.doubted for one in sheet.doubts)

    @property
    def refused(self) -> bool:
        return self.status == "refused"


def dates(record: Import) -> str:
    """Name the trading days that an import covers."""
    return " to ".join(long_date(day) for day in dict.fromkeys([record.first_day, record.last_day]) if day)


def summary(record: Import) -> str:
    facts = [LAYOUTS[record.kind].label, counted(record.rows, "row"), dates(record)]
    return ", ".join(filter(None, [*facts, f"{record.minutes}-minute intervals" if record.minutes else ""]))


def registered_units() -> set[str]:
    return set(UnitVersion.objects.exclude(participant=None).values_list("unit", flat=True))


def warnings(record: Import, registered: set[str]) -> list[str]:
    """List those from reading the file, and one about its units that lasts until they are registered."""
    unknown = [unit for unit in record.units if unit not in registered]
    about_units = f"Rows of units that are not registered are kept, and count once they are: {some(unknown)}."
    return [*record.warnings, about_units] if unknown else list(record.warnings)


def sentence(outcome: Outcome) -> str:
    if outcome.status == "loaded" and outcome.record:
        return f"Loaded {outcome.name}: {summary(outcome.record)}."
    return outcome.message


def outcomes_in_words(outcomes: list[Outcome]) -> str:
    """Tell of a delivery in a paragraph, refusals first."""
    ordered = sorted(outcomes, key=lambda outcome: not outcome.refused)
    sentences = [sentence(outcome) for outcome in ordered[:MOST_TOLD]]
    rest = ordered[MOST_TOLD:]
    if rest:
        refused = sum(outcome.refused for outcome in rest)
        sentences.append(f"Not listed here: {counted(len(rest), 'more file')}, of which {refused} refused.")
    return " ".join(sentences)
