"""Having each document read, once and in a job, and looking up what was read."""

import logging
import tempfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from celery import shared_task
from django.db.models import QuerySet

from addcom.claims.models import Document, StatementDocument
from addcom.claims.models.proof import Reading, ReadPage
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.errors import ServiceDown
from addcom.core.models import StoredFile
from addcom.core.shapes import to_json
from addcom.reading import contained
from addcom.reading.pages import Contents, Page
from addcom.reading.papers import Paper, papers_in

logger = logging.getLogger(__name__)
FAILED = "Addcom failed to read it. It tries again if the file is sent again."


def _pending(file: StoredFile, name: str) -> Reading:
    """Make a file's reading. An upload's name always ends as its content says."""
    return Reading(sha256=file.sha256, file=file, suffix=PurePosixPath(name).suffix.lower()[:10])


@writing()
def request(sent: Iterable[tuple[StoredFile, str]]) -> None:
    """Have these files read, each given with its name, unless they have been."""
    wanted = [_pending(file, name) for file, name in sent]
    Reading.objects.bulk_create(wanted, ignore_conflicts=True)
    own = Reading.objects.filter(sha256__in=[reading.sha256 for reading in wanted])
    own.filter(problem=FAILED).update(read_at=None, problem="")
    if own.filter(read_at=None).exists():
        read_documents.delay_on_commit()


def _never_requested() -> list[QuerySet]:
    """Find the documents that were stored before Addcom read any."""
    known = Reading.objects.values("sha256")
    return [model.objects.exclude(file__sha256__in=known) for model in (Document, StatementDocument)]


def any_waiting() -> bool:
    return any(found.exists() for found in (Reading.objects.filter(read_at=None), *_never_requested()))


def of_files(stored: Iterable[StoredFile]) -> dict[str, Reading]:
    """Give the readings that are finished, by their files' SHA-256."""
    found = Reading.objects.filter(sha256__in={file.sha256 for file in stored}).exclude(read_at=None)
    return {reading.sha256: reading for reading in found}


def _read(reading: Reading) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            contents = contained.read(files.read(reading.file), reading.suffix, Path(scratch))
            papers = papers_in(contents.pages)
        except ServiceDown:
            raise
        except Exception:  # One file must not hold up the others.
            logger.exception("The stored file %s could not be read", reading.file.path)
            contents, papers = Contents(problem=FAILED), []
        pictures = {
            page.number: files.write("pages", Path(scratch, f"{page.number}.jpg").read_bytes(), ".jpg")
            for page in contents.pages
            if not page.sheet
        }
    pages = [
        ReadPage(reading=reading, number=page.number, content=to_json(Page, page)) for page in contents.pages
    ]
    reading.papers = to_json(list[Paper], papers)
    reading.page_count, reading.problem = contents.page_count, contents.problem
    with writing():
        stored = files.record_all(pictures.values())
        for page in pages:
            page.picture = stored[pictures[page.number].path] if page.number in pictures else None
        ReadPage.objects.bulk_create(pages)
        reading.read_at = clock.now()
        reading.save()


@shared_task(name="read_documents", title="Read documents")
def read_documents() -> None:
    """Read the newest file that waits, and come back for the next.

    Two of this job never run at once, so reading takes one worker and leaves the others free.
    """
    if old := [own for found in _never_requested() for own in found.select_related("file")[:500]]:
        request((own.file, own.name) for own in old)
    if reading := Reading.objects.filter(read_at=None).order_by("pk").last():
        _read(reading)
    if any_waiting():
        read_documents.delay_on_commit()
