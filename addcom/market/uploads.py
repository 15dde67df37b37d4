"""Files sent from the browser: checked by one job, shown, and once confirmed loaded by another."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import User
from addcom.core import clock, files, jobs
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.models import StoredFile
from addcom.market.ingest import limits, outcomes, preview
from addcom.market.ingest.containers.sources import Finder, Source, printable
from addcom.market.ingest.loading import OPERATORS, load_sources, workplace
from addcom.market.ingest.notes import some
from addcom.market.ingest.outcomes import Outcome
from addcom.market.models import Upload

State = Upload.State
KEPT_DAYS = 7  # How long an upload waits for confirmation.


def receive(sent: Sequence[UploadedFile], minutes: int | None, by: User) -> Upload:
    require(by, *OPERATORS)
    if sum(file.size or 0 for file in sent) > limits.UPLOAD_MB * limits.MB:
        raise Invalid(f"One upload is limited to {limits.UPLOAD_MB:,} MB. Zip the files, or send fewer.")
    named = sorted(((printable(file.name or "file"), file) for file in sent), key=lambda pair: pair[0])
    written = [(name, files.write("uploads", file)) for name, file in named]
    with writing():
        held = [[name, file.record().pk] for name, file in written]
        upload = Upload.objects.create(by=by, minutes=minutes, files=held)
        audit.record(by, upload, "upload", f"Sent {some([name for name, _ in named])}", internal=True)
        jobs.enqueue("market.check_upload", upload_id=upload.pk)
    return upload


def _waiting(upload: Upload, by: User, *states: str) -> Upload:
    require(by, *OPERATORS)
    upload = Upload.objects.get(pk=upload.pk)
    if upload.state not in states:
        raise Refusal(f"This upload is no longer waiting: it is {upload.get_state_display().lower()}.")
    return upload


@writing()
def confirm(upload: Upload, by: User) -> None:
    upload = _waiting(upload, by, State.READY)
    upload.state, upload.done, upload.error = State.LOADING, 0, ""
    upload.save()
    audit.record(by, upload, "confirm", "Confirmed the upload", internal=True)
    jobs.enqueue("market.load_upload", upload_id=upload.pk, user_id=by.pk)


@writing()
def discard(upload: Upload, by: User) -> None:
    _end(_waiting(upload, by, State.READY), State.DISCARDED)
    audit.record(by, upload, "discard", "Discarded the upload", internal=True)


@writing()
def discard_stale() -> None:
    stale = Upload.objects.filter(state=State.READY, created_at__lt=clock.now() - timedelta(days=KEPT_DAYS))
    for upload in stale:
        _end(upload, State.DISCARDED)
        audit.record(None, upload, "discard", f"Discarded after {KEPT_DAYS} days unconfirmed", internal=True)


@writing()
def _end(upload: Upload, state: str) -> None:
    upload.state = state
    upload.save()
    held = StoredFile.objects.filter(pk__in=[pk for _, pk in upload.files])
    for stored in held:
        transaction.on_commit(partial(default_storage.delete, stored.path), robust=True)
    held.delete()


def _sources(upload: Upload, finder: Finder) -> Iterator[Source]:
    for done, (name, pk) in enumerate(upload.files):
        Upload.objects.filter(pk=upload.pk).update(done=done)
        path = finder.fresh()
        with files.open_stored(StoredFile.objects.get(pk=pk)) as stream, path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        yield from finder.given(path, name)


def _result(outcome: Outcome, registered: set[str]) -> dict[str, Any]:
    result = {"name": outcome.name, "status": outcome.status, "message": outcome.message}
    record = outcome.record
    if record and outcome.status == "loaded":
        return result | {
            "import": record.pk,
            "summary": outcomes.summary(record),
            "warnings": outcomes.warnings(record, registered),
        }
    return {**result, "import": record and record.pk}


@contextmanager
def _failing_to(upload: Upload, state: str) -> Iterator[None]:
    """Whatever goes wrong, the page stops waiting and says so."""
    try:
        yield
    except Exception as error:
        upload.error = str(error) if isinstance(error, Refusal) else "Something went wrong on the server."
        if state == State.FAILED:
            _end(upload, state)
        else:
            Upload.objects.filter(pk=upload.pk).update(state=state, error=upload.error)
        if not isinstance(error, Refusal):
            raise


def check(upload: Upload) -> None:
    if upload.state != State.CHECKING:
        return
    registered = outcomes.registered_units()
    with _failing_to(upload, State.FAILED), workplace(upload.minutes) as checker:
        for checked in checker.check(_sources(upload, checker.finder)):
            if isinstance(checked, Outcome):
                upload.results.append(_result(checked, registered))
                continue
            for sheet, effects in zip(checked.sheets, preview.compare(checked), strict=True):
                would = Outcome(sheet.record.name, "loaded", record=sheet.record)
                upload.results.append(_result(would, registered) | {"effects": effects})
            checked.path.unlink()
        with writing():
            if not Upload.objects.filter(pk=upload.pk, state=State.CHECKING).exists():
                return  # The job ran twice at once, and the other run has finished.
            if any(result["status"] == "loaded" for result in upload.results):
                upload.state = State.READY
                upload.save()
            else:
                _end(upload, State.DONE)


def load(upload: Upload, by: User) -> None:
    if upload.state != State.LOADING:
        return
    with _failing_to(upload, State.READY), workplace(upload.minutes) as checker:
        loaded = list(load_sources(checker, _sources(upload, checker.finder), by))
        registered = outcomes.registered_units()
        upload.results = [_result(outcome, registered) for outcome in loaded]
        _end(upload, State.DONE)
