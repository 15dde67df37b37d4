"""Loading what a participant sends: all of it, or nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core.db import lock
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.words import listed
from addcom.market.ingest import limits, sent, storing
from addcom.market.ingest.checking import Checker, repeated
from addcom.market.ingest.containers.sources import Finder, Source
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.loading import workplace
from addcom.market.ingest.originals import Originals
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.readers.staging import Staged
from addcom.market.ingest.reports import outcomes_in_words
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import PER_DAY, trading_day
from addcom.market.store import engine
from addcom.market.store.tables import OWN_TABLES

UPLOAD_MB = 50
UNPACKED_MB = 200
TABLES_AT_ONCE = 100


class NotYours(Forbidden):
    """A file holds what this participant may not load."""


def load(path: str | PathLike[str], by: User, *, minutes: int | None = None) -> list[Outcome]:
    return _load(lambda finder: finder.given(Path(path)), by, minutes)


def load_sent(files: Sequence[UploadedFile], by: User, *, minutes: int | None = None) -> list[Outcome]:
    sent.check_size(files, UPLOAD_MB, "Zip the files, or send fewer days.")
    return _load(lambda finder: sent.sources_of(files, finder), by, minutes)


def _load(find: Callable[[Finder], Iterable[Source]], by: User, minutes: int | None) -> list[Outcome]:
    require(by, Role.PARTICIPANT)
    owner = by.organisation_id or 0
    with lock(f"own-upload:{owner}", wait=False) as held, workplace(minutes, again=True) as checker:
        if not held:
            raise Refusal("Another upload of your company's is being read. Try again in a moment.")
        checker.answers.as_is = True  # A doubt quotes the unit's data, so ownership is checked first.
        originals = Originals(checker.finder)
        repeats: list[Outcome] = []
        results = list(checker.check(originals.noting(_new(find(checker.finder), owner, repeats))))
        refused = [result for result in results if isinstance(result, Outcome) and result.refused]
        if refused:
            raise Invalid(f"{outcomes_in_words(refused)} Nothing was stored.")
        pending = [result for result in results if isinstance(result, Staged)]
        if not pending and not repeats:
            raise Invalid("No table was found.")
        for staged in pending:
            _check_is_own(checker, staged, owner)
        for staged in pending:
            for sheet in staged.sheets:
                doubts = [str(doubt) for doubt in sheet.doubts if doubt.stops]
                if doubts:
                    raise Invalid(f"{sheet.record.name}: {' '.join(doubts)} Nothing was stored.")
                sheet.record.table, sheet.record.owner_id = OWN_TABLES[staged.table.name], owner
        return storing.store(pending, originals, by, again=True) + repeats


def _new(sources: Iterable[Source], owner: int, repeats: list[Outcome]) -> Iterator[Source]:
    """Only the participant's own uploads make a repeat: it must not learn what others have loaded."""
    size, taken = 0, set()
    for number, source in enumerate(sources, start=1):
        size += source.size
        if size > UNPACKED_MB * limits.MB or number > TABLES_AT_ONCE:
            raise Invalid(f"One upload holds at most {TABLES_AT_ONCE} files and, unpacked, {UNPACKED_MB} MB.")
        twins = Import.objects.current_of(owner).filter(sha256=source.sha256)
        repeat = None if source.fault else repeated(source.name, list(twins))
        if repeat:
            repeats.append(repeat)
        elif source.fault or source.sha256 not in taken:
            taken.add(source.sha256)
            yield source


def _check_is_own(checker: Checker, staged: Staged, owner: int) -> None:
    """A rival's unit and one that does not exist get the same answer."""
    first = staged.sheets[0].record
    if staged.table.name not in OWN_TABLES:
        label = LAYOUTS[first.kind].label
        raise NotYours(
            f"{first.name} is of the kind “{label}”. A participant loads only metering and contracts."
        )
    owned = defaultdict(list)
    for unit, first_day, last_day in UnitVersion.objects.filter(participant=owner).values_list(
        "unit", "first_day", "last_day"
    ):
        owned[unit].append((first_day, last_day))
    rows = engine.parquet(checker.connection, "own", [staged.path])
    days = f"SELECT DISTINCT part, unit, (slot - 1) // {PER_DAY} FROM {rows} ORDER BY ALL"
    foreign: dict[int, dict[str, str]] = defaultdict(dict)
    for part, unit, number in checker.connection.execute(days).fetchall():
        day = trading_day(number * PER_DAY + 1)
        if not any(start <= day <= end for start, end in owned.get(unit, [])):
            foreign[part].setdefault(unit, f"{unit} on {long_date(day)}" if unit in owned else unit)
    for part, units in foreign.items():
        raise NotYours(
            f"{staged.sheets[part].record.name} has rows of units that are not registered to you:"
            f" {listed(units.values(), at_most=8)}. Nothing was stored."
        )
