"""Turns checked segments into imports. Files go to storage first, so that the lock never waits for it."""

from collections.abc import Callable, Sequence

from addcom.accounts import audit, notices
from addcom.accounts.models import User
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.models import StoredFile
from addcom.market.ingest import answers, derived
from addcom.market.ingest.checking import repeated
from addcom.market.ingest.outcomes import Outcome, summary
from addcom.market.ingest.staging import PendingImport, Segment
from addcom.market.models import Import, Override
from addcom.market.sheets.faults import some
from addcom.market.sheets.sources import Original, stamp_of
from addcom.market.store import segments

ORIGINALS = "originals"
Then = Callable[[list[Import]], object]


def store(
    checked: Sequence[Segment],
    originals: dict[Original, files.Written],
    by: User | None,
    *,
    again: bool,
    then: Then | None = None,
) -> list[Outcome]:
    """Store these segments in one transaction. `originals` has those of the delivery that are kept already.

    `then` is called with the new imports in that transaction, and can undo it.
    """
    imports = [pending for segment in checked for pending in segment.imports]
    in_segment: dict[PendingImport, files.Written] = {}
    try:
        for segment in checked:
            if any(pending.record.rows for pending in segment.imports):
                written = files.hand_over(segments.FOLDER, segment.path, ".parquet")
                in_segment |= {pending: written for pending in segment.imports if pending.record.rows}
                segments.keep(segment.path, written.sha256)
        for pending in imports:
            _write_original(pending, originals)
        derived.fetch([pending.record for pending in imports])
        with writing():
            outcomes = _outcomes(imports, again)
            fresh = [pending for pending, outcome in outcomes.items() if outcome.status == "loaded"]
            records = _record(fresh, in_segment, originals, by)
            derived.refresh(records, [sighting for segment in checked for sighting in segment.sightings])
            if then:
                then(records)
        return list(outcomes.values())
    finally:
        files.delete_unrecorded([*in_segment.values(), *originals.values()])


def _write_original(pending: PendingImport, originals: dict[Original, files.Written]) -> None:
    original = pending.source.original
    if original is None or original in originals:
        return
    with original.path.open("rb") as stream:
        originals[original] = files.write(ORIGINALS, stream)
    if stamp_of(original.path) != original.stamp:
        raise Refusal(f"{original.name} changed while it was being read. Load it again once it is complete.")


def _outcomes(imports: list[PendingImport], again: bool) -> dict[PendingImport, Outcome]:
    """Someone else may have loaded the same files while these were being checked."""
    records = [pending.record for pending in imports]
    loaded = Import.objects.current(records[0].owner_id).filter(sha256__in={one.sha256 for one in records})
    twins = [] if again else list(loaded.order_by("pk"))
    return {
        pending: repeated(record.name, (twin for twin in twins if twin.sha256 == record.sha256))
        or Outcome(record.name, "loaded", record=record)
        for pending, record in zip(imports, records, strict=True)
    }


def _record(
    fresh: list[PendingImport],
    in_segment: dict[PendingImport, files.Written],
    originals: dict[Original, files.Written],
    by: User | None,
) -> list[Import]:
    kept = {pending: originals[pending.source.original] for pending in fresh if pending.source.original}
    stored: dict[str, StoredFile] = files.record_all(
        [*filter(None, map(in_segment.get, fresh)), *kept.values()]
    )
    for pending in fresh:
        record = pending.record
        record.loaded_by, record.loaded_at = by, clock.now()
        record.segment = stored[in_segment[pending].path] if pending in in_segment else None
        if pending.source.original:
            record.original, record.original_name = stored[kept[pending].path], pending.source.original.name
    records = Import.objects.bulk_create([pending.record for pending in fresh])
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
    for pending in fresh:
        if pending.doubts:
            _record_override(pending, by)
        if pending.to_remember:
            answers.remember_times(pending.record, pending.to_remember, by)
    _tell_of_unknown_flags([pending for pending in fresh if pending.unknown_flags])
    return records


def _record_override(pending: PendingImport, by: User | None) -> None:
    """Record that someone had a file loaded although it was doubted."""
    record, doubts = pending.record, [doubt.text for doubt in pending.doubts]
    is_all = any(not doubt.codes for doubt in pending.doubts)
    codes = [] if is_all else sorted({code for doubt in pending.doubts for code in doubt.codes})
    Override.objects.create(record=record, by=by, doubts=doubts, codes=codes)
    text = f"Insisted on loading {record.name} as it is"
    audit.record(by, record, "insist", text, data={"doubts": doubts}, internal=True)


def _tell_of_unknown_flags(imports: list[PendingImport]) -> None:
    for pending in imports[:1]:
        flags = some(sorted({flag for one in imports for flag in one.unknown_flags}))
        notices.notify(
            notices.staff(),
            f"unknown-flag:{clock.today()}:{flags[:100]}",
            f"The final prices have a flag that Addcom does not know: {flags[:100]}",
            f"It is in {some([one.record.name for one in imports])}. It marks no event and entitles nobody."
            " If it stands for an intervention or the price cap, record that event.",
            pending.record.get_absolute_url(),
        )
