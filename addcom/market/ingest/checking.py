"""Taking files as far as checked segments, in the order given. Loading and previewing both start here."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from addcom.core.manila import day_of, long_date
from addcom.market.ingest import amending, doubts, judging, limits
from addcom.market.ingest.answers import Answers, ColumnAnswer
from addcom.market.ingest.columns import headers, remembered
from addcom.market.ingest.columns.guessing import Guess, Hints
from addcom.market.ingest.containers.sources import BATCH_FILES, BATCH_MB, Finder, Source
from addcom.market.ingest.intervals import forecasts
from addcom.market.ingest.notes import Fault, NoTable
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.plausibility.evidence import Knowledge
from addcom.market.ingest.readers import bulk_plans, choosing
from addcom.market.ingest.readers.batches import Batches, Member, Read
from addcom.market.ingest.readers.staging import Sheet, Staged
from addcom.market.models import Import
from addcom.market.store import engine, scratch

GUESSES = 50  # The different headers of one upload that can be asked about.
KEPT_BYTES = 256 * 1024  # A sheet up to this size is kept until it is judged, to name a doubted row's line.


def repeated(name: str, twins: list[Import]) -> Outcome | None:
    """The outcome for a file, given the imports with the same bytes; None if it is to be loaded.

    Empty lists for two weeks have the same bytes, and only their names tell which week is covered.
    """
    earlier = next((twin for twin in twins if twin.rows or twin.name.startswith(name)), None)
    if earlier is None:
        return None
    when = f"was loaded on {long_date(day_of(earlier.loaded_at))}" if earlier.pk else "comes earlier"
    alias = f", as {earlier.name}" if earlier.name != name else ""
    return Outcome(name, "repeated", f"{name}: The same file {when}{alias}. Nothing changed.", earlier)


def _failed(source: Source, fault: Fault, name: str = "") -> Outcome:
    if isinstance(fault, NoTable) and not source.must_load:
        return Outcome(source.name, "skipped", f"{source.name}: It is not a table, and was passed over.")
    return Outcome(source.name, "refused", fault.of(name or source.name), signature=fault.signature)


@dataclass
class Checker:
    finder: Finder
    connection: engine.Connection
    minutes: int | None = None
    again: bool = False  # Take a file even if the same one is loaded.
    _passed: dict[str, list[Import]] = field(default_factory=dict)  # By SHA-256.
    _batch: list[Member] = field(default_factory=list)
    _batch_size: int = 0
    _plan: bulk_plans.Plan | None = None
    answers: Answers = field(default_factory=Answers)
    guesses: dict[str, Guess] = field(default_factory=dict)  # How each header was read, by its signature.
    # In the order given. A file whose kind depends on its units waits until all Units files are read.
    _read: list[judging.Group | Source] = field(default_factory=list)

    def check(self, sources: Iterable[Source]) -> Iterator[Staged | Outcome]:
        """An outcome for each file that does not pass, and then a segment for those that do."""
        with closing(Batches(self.connection, self.finder.fresh)) as batches:
            for source in sources:
                yield from self._take(source, batches)
            yield from self._flush(batches)
        yield from self._read_waiting()
        groups, self._read = [group for group in self._read if isinstance(group, list)], []
        if groups:
            yield from judging.judge(self.connection, groups, self.answers.as_is)

    def _take(self, source: Source, batches: Batches) -> Iterator[Outcome]:
        if any(source.sha256 == waiting.sha256 for waiting, _ in [*self._batch, *batches.under_way()]):
            yield from self._flush(batches)
        try:
            if outcome := self._repeated(source):
                self._discard(source.sheets.values())
                yield outcome
                return
            sheets = self._recognise(source)
            plan = self._plan_to_share(sheets)
        except Fault as fault:
            self._discard(source.sheets.values())
            yield _failed(source, fault)
            return
        if plan != self._plan:
            yield from self._flush(batches)
        self._plan = plan
        if any(sheet.header.shape.either for sheet in sheets):
            self._read.append(source)
        elif plan is None:
            yield from self._alone(source, sheets)
        else:
            self._batch.append((source, sheets[0]))
            self._batch_size += source.size
            most = BATCH_MB if batches.is_busy else BATCH_MB / 4  # So that no core waits for the first.
            if self._batch_size > most * limits.MB or len(self._batch) >= BATCH_FILES:
                yield from self._from_batches(batches.begin(self._gathered(), plan))

    def _plan_to_share(self, sheets: list[Sheet]) -> bulk_plans.Plan | None:
        """Small files that need no more than reading are read many at a time."""
        sheet, shape = sheets[0], sheets[0].header.shape
        is_special = sheet.fixes or sheet.hidden_rows or shape.measured_in or shape.either or shape.long_rows
        is_stated = sheet.minutes and sheet.header.layout.example
        if len(sheets) > 1 or is_special or is_stated or sheet.record.table == "forecasts":
            return None
        is_large = sheet.path.stat().st_size > bulk_plans.COPY_MB * limits.MB
        return None if is_large else bulk_plans.usual(sheet.path, sheet.header)

    def _read_waiting(self) -> Iterator[Outcome]:
        if not any(isinstance(entry, Source) for entry in self._read):
            return
        entries, self._read = self._read, []
        segments = [staged for entry in entries if isinstance(entry, list) for staged in entry]
        units = [staged for staged in segments if staged.table.name == "units"]
        with judging.knowledge(units) as known:
            known.beside["units"] = [staged.path for staged in units]
            for entry in entries:
                if isinstance(entry, list):
                    self._read.append(entry)
                elif outcome := self._repeated(entry):
                    yield outcome
                else:
                    try:
                        yield from self._alone(entry, self._recognise(entry, known))
                    except Fault as fault:
                        yield _failed(entry, fault)

    @cached_property
    def _known(self) -> set[str]:
        return set(Import.objects.current().values_list("sha256", flat=True))

    def is_loaded(self, sha256: str) -> bool:
        return sha256 in self._known

    @cached_property
    def _said_of_columns(self) -> dict[str, ColumnAnswer]:
        return remembered.answers() | self.answers.columns

    def _repeated(self, source: Source) -> Outcome | None:
        if self.again or source.fault:
            return None
        loaded = (
            Import.objects.current().filter(sha256=source.sha256) if self.is_loaded(source.sha256) else []
        )
        return repeated(source.name, [*loaded, *self._passed.get(source.sha256, [])])

    def _sheet(self, source: Source, title: str, known: Knowledge | None) -> Sheet:
        path, key = source.sheets[title], f"{source.sha256}:{title}"
        fixes = self.answers.fixes.get(key, [])
        lengths = [int(fix.removeprefix("minutes:")) for fix in fixes if fix.startswith("minutes:")]
        hints = Hints(
            minutes=lengths[-1] if lengths else self.minutes,
            sheet_title=title,
            has_merged_cells=title in source.merged_sheets,
            quantity=self.answers.quantity,
            times_are_starts=doubts.TIMES_ARE_STARTS in fixes,
            answers=self._said_of_columns,
        )
        found, remark = headers.recognise(path, hints), ""
        if known and found.guess and found.header and found.header.shape.either:
            kind, remark = judging.metering_kind(found.guess, known, is_stated=bool(hints.minutes))
            found = headers.recognise(path, replace(hints, metering_kind=kind))
        signature = ""
        if found.guess and (found.guess.answer or found.header is None or not found.header.has_own_names):
            signature = found.guess.top.signature
            if len(self.guesses) < GUESSES:
                self.guesses.setdefault(signature, found.guess)
        if found.header is None:
            fault = found.fault or NoTable("This is not a table.")
            fault.signature = signature
            raise fault
        name = f"{source.name}, sheet {title[:60]}" if len(source.sheets) > 1 else source.name
        layout = found.header.layout
        record = Import(name=name, kind=layout.name, table=layout.table.name, sha256=source.sha256)
        hidden = frozenset(line for line in source.hidden_rows.get(title, ()) if line > found.header.line)
        sheet = Sheet(
            path,
            found.header,
            record,
            file_name=source.name,
            title=title,
            signature=signature,
            minutes=hints.minutes,
            fixes=fixes,
            hidden_rows=hidden,
        )
        for warning in filter(None, [source.warning, remark, *found.header.warnings()]):
            sheet.notes.add(warning)
        return sheet

    def _recognise(self, source: Source, known: Knowledge | None = None) -> list[Sheet]:
        if source.fault:
            raise source.fault
        sheets, others = [], {}
        for title in source.sheets:
            try:
                sheets.append(self._sheet(source, title, known))
            except Fault as fault:
                others[title] = fault
        for title, failure in sorted(
            others.items(), key=lambda item: (isinstance(item[1], NoTable), not item[1].signature)
        ):
            is_like_the_others = failure.signature and any(
                failure.signature == one.signature for one in sheets
            )
            if not sheets or is_like_the_others:
                if len(source.sheets) > 1:
                    failure.cause += f" This is on the sheet {title}."
                raise failure
            if source.sheets[title].stat().st_size:
                why = failure.cause.removesuffix(headers.ASK).rstrip(". ")
                if isinstance(failure, NoTable):
                    why = "It is hidden, or holds no table that Addcom knows"
                sheets[0].notes.add(f"The sheet {title} was passed over. {why}")
        if not sheets:
            raise NoTable("The workbook has no sheets.")
        return sheets

    def _gathered(self) -> list[Member]:
        batch, self._batch, self._batch_size = self._batch, [], 0
        return batch

    def _flush(self, batches: Batches) -> Iterator[Outcome]:
        return self._from_batches(batches.finish(self._gathered(), self._plan))

    def _from_batches(self, results: Iterable[Read]) -> Iterator[Outcome]:
        for result in results:
            if isinstance(result, Staged):
                self._keep([result])
            else:
                yield from self._alone(result[0], [result[1]])

    def _alone(self, source: Source, sheets: list[Sheet]) -> Iterator[Outcome]:
        """One file: all of its sheets pass, or none."""
        group: judging.Group = []
        name, signature = source.name, ""
        try:
            for sheet in sheets:
                name, signature = sheet.record.name, sheet.signature
                group.append(self._staged(sheet, sheets))
            name = source.name
            judging.refuse_disagreement(self.connection, group)
        except Fault as fault:
            self._discard(sheet.path for sheet in sheets)
            fault.signature = signature
            yield _failed(source, fault, name)
            return
        self._keep(group)

    def _staged(self, sheet: Sheet, beside: list[Sheet]) -> Staged:
        staged = choosing.stage(self.connection, sheet, self.finder.fresh)
        if staged.table.name == "forecasts":
            earlier = [record for records in self._passed.values() for record in records]
            pending = earlier + [other.record for other in beside]
            forecasts.settle(self.connection, staged, amending.row_minutes(sheet), pending)
        amending.amend(self.connection, staged)
        return staged

    def _keep(self, group: judging.Group) -> None:
        sheets = [sheet for staged in group for sheet in staged.sheets]
        for sheet in sheets:
            self._passed.setdefault(sheet.record.sha256, []).append(sheet.record)
        self._discard(
            sheet.path
            for sheet in sheets
            if sheet.path.stat().st_size > KEPT_BYTES or not sheet.header.layout.example
        )
        for staged in group:
            scratch.flush_meanwhile(staged.path)
        self._read.append(group)

    def _discard(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if path.is_relative_to(self.finder.folder):
                path.unlink(missing_ok=True)
