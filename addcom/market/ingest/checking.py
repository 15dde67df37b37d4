"""Takes files as far as checked segments. Loading and previewing both start here."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

from addcom.core import clock
from addcom.core.manila import day_of, long_date
from addcom.core.words import counted
from addcom.market.ingest import answers, converting, header, preview, published, validation
from addcom.market.ingest.answers import AS_IS, FLAGS, Answers, Doubt
from addcom.market.ingest.codes import Codes
from addcom.market.ingest.columns import Guess, Hints
from addcom.market.ingest.evidence import Knowledge
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.read_rows import read_rows
from addcom.market.ingest.read_with_duckdb import Plan, plan_for, read_with_duckdb
from addcom.market.ingest.revisions import Revisions
from addcom.market.ingest.staging import PendingImport, Segment
from addcom.market.models import Import
from addcom.market.rules.conditions import MUST_DISPATCH
from addcom.market.rules.intervals import end_time, slot_before
from addcom.market.sheets import limits
from addcom.market.sheets.faults import Fault, NoTable, Question, some
from addcom.market.sheets.sources import Finder, Source
from addcom.market.sheets.text import Sheet
from addcom.market.store import engine

GUESSES = 50  # The different headers of one upload that can be asked about.
BATCH_MB, BATCH_FILES = 100, 100  # The operator's hourly files are read so many at a time.
# What the others are judged by comes first, so that a file that is stopped is no evidence.
ORDER = {"units": 0, "prices": 1, "dispatch": 2, "generation": 3}
AS_IT_IS = "If the file is right, staff can load it as it is, on the upload page or with --as-is."
Group = list[Segment]  # A workbook's sheets, or one segment that holds one file or a batch of them.


def repeated(name: str, twins: Iterable[Import]) -> Outcome | None:
    """Return the outcome for a file with the same bytes as these imports, unless it is to be loaded.

    Empty lists for two weeks have the same bytes, and only their names tell which week is covered.
    """
    earlier = next((twin for twin in twins if twin.rows or twin.name.startswith(name)), None)
    if earlier is None:
        return None
    when = f"was loaded on {long_date(day_of(earlier.loaded_at))}" if earlier.pk else "comes earlier"
    alias = f", as {earlier.name}" if earlier.name != name else ""
    return Outcome(name, "repeated", f"{name}: The same file {when}{alias}. Nothing changed.", earlier)


@dataclass
class Checker:
    finder: Finder
    known: Knowledge
    answers: Answers
    again: bool = False  # Take a file even if the same one is loaded.
    owner: int | None = None  # The participant whose own upload this is.
    admit: Callable[[Segment], None] | None = None  # May refuse a segment, before anything is said of it.
    guesses: dict[str, Guess] = field(default_factory=dict)  # How each header was read, by its signature.
    _outcomes: list[Outcome] = field(default_factory=list)
    _groups: dict[int, Group] = field(default_factory=dict)  # By the file's place among those given.
    _records: dict[str, list[Import]] = field(default_factory=dict)  # Of the files read so far, by SHA-256.
    _batch: list[tuple[int, PendingImport]] = field(default_factory=list)
    _plan: Plan | None = None

    def check(self, sources: Iterable[Source]) -> tuple[list[Outcome], list[Segment]]:
        """Return an outcome for each file that does not pass, and the segments of the rest in their order."""
        waiting = [(place, source) for place, source in enumerate(sources) if not self._take(place, source)]
        self._flush()
        units = [place for place, group in self._groups.items() if group[0].table.name == "units"]
        self._validate(units)
        for place, source in waiting:  # Whether MQ is for claims or for forecasts depends on the units.
            self._take(place, source, knows_units=True)
        self._validate([place for place in self._groups if place not in units])
        return self._outcomes, [segment for place in sorted(self._groups) for segment in self._groups[place]]

    @cached_property
    def _codes(self) -> Codes:
        return Codes(self.owner)

    @cached_property
    def _revisions(self) -> Revisions:
        return Revisions()

    @cached_property
    def _loaded(self) -> set[str]:
        return set(Import.objects.current(self.owner).values_list("sha256", flat=True))

    @cached_property
    def _hints(self) -> Hints:
        said = answers.remembered_columns() | self.answers.columns
        return Hints(quantity=self.answers.quantity, answers=said)

    @cached_property
    def _remembered(self) -> dict[str, dict[str, str]]:
        return answers.remembered_times()

    def _take(self, place: int, source: Source, knows_units: bool = False) -> bool:
        """Read a file, or put it in the batch. False if it has to wait for the units."""
        if any(source.sha256 == pending.source.sha256 for _, pending in self._batch):
            self._flush()
        if outcome := self._repeated(source):
            self._outcomes.append(outcome)
            self._discard(source)
            return True
        try:
            imports = self._recognise(source, knows_units)
            if not knows_units and any(pending.shape.is_either for pending in imports):
                return False
            plan = self._plan_to_share(imports)
        except Fault as fault:
            self._refuse(source, fault)
            return True
        size = sum(pending.sheet.path.stat().st_size for _, pending in self._batch)
        if plan != self._plan or len(self._batch) >= BATCH_FILES or size > BATCH_MB * limits.MB:
            self._flush()
        self._plan = plan
        if plan:
            self._batch.append((place, imports[0]))
        else:
            self._read_alone(place, imports)
        return True

    def _repeated(self, source: Source) -> Outcome | None:
        if self.again or source.fault:
            return None
        loaded = Import.objects.current(self.owner).filter(sha256=source.sha256)
        twins = [*(loaded if source.sha256 in self._loaded else []), *self._records.get(source.sha256, [])]
        return repeated(source.name, twins)

    def _plan_to_share(self, imports: list[PendingImport]) -> Plan | None:
        """Only the operator's own files are read together, since they need no more than reading."""
        pending = imports[0]
        is_alone = len(imports) > 1 or self._revisions.newer_than(pending.record) or not pending.is_published
        self._revisions.add(pending.record)
        return None if is_alone else plan_for(pending)

    def _recognise(self, source: Source, knows_units: bool) -> list[PendingImport]:
        if source.fault:
            raise source.fault
        imports, failures = [], []
        for sheet in source.sheets:
            try:
                imports.append(self._pending(source, sheet, knows_units))
            except Fault as fault:
                failures.append((sheet, fault))
        for sheet, failure in sorted(
            failures, key=lambda one: (isinstance(one[1], NoTable), not one[1].signature)
        ):
            if not imports or (
                failure.signature and any(failure.signature == one.signature for one in imports)
            ):
                failure.cause += f" This is on the sheet {sheet.title}." if len(source.sheets) > 1 else ""
                raise failure
            if sheet.path.stat().st_size:
                why = failure.cause.removesuffix(header.ASK).rstrip(". ")
                if isinstance(failure, NoTable):
                    why = "It is hidden, or holds no table that Addcom knows"
                imports[0].notes.add(f"The sheet {sheet.title} was passed over. {why}")
        if not imports:
            raise NoTable("The workbook has no sheets.")
        return imports

    def _pending(self, source: Source, sheet: Sheet, knows_units: bool) -> PendingImport:
        fixes = self.answers.fixes.get(f"{source.sha256}:{sheet.title}", [])
        taken = (fix.partition(":") for fix in fixes)
        said = self.answers.stated | {name: value for name, _, value in taken if name in FLAGS}
        minutes = int(said.get("minutes", 0)) or None
        hints = replace(
            self._hints,
            minutes=minutes,
            sheet_title=sheet.title,
            has_merged_cells=sheet.has_merged_cells,
            footnotes=sheet.footnotes,
        )
        found, remark = header.recognise(sheet, hints), ""
        if knows_units and found.guess and found.shape and found.shape.is_either:
            kind, remark = self._metering_kind(found.guess)
            found = header.recognise(sheet, replace(hints, metering_kind=kind))
        shape, guess, signature = found.shape, found.guess, ""
        if guess and (guess.answer or shape is None or shape.unread or not shape.has_own_names):
            signature = guess.top.signature
            if len(self.guesses) < GUESSES:
                self.guesses.setdefault(signature, guess)
        if shape is None:
            fault = found.fault or NoTable("This is not a table.")
            fault.signature = signature
            raise fault
        published.refuse_unfit(source.name, sheet, shape)
        record = Import(
            name=f"{source.name}, sheet {sheet.title[:60]}" if len(source.sheets) > 1 else source.name,
            kind=shape.layout.name,
            table=shape.layout.table.name,
            sha256=source.sha256,
            signature=answers.own_signature(guess.top.signature, self.owner) if guess else "",
            written_at=source.written_at,
        )
        remembered = self._remembered.get(record.signature, {})
        pending = PendingImport(source, sheet, shape, record, said, remembered, fixes, signature)
        pending.is_published = published.is_as_published(source.name, sheet, shape)
        for warning in filter(None, [remark, *shape.warnings()]):
            pending.notes.add(warning)
        return pending

    def _metering_kind(self, guess: Guess) -> tuple[str, str]:
        """Tell from its units whether a sheet of MQ is for claims or for forecasts, with a remark."""
        units = {cell for at in guess.at("unit") for cell in guess.top.sample(at)}
        units |= {code for meaning in guess.meanings for fact, code in meaning.says if fact == "unit"}
        units |= {guess.constants["unit"]} if "unit" in guess.constants else set()
        units = {self._codes.spelt("unit", unit, "generation") for unit in units}
        plants = self.known.plants(units).values()
        forecasting = {not one.technologies.isdisjoint(MUST_DISPATCH) for one in plants if one.technologies}
        has_own_name = "mq_mwh" in (heading.lower() for heading in guess.top.headings)
        if not forecasting:
            loaded = Import.objects.current().filter(table="forecasts").values_list("units", flat=True)
            forecasting = {
                has_own_name or bool(guess.hints.minutes) or not all(map(units.isdisjoint, loaded))
            }
        if forecasting == {True} or (len(forecasting) > 1 and has_own_name):
            remark = (
                "MQ was read as the metering of forecasts. To use it for claims, head the column gesq_mwh"
            )
            return "forecasts", "" if has_own_name else remark
        return (
            "generation",
            "MQ was read as GESQ, the metering that claims use, since not all its units are must-dispatch",
        )

    def _segment(self, imports: list[PendingImport]) -> Segment:
        return Segment(self.known.reader.connection, self.finder.fresh(), imports)

    def _flush(self) -> None:
        """Read the batch in one query. If any of its files is not clean, read each alone."""
        batch, self._batch = self._batch, []
        segment = self._segment([pending for _, pending in batch])
        if len(batch) > 1 and self._plan and read_with_duckdb(segment, self._plan, self._codes):
            self._keep(batch[0][0], [segment])
        else:
            for place, pending in batch:
                self._read_alone(place, [pending])

    def _read_alone(self, place: int, imports: list[PendingImport]) -> None:
        """Read one file. All of its sheets pass, or none."""
        group = [self._segment([pending]) for pending in imports]
        for segment, pending in zip(group, imports, strict=True):
            try:
                plan = plan_for(pending)
                if not (plan and read_with_duckdb(segment, plan, self._codes)):
                    as_given = pending.sheet
                    pending.sheet = published.requoted(as_given, pending.shape, self.finder.fresh())
                    read_rows(segment, self._codes)
                    pending.sheet = as_given
            except Fault as fault:
                self._refuse(pending.source, fault, pending)
                return
        self._keep(place, group)

    def _keep(self, place: int, group: Group) -> None:
        for segment in group:
            if self.admit:
                self.admit(segment)
            for pending in segment.imports:
                self._records.setdefault(pending.record.sha256, []).append(pending.record)
                self._discard(pending.source)
        self._groups[place] = group
        self.known.pending += group

    def _discard(self, source: Source) -> None:
        """Delete what was unpacked of a file. The file itself is needed as the import's original."""
        for sheet in source.sheets:
            is_original = source.original and sheet.path == source.original.path
            if sheet.path.is_relative_to(self.finder.folder) and not is_original:
                sheet.path.unlink(missing_ok=True)

    def _refuse(self, source: Source, fault: Fault, pending: PendingImport | None = None) -> None:
        self._discard(source)
        if pending and isinstance(fault, Question):
            pending.doubts = [Doubt.of(fault)]
            outcome = _stopped([pending])
        elif isinstance(fault, NoTable) and not source.must_load:
            message = f"{source.name}: It is not a table, and was passed over."
            outcome = Outcome(source.name, "skipped", message)
        else:
            message = fault.of(pending.record.name if pending else source.name)
            outcome = Outcome(source.name, "refused", message, signature=(pending or fault).signature)
        outcome.is_unrecognised = not pending and bool(fault.signature)
        self._outcomes.append(outcome)

    def _validate(self, places: list[int]) -> None:
        """Convert these files, and then judge each beside the store and the files that have passed."""
        places.sort(
            key=lambda place: (min(ORDER.get(one.table.name, 9) for one in self._groups[place]), place)
        )
        for place in list(places):
            group = self._groups[place]
            pending = group[0].imports[0]
            try:
                for segment in group:
                    pending = segment.imports[0]
                    converting.convert(segment, self.known)
                _refuse_disagreement(group)
            except Fault as fault:
                self._refuse(pending.source, fault, pending)
                self._drop(place)
                places.remove(place)
        for place in places:
            group = sorted(self._groups[place], key=lambda one: ORDER.get(one.table.name, 9))
            for segment in group:
                self._examine(segment)
                self.known.passed.append(segment)
            imports = [pending for segment in group for pending in segment.imports]
            if stopped := [
                one for one in imports if one.doubts and not (self.answers.as_is or AS_IS in one.fixes)
            ]:
                self._outcomes.append(_stopped(stopped))
                self._drop(place)
            for pending in imports:
                _finish_report(pending)

    def _examine(self, segment: Segment) -> None:
        pending = segment.imports[0]
        if not pending.is_published:
            validation.validate(segment, self.known)
        if (
            len(segment.imports) == 1
            and not self.owner
            and (newer := self._revisions.newer_than(pending.record))
        ):
            (effects,) = preview.compare(segment, self.known.passed)
            if changed := effects.get("changed"):
                text = (
                    f"It seems older than {newer.name},"
                    f" and would replace values in {counted(changed, 'row')}."
                )
                pending.doubts.append(Doubt(text, is_question=True))

    def _drop(self, place: int) -> None:
        group = self._groups.pop(place)
        self.known.passed = [segment for segment in self.known.passed if segment not in group]
        if group[0].table.name != "forecasts":  # The other half of a forecast is still compared with it.
            self.known.pending = [segment for segment in self.known.pending if segment not in group]


def _finish_report(pending: PendingImport) -> None:
    record = pending.record
    if record.last is not None and record.last > slot_before(clock.now()) + 1:
        pending.notes.add(f"Some rows are dated in the future, up to {end_time(record.last):%Y-%m-%d}")
    if pending.unknown_flags:
        flags = some(sorted(pending.unknown_flags))
        pending.notes.add(f"A price flag that Addcom does not know was kept, and marks no event: {flags}")
    for doubt in pending.doubts:
        pending.notes.add(f"Loaded as it is, despite this: {doubt.text}".removesuffix("."))
    record.warnings = pending.notes.sentences()


def _stopped(imports: list[PendingImport]) -> Outcome:
    doubts = [(pending, doubt) for pending in imports for doubt in pending.doubts]
    told = [f"{pending.record.name}: {doubt}" for pending, doubt in doubts]
    told += [] if any(doubt.needs_answer for _, doubt in doubts) else [AS_IT_IS]
    return Outcome(
        imports[0].source.name, "refused", " ".join(told), doubted=imports, signature=imports[0].signature
    )


def _refuse_disagreement(group: Group) -> None:
    """Refuse a workbook whose sheets disagree, since none of them is later than another."""
    by_table: dict[str, Group] = defaultdict(list)
    for segment in group:
        if segment.imports[0].record.rows:
            by_table[segment.table.name].append(segment)
    for segments in by_table.values():
        table, records = segments[0].table, [segment.imports[0].record for segment in segments]
        if not any(
            a.first_key <= b.last_key and b.first_key <= a.last_key for a, b in combinations(records, 2)
        ):
            continue
        listed = engine.define(segments[0].connection, "sheets", [str(segment.path) for segment in segments])
        rows = f"read_parquet({listed}, hive_partitioning = false, union_by_name = true)"
        key = ", ".join(table.key)
        for name in (name for name in table.values if name in table.stored):
            for (low, one), (high, other), *place in segments[0].sql(
                f"""SELECT min(({name}, file_index)), max(({name}, file_index)), {key} FROM {rows}
                    WHERE {name} IS NOT NULL GROUP BY {key} HAVING min({name}) <> max({name})
                        ORDER BY {key} LIMIT 1"""
            ):
                which = ", ".join(filter(None, map(preview.written, table.key, place)))
                first, second = (segments[at].imports[0].sheet.title for at in (one, other))
                raise Fault(
                    f"Its sheets disagree: {name} of {which} is {preview.written(name, low)} on the"
                    f" sheet {first},"
                    f" but {preview.written(name, high)} on the sheet {second}. Remove or hide the one"
                    f" that does not hold."
                )
