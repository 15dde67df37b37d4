"""The services that change the store: loading files, and withdrawing an import."""

import csv
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal, Unavailable
from addcom.core.words import checked_text
from addcom.market.ingest import derived, limits, sent, storing
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.checking import Checker
from addcom.market.ingest.containers.sources import Finder, Source, ahead, printable
from addcom.market.ingest.originals import Originals
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.readers.staging import Staged
from addcom.market.models import Import
from addcom.market.store import engine, scratch

OPERATORS = (Role.STAFF, Role.ADMIN)
SENT_MB = 200
COMMIT_FILES = 150  # Files stored in one transaction, so that no other writer waits long.


@contextmanager
def workplace(minutes: int | None = None, *, again: bool = False) -> Iterator[Checker]:
    """A checker with a scratch folder. A full disk or exhausted memory becomes a refusal."""
    import duckdb

    if minutes is not None and minutes not in limits.INTERVAL_MINUTES:
        raise Invalid("An interval is 5, 15, 30 or 60 minutes.")
    try:
        with scratch.folder() as folder, engine.connect([folder]) as connection:
            yield Checker(Finder(folder), connection, minutes, again)
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        cause = files.cause(error)
        raise Unavailable(f"Loading stopped, and no file was stored in part: {cause}.") from error


def load_sources(
    checker: Checker, sources: Iterable[Source], by: User | None, *, then: storing.Then | None = None
) -> Iterator[Outcome]:
    originals = Originals(checker.finder)
    pending: list[Staged] = []
    with originals.written_ahead(sources, checker.is_loaded) as noted:
        for result in checker.check(noted):
            if isinstance(result, Outcome):
                yield result
                continue
            full = sum(len(staged.sheets) for staged in pending) >= COMMIT_FILES
            if full and result.sheets[0].record.sha256 != pending[-1].sheets[-1].record.sha256:
                yield from storing.store(pending, originals, by, again=checker.again, then=then)
                pending = []
            pending.append(result)
        yield from storing.store(pending, originals, by, again=checker.again, then=then)


def load_paths(
    paths: Iterable[str | PathLike[str]],
    by: User | None = None,
    *,
    minutes: int | None = None,
    as_is: bool = False,
    quantity: str = "",
) -> list[Outcome]:
    """Load files, folders and zips. A refused file stores nothing, and does not stop the others.

    `as_is` loads values that look impossible. `quantity` is the column that a wide sheet holds.
    """
    if by is not None:
        require(by, *OPERATORS)
    with workplace(minutes) as checker:
        checker.answers = Answers(as_is, quantity)
        sources = (source for path in paths for source in checker.finder.given(Path(path)))
        with closing(ahead(sources)) as unpacked:
            return list(load_sources(checker, unpacked, by))


def load_sent(
    sent_files: Sequence[UploadedFile], by: User, *, minutes: int | None = None, as_is: bool = False
) -> list[Outcome]:
    """Load what a request carries, while it waits."""
    require(by, *OPERATORS)
    sent.check_size(sent_files, SENT_MB, "Zip it, or put it in the inbox.")
    with workplace(minutes) as checker:
        checker.answers = Answers(as_is)
        return list(load_sources(checker, sent.sources_of(sent_files, checker.finder), by))


def load_rows(
    name: str,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    by: User | None = None,
    *,
    then: Callable[[Import], object] | None = None,
    as_is: bool = True,
) -> Import:
    """Load a small table made in code. Each call is a new statement, even if it repeats an old one.

    `then` is called with the import in the transaction that saves it. If it raises, nothing is stored.
    Values that look impossible are loaded, on the record, unless `as_is` is false.
    """
    if by is not None:
        require(by, *OPERATORS)
    with workplace(again=True) as checker:
        checker.answers = Answers(as_is)
        path = checker.finder.fresh()
        with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            plain = ([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows)
            csv.writer(stream).writerows([header, *plain])
        source = Source(printable(name), True, hashlib.sha256(path.read_bytes()).hexdigest(), {"": path})
        (outcome,) = load_sources(checker, [source], by, then=lambda saved: then and then(saved[0]))
    if outcome.record is None:
        raise Invalid(outcome.message)
    return outcome.record


def withdraw(record: Import, by: User, reason: str) -> Import:
    """Earlier values show again. The segment stays, for the calculations that were frozen with it."""
    is_own_upload = record.owner_id is not None and record.owner_id == by.organisation_id
    if not is_own_upload:
        require(by, *OPERATORS)
    reason = checked_text(reason, needed="Give the reason for withdrawing this import.")
    for _ in range(storing.TRIES):
        changes = derived.plan_withdrawal(record)
        with writing():
            record = Import.objects.get(pk=record.pk)
            if record.withdrawn_at:
                raise Refusal(f"{record.name} has already been withdrawn.")
            if changes.is_stale():
                continue
            record.withdrawn_at = clock.now()
            record.save(update_fields=["withdrawn_at"])
            internal = record.owner_id is None
            audit.record(by, record, "withdraw", f"Withdrew {record.name}", reason=reason, internal=internal)
            changes.apply()
            return record
    raise Unavailable(storing.CONTESTED)
