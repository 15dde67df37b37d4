"""Files sent from the browser: checked by one job, shown, and once confirmed loaded by another."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import Q

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import User
from addcom.core import clock, files, jobs
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal, ServiceDown, Unavailable
from addcom.core.models import StoredFile
from addcom.market.ingest import doubts, limits, outcomes, results
from addcom.market.ingest.answers import Answers, ColumnAnswer
from addcom.market.ingest.checking import Checker
from addcom.market.ingest.columns import remembered
from addcom.market.ingest.containers.sources import Finder, Source, printable
from addcom.market.ingest.loading import OPERATORS, load_sources, workplace
from addcom.market.ingest.notes import some
from addcom.market.ingest.outcomes import Outcome
from addcom.market.models import Import, Upload

State = Upload.State
KEPT_DAYS = 7  # How long an upload waits for confirmation.
WILL_RETRY = "The upload is kept, and will be tried again."


def _queue_check(upload: Upload) -> None:
    from addcom.market import tasks  # Which imports this module.

    jobs.queue(tasks.check_upload, upload_id=upload.pk)


def _queue_load(upload: Upload, by: User) -> None:
    from addcom.market import tasks

    jobs.queue(tasks.load_upload, upload_id=upload.pk, user_id=by.pk)


def receive(sent: Sequence[UploadedFile], minutes: int | None, by: User) -> Upload:
    require(by, *OPERATORS)
    if sum(file.size or 0 for file in sent) > limits.UPLOAD_MB * limits.MB:
        raise Invalid(f"One upload is limited to {limits.UPLOAD_MB:,} MB. Zip the files, or send fewer.")
    named = sorted(((printable(file.name or "file"), file) for file in sent), key=lambda pair: pair[0])
    written = [(name, files.write("uploads", file)) for name, file in named]
    with writing():
        stored = files.record_all(file for _, file in written)
        held = [[name, stored[file.path].pk] for name, file in written]
        upload = Upload.objects.create(by=by, minutes=minutes, files=held)
        audit.record(by, upload, "upload", f"Sent {some([name for name, _ in named])}", internal=True)
        _queue_check(upload)
    return upload


def _waiting(upload: Upload, by: User, *interrupted: str) -> Upload:
    """The upload as it is now. It must be ready, or have been `interrupted` in one of these states."""
    require(by, *OPERATORS)
    upload = Upload.objects.get(pk=upload.pk)
    if upload.state != State.READY and not (upload.state in interrupted and upload.error):
        raise Refusal(f"This upload is no longer waiting: it is {upload.get_state_display().lower()}.")
    return upload


@writing()
def confirm(upload: Upload, by: User) -> None:
    upload = _waiting(upload, by, State.LOADING)
    if not results.count_files(upload.results, "loaded"):
        raise Refusal("None of this upload's files can be loaded yet.")
    upload.state, upload.done, upload.error = State.LOADING, 0, ""
    upload.save()
    audit.record(by, upload, "confirm", "Confirmed the upload", internal=True)
    _queue_load(upload, by)


def _check_again(upload: Upload, answers: Answers) -> None:
    upload.state, upload.done, upload.error, upload.results = State.CHECKING, 0, "", []
    upload.answers = answers.as_json()
    upload.save()
    _queue_check(upload)


@writing()
def check_again(upload: Upload, by: User) -> None:
    upload = _waiting(upload, by, State.CHECKING)
    _check_again(upload, Answers.from_json(upload.answers))


@writing()
def take_fix(upload: Upload, key: str, fix: str, by: User) -> None:
    """Take one of the fixes that were offered for a sheet, or insist on it as it is."""
    upload = _waiting(upload, by)
    for result in upload.results:
        for stop in (stop for stop in result.get("stops", []) if stop["key"] == key):
            offered = {one["name"]: one["label"] for doubt in stop["doubts"] for one in doubt["fixes"]}
            label = {**offered, doubts.AS_IS: "Load it as it is"}.get(fix)
            if label:
                answers = Answers.from_json(upload.answers)
                answers.fixes.setdefault(key, []).append(fix)
                audit.record(by, upload, "fix", f"Chose for {result['name']}: {label}", internal=True)
                _check_again(upload, answers)
                return
    raise Refusal("That choice is no longer open. Look at the upload again.")


@writing()
def undo_fixes(upload: Upload, key: str, by: User) -> None:
    upload = _waiting(upload, by)
    answers = Answers.from_json(upload.answers)
    if answers.fixes.pop(key, None):
        audit.record(by, upload, "fix", "Took back the choices for a file", internal=True)
        _check_again(upload, answers)


@writing()
def say_columns(
    upload: Upload, signature: str, answer: ColumnAnswer, by: User, *, replacing: str = ""
) -> None:
    """Read every table of the upload that has this header so. Fixes were for the old reading, and lapse."""
    upload = _waiting(upload, by)
    answers = Answers.from_json(upload.answers)
    answers.columns.pop(replacing, None)
    answers.columns[signature] = answer
    for result in upload.results:
        for key in result.get("fixed", []) if result.get("signature") == replacing else []:
            answers.fixes.pop(key, None)
    _check_again(upload, answers)


@writing()
def discard(upload: Upload, by: User) -> None:
    _end(_waiting(upload, by, State.CHECKING), State.DISCARDED)
    audit.record(by, upload, "discard", "Discarded the upload", internal=True)


def discard_stale() -> None:
    old = Upload.objects.filter(created_at__lt=clock.now() - timedelta(days=KEPT_DAYS))
    stale = old.filter(Q(state=State.READY) | (Q(state=State.CHECKING) & ~Q(error="")))
    for upload_id in list(stale.values_list("pk", flat=True)):
        with writing():
            if upload := stale.filter(pk=upload_id).first():
                _end(upload, State.DISCARDED)
                text = f"Discarded after {KEPT_DAYS} days unconfirmed"
                audit.record(None, upload, "discard", text, internal=True)


@writing()
def _end(upload: Upload, state: str) -> None:
    upload.state, upload.error = state, ""
    upload.save()
    held = StoredFile.objects.filter(pk__in=[pk for _, pk in upload.files])
    for stored in held:
        transaction.on_commit(lambda path=stored.path: default_storage.delete(path), robust=True)
    held.delete()


def _sources(upload: Upload, finder: Finder) -> Iterator[Source]:
    for done, (name, pk) in enumerate(upload.files):
        Upload.objects.filter(pk=upload.pk).update(done=done)
        path = finder.fresh()
        with files.open_stored(StoredFile.objects.get(pk=pk)) as stream, path.open("wb") as copy:
            try:
                shutil.copyfileobj(stream, copy)
            except (OSError, Refusal):
                raise
            except (
                Exception
            ) as error:  # A remote file is fetched only now, and each storage has its own errors.
                raise ServiceDown("The file storage does not answer.") from error
        yield from finder.given(path, name)


@contextmanager
def _working_on(upload: Upload) -> Iterator[Checker]:
    """Whatever goes wrong, the files are kept, the page says so, and the job is tried again."""
    unfinished = Upload.objects.filter(pk=upload.pk, state=upload.state)
    try:
        with workplace(upload.minutes) as checker:
            checker.answers = Answers.from_json(upload.answers)
            yield checker
    except Exception as error:
        cause = str(error) if isinstance(error, Refusal) else "Something went wrong on the server."
        will_retry = isinstance(error, Unavailable) or not isinstance(error, Refusal)
        unfinished.update(error=f"{cause} {WILL_RETRY}" if will_retry else cause)
        raise


def check(upload: Upload) -> None:
    if upload.state != State.CHECKING:
        return
    with _working_on(upload) as checker:
        upload.results, upload.error = results.foreseen(checker, _sources(upload, checker.finder)), ""
        with writing():
            if not Upload.objects.filter(pk=upload.pk, state=State.CHECKING).exists():
                return  # It was discarded meanwhile.
            if any(one["status"] == "loaded" or results.can_be_answered(one) for one in upload.results):
                upload.state = State.READY
                upload.save()
            else:
                _end(upload, State.DONE)


def _with_earlier_tries(upload: Upload, loaded: list[Outcome], by: User) -> Iterator[Outcome]:
    """What an interrupted try has stored was loaded by this upload, though it now looks like a repeat."""
    foreseen = {
        (result["name"], result.get("sha256")) for result in upload.results if result["status"] == "loaded"
    }
    for outcome in loaded:
        stored = []
        if outcome.status == "repeated" and outcome.record and outcome.record.pk:
            since = Import.objects.current().filter(loaded_by=by, loaded_at__gte=upload.created_at)
            twins = since.filter(sha256=outcome.record.sha256, name__startswith=outcome.name).order_by("pk")
            stored = [record for record in twins if (record.name, record.sha256) in foreseen]
        yield from [Outcome(record.name, "loaded", record=record) for record in stored] or [outcome]


def load(upload: Upload, by: User) -> None:
    if upload.state != State.LOADING:
        return
    with _working_on(upload) as checker:
        loaded = list(load_sources(checker, _sources(upload, checker.finder), by))
        registered = outcomes.registered_units()
        used = {result.get("signature") for result in upload.results if result["status"] == "loaded"}
        upload.results = [
            results.of_outcome(one, registered) for one in _with_earlier_tries(upload, loaded, by)
        ]
        with writing():
            for signature, answer in checker.answers.columns.items():
                if signature in used:
                    remembered.keep(signature, answer, by)
            _end(upload, State.DONE)
