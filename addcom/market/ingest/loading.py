"""The services that change the store: loading files, and withdrawing an import."""

import csv
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal, Unavailable
from addcom.core.models import StoredFile
from addcom.core.words import checked_text
from addcom.market.ingest import derived, steps
from addcom.market.ingest.checking import Checker, repeated
from addcom.market.ingest.outcomes import Outcome, summary
from addcom.market.ingest.sources import Finder, Source, ahead, printable
from addcom.market.ingest.staging import Staged
from addcom.market.models import Import
from addcom.market.store import engine, scratch, segments

OPERATORS = (Role.STAFF, Role.ADMIN)
COMMIT_FILES = 1000  # Files stored in one transaction, so that no other writer waits long.


@contextmanager
def workplace(minutes: int | None = None, *, again: bool = False) -> Iterator[Checker]:
    """A checker with a scratch folder. A full disk or exhausted memory becomes a refusal."""
    import duckdb

    if minutes is not None and minutes not in steps.MINUTES:
        raise Invalid("A forecast's interval is 5, 15, 30 or 60 minutes.")
    try:
        with scratch.folder() as folder, engine.connect([folder]) as connection:
            yield Checker(Finder(folder), connection, minutes, again)
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise Unavailable(f"Loading stopped, and no file was stored in part: {error}") from error


@writing()
def _commit(
    written: list[tuple[Staged, files.Written | None]], by: User | None, again: bool
) -> list[Outcome]:
    digests = [sheet.record.sha256 for staged, _ in written for sheet in staged.sheets]
    rivals = [] if again else list(Import.objects.current().filter(sha256__in=digests))
    outcomes, records = [], []
    for staged, file in written:
        segment = file.record() if file else None
        for record in (sheet.record for sheet in staged.sheets):
            # Someone else may have loaded it while this one was being checked.
            if outcome := repeated(record.name, [r for r in rivals if r.sha256 == record.sha256]):
                outcomes.append(outcome)
                continue
            record.segment = segment if record.rows else None
            record.loaded_by, record.loaded_at = by, clock.now()
            records.append(record)
            outcomes.append(Outcome(record.name, "loaded", record=record))
    Import.objects.bulk_create(records)
    audit.append(
        [
            audit.draft(
                by,
                one,
                "load",
                f"Loaded {one.name}: {summary(one)}",
                data={"sha256": one.sha256},
                internal=True,
            )
            for one in records
        ]
    )
    derived.refresh(records, [sighting for staged, _ in written for sighting in staged.sightings])
    return outcomes


def _store(pending: list[Staged], by: User | None, again: bool) -> list[Outcome]:
    """Files go to storage first. Until the catalogue names them, no reader knows of them."""
    written: list[tuple[Staged, files.Written | None]] = []
    try:
        for staged in pending:
            with staged.path.open("rb") as stream:
                has_rows = any(sheet.record.rows for sheet in staged.sheets)
                written.append(
                    (staged, files.write(segments.FOLDER, stream, ".parquet") if has_rows else None)
                )
            staged.path.unlink()
        return _commit(written, by, again) if written else []
    except BaseException:
        with suppress(Exception):  # Storage may be what failed. A file that nothing names does no harm.
            for file in filter(None, (file for _, file in written)):
                if not StoredFile.objects.filter(path=file.path).exists():
                    default_storage.delete(file.path)
        raise


def load_sources(checker: Checker, sources: Iterable[Source], by: User | None) -> Iterator[Outcome]:
    pending: list[Staged] = []
    for result in checker.check(sources):
        if isinstance(result, Outcome):
            yield result
            continue
        full = sum(len(staged.sheets) for staged in pending) >= COMMIT_FILES
        if full and result.sheets[0].record.sha256 != pending[-1].sheets[-1].record.sha256:
            yield from _store(pending, by, checker.again)
            pending = []
        pending.append(result)
    yield from _store(pending, by, checker.again)


def load_paths(
    paths: Iterable[str | PathLike[str]], by: User | None = None, *, minutes: int | None = None
) -> list[Outcome]:
    """Load files, folders and zips. A refused file stores nothing, and does not stop the others."""
    if by is not None:
        require(by, *OPERATORS)
    with workplace(minutes) as checker:
        sources = (source for path in paths for source in checker.finder.given(Path(path)))
        with closing(ahead(sources)) as unpacked:
            return list(load_sources(checker, unpacked, by))


def load_rows(
    name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], by: User | None = None
) -> Import:
    """Load a small table made in code. Each call is a new statement, even if it repeats an old one."""
    if by is not None:
        require(by, *OPERATORS)
    with workplace(again=True) as checker:
        path = checker.finder.fresh()
        with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            plain = ([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows)
            csv.writer(stream).writerows([header, *plain])
        source = Source(printable(name), True, hashlib.sha256(path.read_bytes()).hexdigest(), {"": path})
        (outcome,) = load_sources(checker, [source], by)
    if outcome.record is None:
        raise Invalid(outcome.message)
    return outcome.record


@writing()
def withdraw(record: Import, by: User, reason: str) -> Import:
    """Earlier values show again. The segment stays, for the calculations that were frozen with it."""
    require(by, *OPERATORS)
    reason = checked_text(reason, needed="Give the reason for withdrawing this import.")
    record = Import.objects.get(pk=record.pk)
    if record.withdrawn_at:
        raise Refusal(f"{record.name} has already been withdrawn.")
    record.withdrawn_at = clock.now()
    record.save(update_fields=["withdrawn_at"])
    audit.record(by, record, "withdraw", f"Withdrew {record.name}", reason=reason, internal=True)
    derived.refresh([record], None)
    return record
