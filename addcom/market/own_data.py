"""Loads a participant's own metering and contracts. They count only for its estimates, until adopted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core.errors import Forbidden, Invalid
from addcom.core.manila import long_date
from addcom.core.words import listed
from addcom.market.ingest import storing
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.loading import workplace
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.staging import Segment
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import PER_DAY, trading_day
from addcom.market.sheets import limits
from addcom.market.sheets.sources import Source
from addcom.market.store.tables import OWN_TABLES

UPLOAD_MB = 50
UNPACKED_MB = 200
TABLES_AT_ONCE = 100


def load(*paths: Path, by: User, said: Answers | None = None, names: Iterable[str] = ()) -> list[Outcome]:
    """Load all of these files, or none. If any is refused, only the refusals are returned."""
    require(by, Role.PARTICIPANT)
    owner = by.organisation_id or 0
    with workplace(said or Answers(), owner=owner, admit=partial(_check_is_own, owner)) as checker:
        named = zip(paths, [*names] or [path.name for path in paths], strict=True)
        sources = (source for path, name in named for source in checker.finder.given(path, name))
        left_out, checked = checker.check(_within_limits(sources))
        if refused := [outcome for outcome in left_out if outcome.refused]:
            return refused
        for record in (pending.record for segment in checked for pending in segment.imports):
            record.table, record.owner_id = OWN_TABLES[record.table], owner
        return (storing.store(checked, {}, by, again=False) if checked else []) + left_out


def _within_limits(sources: Iterable[Source]) -> Iterator[Source]:
    size = 0
    for number, source in enumerate(sources, start=1):
        size += sum(sheet.path.stat().st_size for sheet in source.sheets)
        if size > UNPACKED_MB * limits.MB or number > TABLES_AT_ONCE:
            raise Invalid(f"One upload holds at most {TABLES_AT_ONCE} files and, unpacked, {UNPACKED_MB} MB.")
        yield source


def _check_is_own(owner: int, segment: Segment) -> None:
    """Refuse what is not the participant's, before a doubt can quote another's data.

    A rival's unit and one that does not exist get the same answer.
    """
    record = segment.imports[0].record
    if segment.table.name not in OWN_TABLES:
        label = LAYOUTS[record.kind].label
        raise Forbidden(
            f"{record.name} is of the kind “{label}”. A participant loads only metering and contracts."
        )
    owned = defaultdict(list)
    for version in UnitVersion.objects.filter(participant=owner):
        owned[version.unit].append((version.first_day, version.last_day))
    foreign: dict[str, str] = {}
    for unit, number in segment.sql(
        f"SELECT DISTINCT unit, (slot - 1) // {PER_DAY} FROM {segment.scan()} ORDER BY ALL"
    ):
        day = trading_day(number * PER_DAY + 1)
        if not any(start <= day <= end for start, end in owned.get(unit, [])):
            foreign.setdefault(unit, f"{unit} on {long_date(day)}" if unit in owned else unit)
    if foreign:
        raise Forbidden(
            f"{record.name} has rows of units that are not registered to you:"
            f" {listed(foreign.values(), at_most=8)}. Nothing was stored."
        )
