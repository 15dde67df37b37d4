"""A participant's own metering and contracts. They count only for its estimates, until staff adopt them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.manila import long_date, stamp
from addcom.core.words import checked_text, listed
from addcom.market import ingest, store
from addcom.market.ingest import storing
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.loading import OPERATORS, workplace
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.staging import Segment
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import PER_DAY, end_time, trading_day
from addcom.market.sheets import limits
from addcom.market.sheets.sources import Source
from addcom.market.store.catalogue import Entry
from addcom.market.store.tables import OWN_TABLES, TABLES, Table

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


BATCH = 10_000
# A price, a loading, a target or an instruction never comes from a claimant.
ADOPTABLE = {"generation": ["gesq_mwh"], "contracts": ["bcq_mwh"]}


@dataclass(frozen=True)
class Tally:
    """One unit's values of one column. The two sums are over the values that differ."""

    unit: str
    column: str
    lacking: int  # The operator has no value.
    lacking_sum: Decimal
    same: int
    different: int
    operators_sum: Decimal | None
    participants_sum: Decimal | None


@dataclass(frozen=True)
class Difference:
    unit: str
    slot: int
    buyer: str
    column: str
    operators: Decimal
    participants: Decimal


def _pair(reader: store.Reader, record: Import) -> Table:
    """Define the view `pairs`: each row of the upload, with the operator's values as `operators_X`."""
    table = TABLES[record.kind]
    reader.view(table.name, record.first, record.last, record.units)
    entries = map(Entry._make, Import.objects.filter(pk=record.pk, rows__gt=0).values_list(*Entry.fields()))
    sent = reader.rows(TABLES[record.table], list(entries), "sent", with_source=True)
    theirs = ", ".join(f"{table.name}.{name} AS operators_{name}" for name in table.values)
    reader.sql(
        f"""CREATE TEMP VIEW pairs AS SELECT sent.*, {theirs}
            FROM {sent} sent LEFT JOIN {table.name} USING ({", ".join(table.key)})"""
    )
    return table


def _cells(table: Table) -> str:
    buyer = "buyer" if "buyer" in table.key else "''"
    return " UNION ALL ".join(
        f"""SELECT unit, slot, {buyer} AS buyer, '{name}' AS name, operators_{name} AS theirs, {name} AS own
            FROM pairs WHERE {name} IS NOT NULL"""
        for name in ADOPTABLE[table.name]
    )


def compare(record: Import, by: User) -> list[Tally]:
    require(by, *OPERATORS)
    with store.reading() as reader:
        found = reader.sql(
            f"""SELECT unit, name, count(*) FILTER (theirs IS NULL),
                       coalesce(sum(own) FILTER (theirs IS NULL), 0),
                       count(*) FILTER (theirs = own), count(*) FILTER (theirs <> own),
                       sum(theirs) FILTER (theirs <> own), sum(own) FILTER (theirs <> own)
                FROM ({_cells(_pair(reader, record))}) GROUP BY ALL ORDER BY unit, name"""
        )
        return [Tally(*row) for row in found.fetchall()]


def differences(record: Import, by: User, most: int | None = None) -> Iterator[Difference]:
    """Yield the values that differ, the largest first."""
    require(by, *OPERATORS)
    with store.reading() as reader:
        cells = _cells(_pair(reader, record))
        order = "abs(theirs - own) DESC, unit, slot, buyer, name"
        found = reader.sql(f"FROM ({cells}) WHERE theirs <> own ORDER BY {order} LIMIT ?", [most])
        while rows := found.fetchmany(BATCH):
            yield from (Difference(*row) for row in rows)


def adoption_of(record: Import) -> Import | None:
    return record.adoptions.filter(withdrawn_at=None).first()


def adopt(record: Import, by: User, reason: str, *, replace: bool = False) -> Import:
    """Load its metering or contracts as the operator's own. Without `replace`, only what that lacks."""
    require(by, Role.STAFF)
    reason = checked_text(reason, needed="Say what you have checked these values against.")
    _check_adoptable(record)
    operators = Import.objects.current().filter(table=record.kind).order_by("pk").values_list("pk", flat=True)
    compared_with = list(operators.all())

    def link(adopted: Import) -> None:
        _check_adoptable(record)
        if list(operators.exclude(pk=adopted.pk)) != compared_with:
            raise Refusal("The operator's data has just changed. Look at the comparison again.")
        adopted.adopted_from = record
        adopted.original_id, adopted.original_name = record.original_id, record.original_name
        adopted.save(update_fields=["adopted_from", "original", "original_name"])
        what = (
            "all its values that differ or were lacking" if replace else "the values that the operator lacked"
        )
        audit.record(by, record, "adopt", f"Adopted {what}", reason=reason)
        title = f"The Market Operator adopted your upload {record.name[:100]}"
        body = f"It took {what}. They now count for claims."
        owners = notices.users_of(record.owner_id or 0)
        notices.notify(owners, f"adopted:{adopted.pk}", title, body, record.get_absolute_url())

    with store.reading() as reader:
        table = _pair(reader, record)
        taken = "{0} IS DISTINCT FROM operators_{0}" if replace else "operators_{0} IS NULL"
        values = [f"CASE WHEN {taken.format(name)} THEN {name} END" for name in ADOPTABLE[table.name]]
        found = reader.sql(
            f"""SELECT {", ".join([*table.key, *values])} FROM pairs
                WHERE coalesce({", ".join(values)}) IS NOT NULL ORDER BY unit, slot"""
        )
        first_rows = found.fetchmany(BATCH)
        if not first_rows:
            raise Refusal("There is nothing to adopt: the operator has all its metering and contracts.")

        def rows(batch: list[tuple[Any, ...]]) -> Iterator[list[Any]]:
            while batch:
                yield from ([unit, stamp(end_time(slot)), *rest] for unit, slot, *rest in batch)
                batch = found.fetchmany(BATCH)

        header = ["interval_end" if name == "slot" else name for name in [*table.key, *ADOPTABLE[table.name]]]
        name = f"{record.name[-120:]}, adopted from {record.owner}"
        return ingest.load_rows(name, header, rows(first_rows), by=by, then=link, as_is=False)


def _check_adoptable(record: Import) -> None:
    if not Import.objects.filter(pk=record.pk, owner__isnull=False, withdrawn_at=None).exists():
        raise Refusal("Only a participant's upload that has not been withdrawn can be adopted.")
    if adoption_of(record):
        raise Refusal(
            "This upload has been adopted already. To adopt it otherwise, first withdraw that import."
        )
