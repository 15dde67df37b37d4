"""Handles files sent from the browser: one job checks them, and once they are confirmed another loads them.

A participant's are loaded by the first job, as soon as they pass.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

from celery import shared_task
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal, ServiceDown, Unavailable
from addcom.core.models import StoredFile
from addcom.market import own_data
from addcom.market.ingest import answers, outcomes, results
from addcom.market.ingest.answers import AS_IS, Answers, ColumnAnswer
from addcom.market.ingest.checking import Checker
from addcom.market.ingest.loading import OPERATORS, load_sources, workplace
from addcom.market.ingest.outcomes import Outcome
from addcom.market.models import Import, Upload
from addcom.market.sheets import limits
from addcom.market.sheets.faults import some
from addcom.market.sheets.sources import Source, printable
from addcom.market.store import scratch

State = Upload.State
KEPT_DAYS = 7  # How long an upload waits for confirmation.
WILL_RETRY = "The upload is kept, and will be tried again."


def receive(sent: Sequence[File], said: Answers | None, by: User | None) -> Upload:
    """Keep the files, and queue their check. Those from the inbox are `by` nobody."""
    if by is not None:
        require(by, *OPERATORS, Role.PARTICIPANT)
    owner = by.organisation_id if by and by.role == Role.PARTICIPANT else None
    most_mb = own_data.UPLOAD_MB if owner else limits.UPLOAD_MB
    if by and sum(file.size or 0 for file in sent) > most_mb * limits.MB:
        raise Invalid(f"One upload is limited to {most_mb:,} MB. Zip the files, or send fewer.")
    if owner and Upload.objects.filter(owner=owner, state=State.CHECKING, error="").exists():
        raise Refusal("Another upload of your company's is being read. Try again in a moment.")
    named = sorted(((printable(file.name or "file"), file) for file in sent), key=lambda pair: pair[0])
    written = [(name, files.write("uploads", file)) for name, file in named]
    with writing():
        stored = files.record_all(file for _, file in written)
        held = [[name, stored[file.path].pk] for name, file in written]
        upload = Upload.objects.create(by=by, owner_id=owner, answers=asdict(said or Answers()), files=held)
        audit.record(by, upload, "upload", f"Sent {some([name for name, _ in named])}", internal=True)
        check_upload.delay_on_commit(upload_id=upload.pk)
    return upload


def _waiting(upload: Upload, by: User, *interrupted: str) -> Upload:
    """Return the upload as it is now. It must be ready, or have been `interrupted` in one of these states."""
    if upload.owner_id is None or upload.owner_id != by.organisation_id:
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
    load_upload.delay_on_commit(upload_id=upload.pk, user_id=by.pk)


def _check_again(upload: Upload, said: Answers) -> None:
    upload.state, upload.done, upload.error, upload.results = State.CHECKING, 0, "", []
    upload.answers = asdict(said)
    upload.save()
    check_upload.delay_on_commit(upload_id=upload.pk)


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
            if upload.owner_id is None and not any(doubt.get("needs_answer") for doubt in stop["doubts"]):
                offered[AS_IS] = "Load it as it is"
            if label := offered.get(fix):
                said = Answers.from_json(upload.answers)
                said.fixes.setdefault(key, []).append(fix)
                audit.record(by, upload, "fix", f"Chose for {result['name']}: {label}", internal=True)
                _check_again(upload, said)
                return
    raise Refusal("That choice is no longer open. Look at the upload again.")


@writing()
def undo_fixes(upload: Upload, key: str, by: User) -> None:
    upload = _waiting(upload, by)
    said = Answers.from_json(upload.answers)
    if said.fixes.pop(key, None):
        audit.record(by, upload, "fix", "Took back the choices for a file", internal=True)
        _check_again(upload, said)


@writing()
def say_columns(
    upload: Upload, signature: str, answer: ColumnAnswer, by: User, *, replacing: str = ""
) -> None:
    """Read every table of the upload that has this header so. Fixes were for the old reading, and lapse."""
    upload = _waiting(upload, by)
    said = Answers.from_json(upload.answers)
    said.columns.pop(replacing, None)
    said.columns[signature] = answer
    for result in upload.results:
        for key in result.get("fixed", []) if result.get("signature") == replacing else []:
            said.fixes.pop(key, None)
    _check_again(upload, said)


@writing()
def discard(upload: Upload, by: User) -> None:
    _end(_waiting(upload, by, State.CHECKING), State.DISCARDED)
    audit.record(by, upload, "discard", "Discarded the upload", internal=True)


def discard_stale() -> None:
    """Discard the uploads that nobody confirmed. One from the inbox has no other copy, and waits on."""
    old = Upload.objects.filter(created_at__lt=clock.now() - timedelta(days=KEPT_DAYS), by__isnull=False)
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
    paths = [stored.path for stored in held]
    held.delete()
    transaction.on_commit(lambda: list(map(default_storage.delete, paths)), robust=True)


def _fetched(upload: Upload, folder: Path) -> Iterator[tuple[Path, str]]:
    """Copy each file of the upload here, and yield it with its name."""
    for done, (name, pk) in enumerate(upload.files):
        with writing():
            Upload.objects.filter(pk=upload.pk).update(done=done)
        path = folder / f"sent-{done}"
        with files.open_stored(StoredFile.objects.get(pk=pk)) as stream, path.open("wb") as copy:
            try:
                shutil.copyfileobj(stream, copy)
            except (OSError, Refusal):
                raise
            except Exception as error:  # A remote file is fetched only now. Each storage has its own errors.
                raise ServiceDown("The file storage does not answer.") from error
        yield path, name


def _sources(upload: Upload, checker: Checker) -> Iterator[Source]:
    for path, name in _fetched(upload, checker.finder.folder):
        yield from checker.finder.given(path, name)


@contextmanager
def _reporting_errors(upload: Upload) -> Iterator[None]:
    """Have the page say what went wrong. The files are kept, and the job is tried again."""
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, Refusal) else "Something went wrong on the server."
        will_retry = isinstance(error, Unavailable) or not isinstance(error, Refusal)
        with writing():
            unfinished = Upload.objects.filter(pk=upload.pk, state=upload.state)
            unfinished.update(error=f"{cause} {WILL_RETRY}" if will_retry else cause)
        raise


def _load_own(upload: Upload, by: User, said: Answers) -> list[results.Result]:
    with scratch.folder() as folder:
        paths, names = zip(*_fetched(upload, folder), strict=True)
        try:
            found = own_data.load(*paths, by=by.acting_for(upload.owner_id), said=said, names=names)
        except (Forbidden, Invalid) as refusal:
            refused = results.of_outcome(Outcome(some(list(names)), "refused", str(refusal)), set())
            return [refused | {"is_forbidden": isinstance(refusal, Forbidden)}]
    registered = outcomes.registered_units()
    return [
        results.not_loadable(one) | {"signature": ""} if one.refused else results.of_outcome(one, registered)
        for one in found
    ]


@shared_task(name="market.check_upload", title="Check an upload")
def check_upload(upload_id: int) -> None:
    upload = Upload.objects.get(pk=upload_id)
    if upload.state != State.CHECKING:
        return
    said = Answers.from_json(upload.answers)
    with _reporting_errors(upload):
        if upload.owner_id and upload.by:
            upload.results = _load_own(upload, upload.by, said)
            waits = any(
                doubt["fixes"]
                for one in upload.results
                for stop in one.get("stops", [])
                for doubt in stop["doubts"]
            )
        else:
            with workplace(said) as checker:
                upload.results = results.foreseen(checker, _sources(upload, checker))
            waits = any(one["status"] == "loaded" or results.can_be_answered(one) for one in upload.results)
        with writing():
            if not Upload.objects.filter(pk=upload.pk, state=State.CHECKING).exists():
                return  # It was discarded meanwhile.
            if waits:
                upload.state, upload.error = State.READY, ""
                upload.save()
            else:
                _end(upload, State.DONE)


def _with_earlier_tries(upload: Upload, loaded: list[Outcome], by: User) -> Iterator[Outcome]:
    """Count what an interrupted try has stored as loaded, though it now looks like a repeat."""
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


@shared_task(name="market.load_upload", title="Load an upload")
def load_upload(upload_id: int, user_id: int) -> None:
    upload, by = Upload.objects.get(pk=upload_id), User.objects.get(pk=user_id)
    if upload.state != State.LOADING:
        return
    with _reporting_errors(upload), workplace(Answers.from_json(upload.answers)) as checker:
        loaded = load_sources(checker, _sources(upload, checker), by)
        registered = outcomes.registered_units()
        used = {result.get("signature") for result in upload.results if result["status"] == "loaded"}
        upload.results = [
            results.of_outcome(one, registered) for one in _with_earlier_tries(upload, loaded, by)
        ]
        with writing():
            for signature, answer in checker.answers.columns.items():
                if signature in used:
                    answers.remember_columns(signature, answer, by)
            _end(upload, State.DONE)
