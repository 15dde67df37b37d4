"""From checked segments to imports. Files go to storage first; the write lock is only for the rows."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from threading import Event

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import Unavailable
from addcom.core.models import StoredFile
from addcom.market.ingest import derived, insistence
from addcom.market.ingest.checking import repeated
from addcom.market.ingest.originals import Originals
from addcom.market.ingest.outcomes import Outcome, summary
from addcom.market.ingest.readers.staging import Staged
from addcom.market.models import Import
from addcom.market.store import segments
from addcom.market.store.prospect import Coming

TRIES = 25  # Each try that fails means that another load has gone through.
CONTESTED = "Other files were being loaded all the while, so nothing was stored. Try again."
WRITES_AT_ONCE = 8
Write = Callable[[], files.Written | None]
Then = Callable[[list[Import]], object]


def store(
    pending: Sequence[Staged], originals: Originals, by: User | None, *, again: bool, then: Then | None = None
) -> list[Outcome]:
    """`then` is called with the new imports in the transaction that saves them, and can undo it."""
    if not pending:
        return []
    written: list[files.Written] = []
    try:
        unwritten = originals.unwritten(sheet.record.sha256 for staged in pending for sheet in staged.sheets)
        writes = [partial(_write_segment, staged) for staged in pending]
        results = _side_by_side([*writes, *(original.write for original in unwritten)], written)
        for original in unwritten:
            original.check_unchanged()
        coming: list[Coming] = [
            (sheet.record, segment)
            for staged, segment in zip(pending, results, strict=False)
            for sheet in staged.sheets
        ]
        return _commit(pending, coming, originals, by, again, then)
    finally:
        files.delete_unrecorded(written)


def _side_by_side(writes: list[Write], written: list[files.Written]) -> list[files.Written | None]:
    """A write mostly waits, for disk or network. `written` gets those that succeed, even if one fails."""
    failed = Event()

    def attempt(write: Write) -> files.Written | None:
        if failed.is_set():
            return None
        try:
            file = write()
        except BaseException:
            failed.set()
            raise
        written.extend([file] if file else [])
        return file

    with ThreadPoolExecutor(WRITES_AT_ONCE) as threads:
        begun = [threads.submit(copy_context().run, attempt, write) for write in writes]
    return [one.result() for one in begun]


def _write_segment(staged: Staged) -> files.Written | None:
    if not any(sheet.record.rows for sheet in staged.sheets):
        return None
    segment = files.hand_over(segments.FOLDER, staged.path, ".parquet")
    segments.keep(staged.path, segment.sha256)
    return segment


def _twins(coming: list[Coming]) -> list[Import]:
    """Someone else may have loaded the same files while these were being checked."""
    digests = {record.sha256 for record, _ in coming}
    return list(Import.objects.current().filter(sha256__in=digests).order_by("pk"))


def _commit(
    pending: Sequence[Staged],
    coming: list[Coming],
    originals: Originals,
    by: User | None,
    again: bool,
    then: Then | None,
) -> list[Outcome]:
    sightings = [sighting for staged in pending for sighting in staged.sightings]
    for _ in range(TRIES):
        twins = [] if again else _twins(coming)
        outcomes, fresh = [], []
        for record, segment in coming:
            repeat = repeated(record.name, [twin for twin in twins if twin.sha256 == record.sha256])
            outcomes.append(repeat or Outcome(record.name, "loaded", record=record))
            if repeat is None:
                fresh.append((record, segment))
        changes = derived.plan_loading(fresh, sightings)
        with writing():
            if changes.is_stale() or (not again and _twins(coming) != twins):
                continue
            records = _record(fresh, originals, by)
            insistence.record([sheet for staged in pending for sheet in staged.sheets], by)
            changes.apply()
            if then:
                then(records)
            return outcomes
    raise Unavailable(CONTESTED)


def _record(fresh: list[Coming], originals: Originals, by: User | None) -> list[Import]:
    kept = [originals.of(record.sha256) for record, _ in fresh]
    written = {segment for _, segment in fresh if segment}
    written |= {
        original.written for original in kept if original and original.written and not original.stored
    }
    rows = [StoredFile(path=file.path, sha256=file.sha256, size=file.size) for file in written]
    stored = {row.path: row for row in StoredFile.objects.bulk_create(rows)}
    for (record, segment), original in zip(fresh, kept, strict=True):
        record.segment = stored[segment.path] if segment and record.rows else None
        record.loaded_by, record.loaded_at = by, clock.now()
        if original and original.written:
            original.stored = original.stored or stored[original.written.path]
            record.original, record.original_name = original.stored, original.name
    records = Import.objects.bulk_create([record for record, _ in fresh])
    audit.append(
        [
            audit.draft(
                by,
                record,
                "load",
                f"Loaded {record.name}: {summary(record)}",
                data={"sha256": record.sha256},
                internal=record.owner_id is None,
            )
            for record in records
        ]
    )
    return records
