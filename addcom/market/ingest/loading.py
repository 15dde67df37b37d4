"""Changes the store: loads files, and withdraws an import."""

import csv
import hashlib
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import IO, Any

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal, Unavailable
from addcom.core.words import checked_text
from addcom.market import store
from addcom.market.ingest import answers, derived, storing
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.checking import Checker
from addcom.market.ingest.evidence import Knowledge
from addcom.market.ingest.outcomes import Outcome
from addcom.market.ingest.staging import Segment
from addcom.market.models import Import
from addcom.market.sheets.sources import Finder, Original, Source, printable
from addcom.market.sheets.text import Sheet
from addcom.market.store import scratch

OPERATORS = (Role.STAFF, Role.ADMIN)
COMMIT_FILES = 150  # Each file stands or falls alone, so a long delivery lets other writers in between.


@contextmanager
def workplace(said: Answers, **options: Any) -> Iterator[Checker]:
    """Make a checker with a scratch folder. A full disk or exhausted memory becomes a refusal."""
    import duckdb

    try:
        with scratch.folder() as folder, store.reading() as reader:
            yield Checker(Finder(folder), Knowledge(reader), said, **options)
    except (OSError, duckdb.OutOfMemoryException) as error:
        raise Unavailable(
            f"Loading stopped, and no file was stored in part: {files.cause(error)}."
        ) from error


def load_sources(
    checker: Checker, sources: Iterable[Source], by: User | None, *, then: storing.Then | None = None
) -> list[Outcome]:
    outcomes, checked = checker.check(sources)
    originals: dict[Original, files.Written] = {}
    together: list[Segment] = []
    for segment, following in zip(checked, [*checked[1:], None], strict=False):
        together.append(segment)
        is_full = sum(len(one.imports) for one in together) >= COMMIT_FILES
        if following is None or (is_full and following.imports[0].source is not segment.imports[0].source):
            outcomes += storing.store(together, originals, by, again=checker.again, then=then)
            together = []
    return outcomes


def load_paths(
    paths: Iterable[str | PathLike[str]],
    by: User | None = None,
    *,
    written_at: datetime | None = None,
    **said: Any,
) -> list[Outcome]:
    """Load files, folders and zips. A refused file stores nothing, and does not stop the others.

    `said` are the arguments of `Answers.given`. `written_at` dates the files that no zip does.
    """
    if by is not None:
        require(by, *OPERATORS)
    with workplace(Answers.given(**said)) as checker:
        sources = (source for path in paths for source in checker.finder.given(Path(path)))
        dated = (replace(source, written_at=source.written_at or written_at) for source in sources)
        return load_sources(checker, dated, by)


def load_sent(stream: IO[bytes], name: str, by: User, said: Answers) -> list[Outcome]:
    """Load the file that a request of staff's carries, while it waits."""
    require(by, *OPERATORS)
    with workplace(said) as checker:
        with (path := checker.finder.fresh()).open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return load_sources(checker, checker.finder.given(path, name), by)


def load_rows(
    name: str,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    by: User | None = None,
    *,
    then: Callable[[Import], object] | None = None,
    as_is: bool = True,
) -> Import:
    """Load a table made in code. Each call is a new statement, even if it repeats an old one.

    `then` is called with the import in the transaction that saves it. If it raises, nothing is stored.
    Values that look impossible are loaded, on the record, unless `as_is` is false.
    """
    if by is not None:
        require(by, *OPERATORS)
    with workplace(Answers(as_is), again=True) as checker:
        path = checker.finder.fresh()
        with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            plain = ([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows)
            csv.writer(stream, lineterminator="\n").writerows([header, *plain])
        source = Source(printable(name), True, hashlib.sha256(path.read_bytes()).hexdigest(), [Sheet(path)])
        (outcome,) = load_sources(checker, [source], by, then=lambda saved: then and then(saved[0]))
    if outcome.record is None:
        raise Invalid(outcome.message)
    return outcome.record


def withdraw(record: Import, by: User, reason: str, *, forget_reading: bool = False) -> Import:
    """Let earlier values show again. The segment stays, for the calculations that were frozen with it."""
    is_own_upload = record.owner_id is not None and record.owner_id == by.organisation_id
    if not is_own_upload:
        require(by, *OPERATORS)
    reason = checked_text(reason, needed="Give the reason for withdrawing this import.")
    derived.fetch([record], is_withdrawal=True)
    with writing():
        record = Import.objects.get(pk=record.pk)
        if record.withdrawn_at:
            raise Refusal(f"{record.name} has already been withdrawn.")
        record.withdrawn_at = clock.now()
        record.save(update_fields=["withdrawn_at"])
        audit.record(
            by, record, "withdraw", f"Withdrew {record.name}", reason=reason, internal=record.owner_id is None
        )
        if forget_reading:
            answers.forget(record, by)
        derived.refresh([record], None)
    return record
