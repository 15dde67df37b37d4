"""Files that never change, kept in Django's storage under their SHA-256."""

import hashlib
import io
import logging
import secrets
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage, storages
from django.http import FileResponse

from addcom.core import clock, outages
from addcom.core.errors import ServiceDown, Unavailable
from addcom.core.logs import redact
from addcom.core.models import Outage, StoredFile
from addcom.core.words import printable

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Written:
    """A file that is in storage. Write it first, then `record()` it in the transaction that uses it."""

    path: str
    sha256: str
    size: int

    def record(self) -> StoredFile:
        return StoredFile.objects.create(path=self.path, sha256=self.sha256, size=self.size)


def record_all(written: Iterable[Written]) -> dict[str, StoredFile]:
    """By path. A file that is already on record is not recorded again."""
    by_path = {file.path: file for file in written}
    stored = {file.path: file for file in StoredFile.objects.filter(path__in=by_path)}
    new = (StoredFile(**asdict(file)) for path, file in by_path.items() if path not in stored)
    return stored | {file.path: file for file in StoredFile.objects.bulk_create(new)}


def cause(error: Exception) -> str:
    """Why storage failed, in words that anyone may read: they name no path, host or bucket."""
    if isinstance(error, Unavailable):
        return str(error).rstrip(".")
    return getattr(error, "strerror", None) or "The file storage failed"


def storage_fault() -> str:
    """Say what keeps files from being stored now, in words for an administrator; or nothing."""
    return _folder_fault() if isinstance(default_storage, FileSystemStorage) else _bucket_fault()


def _folder_fault() -> str:
    folder = Path(default_storage.path(""))
    try:
        with tempfile.TemporaryFile(dir=folder if folder.exists() else folder.parent, buffering=0) as file:
            file.write(b"?")
    except OSError as error:
        return f"The folder {folder} cannot be written: {error.strerror}."
    return ""


def _bucket_fault() -> str:
    from botocore.exceptions import BotoCoreError, ClientError

    bucket: Any = storages["probe"]
    try:
        bucket.listdir("probe")
    except ClientError as error:
        code = error.response["Error"].get("Code")
        if code == "NoSuchBucket":
            return f"The bucket {bucket.bucket_name} does not exist."
        if code != "AccessDenied":  # Keys that may not list it may still store and fetch.
            return f"The bucket {bucket.bucket_name} answers {code}. Check the keys, region and clock."
    except BotoCoreError as error:
        return f"The bucket {bucket.bucket_name} cannot be reached: {redact(str(error))}"
    return ""


def hand_over(folder: str, path: Path, suffix: str = "") -> Written:
    with path.open("rb") as stream:
        return write(folder, stream, suffix)


def write(folder: str, content: bytes | IO[bytes], suffix: str = "") -> Written:
    stream, digest = File(io.BytesIO(content) if isinstance(content, bytes) else content), hashlib.sha256()
    for chunk in stream.chunks():
        digest.update(chunk)
    sha256 = digest.hexdigest()
    stream.seek(0, io.SEEK_END)
    size = stream.tell()
    stream.seek(0)
    name = f"{folder}/{sha256[:2]}/{sha256}-{secrets.token_hex(4)}{suffix}"
    started_at = clock.now()
    try:
        return Written(default_storage.save(name, stream), sha256, size)
    except Exception as error:
        logger.warning("A file could not be stored: %s", error)
        outages.notice(Outage.Cause.STORAGE, started_at)
        raise ServiceDown(
            f"The file could not be stored, so nothing was saved: {cause(error)}. "
            "Try again shortly, and tell an administrator."
        ) from error


def delete_unrecorded(written: Iterable[Written]) -> None:
    with suppress(Exception):  # Storage may be what failed. A file that nothing names does no harm.
        paths = {file.path for file in written}
        for path in paths - set(StoredFile.objects.filter(path__in=paths).values_list("path", flat=True)):
            default_storage.delete(path)


def fetch(path: str) -> File:
    """Open the file at that path in storage. Raise `ServiceDown` if the bucket fails."""
    try:
        file = default_storage.open(path, "rb")
        file.seek(0)  # A bucket's file is fetched now, and not in the middle of an answer.
    except OSError:
        raise
    except Exception as error:  # A bucket has errors of its own.
        logger.warning("The bucket failed: %s", error)
        raise ServiceDown("The file storage cannot be used just now. Try again shortly.") from error
    return file


def open_stored(stored: StoredFile) -> IO[bytes]:
    try:
        return fetch(stored.path)
    except OSError as error:
        logger.error("The stored file %s cannot be read: %s", stored.path, error)
        raise Unavailable("A stored file is missing or cannot be read. Tell an administrator.") from error


def read(stored: StoredFile) -> bytes:
    with open_stored(stored) as stream:
        return stream.read()


def attachment(content: StoredFile | bytes | IO[bytes], name: str) -> FileResponse:
    """Send a file as a download. The caller has checked the permission."""
    if isinstance(content, StoredFile):
        content = open_stored(content)
    elif isinstance(content, bytes):
        content = io.BytesIO(content)
    return FileResponse(content, as_attachment=True, filename=printable(name))
