"""Whether the files that could be read may be loaded. Each is judged beside the store and the others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import combinations

from addcom.core.manila import stamp
from addcom.market import store
from addcom.market.ingest import doubts
from addcom.market.ingest.columns.guessing import Guess
from addcom.market.ingest.doubts import Doubt
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.plausibility.evidence import Knowledge, figure
from addcom.market.ingest.plausibility.examining import doubts_in
from addcom.market.ingest.readers.row_by_row import Rewriter
from addcom.market.ingest.readers.staging import Sheet, Staged, Stager
from addcom.market.models import Import
from addcom.market.rules.conditions import MUST_DISPATCH
from addcom.market.rules.intervals import end_time
from addcom.market.store import engine

# What the others are judged by comes first, so that a file that is stopped is no evidence.
ORDER = {"units": 0, "prices": 1, "dispatch": 2}
Group = list[Staged]  # A workbook's sheets, or one segment that holds one file or a batch of them.


@contextmanager
def knowledge(segments: Iterable[Staged]) -> Iterator[Knowledge]:
    with store.reading(beside=[staged.path for staged in segments]) as reader:
        yield Knowledge(reader)


def metering_kind(guess: Guess, known: Knowledge, is_stated: bool) -> tuple[str, str]:
    """Whether a sheet of MQ is for claims or for forecasts, and what to say of that. Its units tell."""
    units = {cell for at in guess.at("unit") for cell in guess.top.sample(at)}
    units |= {code for meaning in guess.meanings for fact, code in meaning.says if fact == "unit"}
    units |= {guess.constants["unit"]} if "unit" in guess.constants else set()
    plants = known.plants(units).values()
    forecasting = {not plant.technologies.isdisjoint(MUST_DISPATCH) for plant in plants if plant.technologies}
    has_own_name = "mq_mwh" in (heading.lower() for heading in guess.top.headings)
    if not forecasting:
        loaded = Import.objects.current().filter(table="forecasts").values_list("units", flat=True)
        forecasting = {has_own_name or is_stated or any(not units.isdisjoint(named) for named in loaded)}
    if forecasting == {True} or (len(forecasting) > 1 and has_own_name):
        remark = "MQ was read as the metering of forecasts. To use it for claims, head the column gesq_mwh"
        return "forecasts", "" if has_own_name else remark
    return (
        "generation",
        "MQ was read as GESQ, the metering that claims use, since not all its units are must-dispatch",
    )


def refuse_disagreement(connection: engine.Connection, group: Group) -> None:
    """No sheet of a workbook is later than another, so sheets that disagree are like rows that do."""
    by_table: dict[str, Group] = defaultdict(list)
    for staged in group:
        if staged.sheets[0].record.rows:
            by_table[staged.table.name].append(staged)
    for segments in by_table.values():
        if not any(_may_overlap(one, other) for one, other in combinations(segments, 2)):
            continue
        table, sheets = segments[0].table, [staged.sheets[0] for staged in segments]
        listed = engine.define(connection, "sheets", [str(staged.path) for staged in segments])
        rows = f"read_parquet({listed}, hive_partitioning = false, union_by_name = true)"
        for name in (name for name in table.values if name in table.stored):
            found = connection.execute(
                f"""SELECT min(({name}, file_index)), max(({name}, file_index)), {", ".join(table.key)}
                    FROM {rows}
                    WHERE {name} IS NOT NULL GROUP BY {", ".join(table.key)}
                    HAVING min({name}) <> max({name}) ORDER BY {", ".join(table.key)} LIMIT 1"""
            ).fetchone()
            if found:
                (low, one), (high, other), *key = found
                which = ", ".join(
                    stamp(end_time(value)) if part == "slot" else str(value)
                    for part, value in zip(table.key, key, strict=True)
                    if part != "from_date"
                )
                low, high = (figure(value) if isinstance(value, Decimal) else value for value in (low, high))
                raise Fault(
                    f"Its sheets disagree: {name} of {which} is {low} on the sheet {sheets[one].title}, but"
                    f" {high} on the sheet {sheets[other].title}. Remove or hide the one that does not hold."
                )


def _may_overlap(one: Staged, other: Staged) -> bool:
    this, that = one.sheets[0].record, other.sheets[0].record
    return this.first_key <= that.last_key and that.first_key <= this.last_key


def _line_of(sheet: Sheet, doubt: Doubt) -> int | None:
    """The line of the first doubted row, if the sheet was small enough to keep."""
    if doubt.first is None or not sheet.path.exists():
        return None
    lead = sheet.header.layout.table.lead
    with suppress(Fault):
        for row in Rewriter(sheet.path, sheet.header, Notes()).rows():
            if (row[lead], row["slot"]) == doubt.first:
                return int(row["line"])
    return None


def _stopped(name: str, sheets: list[Sheet]) -> Outcome:
    told = [
        Fault(str(doubt), _line_of(sheet, doubt)).of(sheet.record.name)
        for sheet in sheets
        for doubt in sheet.doubts
    ]
    return Outcome(
        name, "refused", " ".join([*told, doubts.WAY_OUT]), doubted=sheets, signature=sheets[0].signature
    )


def _without(connection: engine.Connection, staged: Staged, dropped: list[Sheet]) -> Staged:
    """A batch's segment, less the parts of some files."""
    parts = [part for part, sheet in enumerate(staged.sheets) if not any(sheet is other for other in dropped)]
    whole = staged.path.rename(staged.path.with_suffix(".whole"))
    stager = Stager(connection, Staged(staged.path, [staged.sheets[part] for part in parts]))
    stager.write(
        f"""SELECT * REPLACE ((list_position({parts}, part) - 1)::INTEGER AS part)
            FROM {engine.parquet(connection, "whole", [whole])} WHERE list_contains({parts}, part)"""
    )
    whole.unlink()
    return stager.describe()


def _examine(staged: Staged, known: Knowledge, as_is: bool) -> list[Sheet]:
    """The sheets that are stopped."""
    for part, doubt in doubts_in(staged, known):
        if doubt.stops:
            staged.sheets[part].doubts.append(doubt)
        else:
            staged.sheets[part].notes.add(str(doubt).removesuffix("."))
    stopped = []
    for sheet in staged.sheets:
        if sheet.doubts and not as_is and doubts.AS_IS not in sheet.fixes:
            stopped.append(sheet)
        for doubt in sheet.doubts:
            sheet.notes.add(f"Loaded as it is, despite this: {doubt.text}".removesuffix("."))
    return stopped


def judge(connection: engine.Connection, groups: list[Group], as_is: bool) -> Iterator[Staged | Outcome]:
    """An outcome for each file that is stopped, then the other segments in the order given."""
    segments = sorted(
        (staged for group in groups for staged in group), key=lambda one: ORDER.get(one.table.name, 9)
    )
    stopped: dict[int, list[Sheet]] = {}
    with knowledge(segments) as known:
        known.forecasts = [staged for staged in segments if staged.table.name == "forecasts"]
        for staged in segments:
            stopped[id(staged)] = _examine(staged, known, as_is)
            if not stopped[id(staged)]:
                known.beside[staged.table.name].append(staged.path)
    passed = []
    for group in groups:
        sheets = [sheet for staged in group for sheet in stopped[id(staged)]]
        if not sheets:
            passed += group
        elif len(group[0].sheets) == 1:
            yield _stopped(sheets[0].file_name, sheets)
        else:
            yield from (_stopped(sheet.file_name, [sheet]) for sheet in sheets)
            if len(sheets) < len(group[0].sheets):
                passed.append(_without(connection, group[0], sheets))
    for staged in passed:
        for sheet in staged.sheets:
            sheet.record.warnings = sheet.notes.sentences()
        yield staged
