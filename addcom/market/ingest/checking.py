"""Taking files as far as checked segments, in the order given. Loading and previewing both start here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from addcom.core.manila import day_of, long_date
from addcom.market.ingest import limits
from addcom.market.ingest.columns import headers
from addcom.market.ingest.containers.sources import BATCH_FILES, BATCH_MB, Finder, Source
from addcom.market.ingest.intervals import forecasts
from addcom.market.ingest.notes import Fault, NoTable
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.readers import bulk_plans, staging
from addcom.market.ingest.readers.staging import Sheet, Staged
from addcom.market.models import Import
from addcom.market.store import engine


def repeated(name: str, twins: list[Import]) -> Outcome | None:
    """The outcome for a file, given the imports with the same bytes; None if it is to be loaded.

    Empty lists for two weeks have the same bytes, and only their names tell which week is covered.
    """
    earlier = next((twin for twin in twins if twin.rows or twin.name.startswith(name)), None)
    if earlier is None:
        return None
    when = f"was loaded on {long_date(day_of(earlier.loaded_at))}" if earlier.pk else "comes earlier"
    alias = f", as {earlier.name}" * (earlier.name != name)
    return Outcome(name, "repeated", f"{name}: The same file {when}{alias}. Nothing changed.", earlier)


def _failed(source: Source, fault: Fault, name: str = "") -> Outcome:
    if isinstance(fault, NoTable) and not source.must_load:
        return Outcome(source.name, "skipped", f"{source.name}: It is not a table, and was passed over.")
    return Outcome(source.name, "refused", fault.of(name or source.name))


@dataclass
class Checker:
    finder: Finder
    connection: engine.Connection
    minutes: int | None = None
    again: bool = False  # Take a file even if the same one is loaded.
    _passed: dict[str, list[Import]] = field(default_factory=dict)  # By SHA-256.
    _batch: list[tuple[Source, Sheet]] = field(default_factory=list)
    _batch_size: int = 0
    _plan: bulk_plans.Plan | None = None

    def check(self, sources: Iterable[Source]) -> Iterator[Staged | Outcome]:
        """A segment for the files that pass, and an outcome for each of the others."""
        for source in sources:
            if any(source.sha256 == waiting.sha256 for waiting, _ in self._batch):
                yield from self._flush()
            try:
                if outcome := self._repeated(source):
                    self._discard(source.sheets.values())
                    yield outcome
                    continue
                sheets = self._recognise(source)
                plan = bulk_plans.usual(sheets[0].path, sheets[0].header) if len(sheets) == 1 else None
            except Fault as fault:
                self._discard(source.sheets.values())
                yield _failed(source, fault)
                continue
            if plan != self._plan:
                yield from self._flush()
            if plan is None or sheets[0].record.table == "forecasts":
                yield from self._alone(source, sheets)
            else:
                self._plan = plan
                self._batch.append((source, sheets[0]))
                self._batch_size += source.size
            if self._batch_size > BATCH_MB * limits.MB or len(self._batch) >= BATCH_FILES:
                yield from self._flush()
        yield from self._flush()

    @cached_property
    def _known(self) -> set[str]:
        return set(Import.objects.current().values_list("sha256", flat=True))

    def _repeated(self, source: Source) -> Outcome | None:
        if self.again or source.fault:
            return None
        loaded = Import.objects.current().filter(sha256=source.sha256) if source.sha256 in self._known else []
        return repeated(source.name, [*loaded, *self._passed.get(source.sha256, [])])

    def _recognise(self, source: Source) -> list[Sheet]:
        if source.fault:
            raise source.fault
        sheets, others = [], {}
        for title, path in source.sheets.items():
            try:
                header = headers.find(path, interval_stated=bool(self.minutes))
            except Fault as fault:
                others[title] = fault
                continue
            name = f"{source.name}, sheet {title[:60]}" if len(source.sheets) > 1 else source.name
            layout = header.layout
            record = Import(name=name, kind=layout.name, table=layout.table.name, sha256=source.sha256)
            sheets.append(Sheet(path, header, record))
            for warning in filter(None, [source.warning, *header.warnings()]):
                sheets[-1].notes.add(warning)
        for title, failure in sorted(others.items(), key=lambda item: isinstance(item[1], NoTable)):
            if not sheets:
                failure.cause += f" This is on the sheet {title}." * (len(source.sheets) > 1)
                raise failure
            if source.sheets[title].stat().st_size:
                why = (
                    "It is hidden, or holds no table" if isinstance(failure, NoTable) else failure.cause[:-1]
                )
                sheets[0].notes.add(f"The sheet {title} was passed over. {why}")
        if not sheets:
            raise NoTable("The workbook has no sheets.")
        return sheets

    def _flush(self) -> Iterator[Staged | Outcome]:
        batch, plan = self._batch, self._plan
        self._batch, self._batch_size, self._plan = [], 0, None
        if plan:
            yield from self._together(batch, plan)

    def _together(
        self, batch: list[tuple[Source, Sheet]], plan: bulk_plans.Plan
    ) -> Iterator[Staged | Outcome]:
        """If the batch fails, halve it until the file that is not clean stands alone."""
        if len(batch) == 1:
            yield from self._alone(batch[0][0], [batch[0][1]])
        elif staged := staging.quickly(
            self.connection, [sheet for _, sheet in batch], plan, self.finder.fresh()
        ):
            yield self._pass(staged)
        else:
            yield from self._together(batch[: len(batch) // 2], plan)
            yield from self._together(batch[len(batch) // 2 :], plan)

    def _alone(self, source: Source, sheets: list[Sheet]) -> Iterator[Staged | Outcome]:
        """One file: all of its sheets pass, or none."""
        segments: list[Staged] = []
        for sheet in sheets:
            try:
                staged = self._staged(sheet)
                if staged.table.name == "forecasts":
                    earlier = [record for records in self._passed.values() for record in records]
                    forecasts.settle(
                        self.connection, staged, self.minutes, earlier + [other.record for other in sheets]
                    )
            except Fault as fault:
                self._discard(other.path for other in sheets)
                yield _failed(source, fault, sheet.record.name)
                return
            segments.append(staged)
        yield from map(self._pass, segments)

    def _staged(self, sheet: Sheet) -> Staged:
        for plan in bulk_plans.to_try(sheet.path, sheet.header):
            if staged := staging.quickly(self.connection, [sheet], plan, self.finder.fresh()):
                return staged
        return staging.carefully(self.connection, sheet, self.finder.fresh())

    def _pass(self, staged: Staged) -> Staged:
        for sheet in staged.sheets:
            sheet.record.warnings = sheet.notes.sentences()
            self._passed.setdefault(sheet.record.sha256, []).append(sheet.record)
        self._discard(sheet.path for sheet in staged.sheets)
        return staged

    def _discard(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if path.is_relative_to(self.finder.folder):
                path.unlink(missing_ok=True)
