"""A stored document's pages, drawn a few at a time and kept on this host for the next reader."""

import fcntl
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from django.conf import settings

from addcom.claims.services.previews import renderer
from addcom.claims.services.previews.renderer import Picture, Sheet
from addcom.core import files
from addcom.core.errors import Unavailable
from addcom.core.models import StoredFile

logger = logging.getLogger(__name__)

BATCH = 3
MAX_PAGE = 100_000
AT_ONCE = 2  # On one host. The other web threads stay free, whatever the files or the storage do.
TURN_SECONDS = 1
WALL_SECONDS = 20
BATCHES_KEPT = 500
DESCRIPTION = "pages.json"
KINDS = {
    ".pdf": "pdf",
    **dict.fromkeys([".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".gif"], "photo"),
    **dict.fromkeys([".xlsx", ".xls", ".ods"], "workbook"),
    **dict.fromkeys([".csv", ".tsv"], "csv"),
}
OVER_A_LIMIT = (-signal.SIGXCPU, -signal.SIGABRT, -signal.SIGSEGV, -signal.SIGTRAP, -signal.SIGILL)


class NoTurn(Unavailable):
    """Other documents are being drawn. Asking again in a moment will do."""


@dataclass(frozen=True)
class Pages:
    """Some pages of a document, or the `problem` that keeps it from being shown."""

    first: int
    total: int = 0
    pictures: list[Picture] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    problem: str = ""

    @property
    def following(self) -> int | None:
        """The first page that is not among these."""
        return self.first + BATCH if self.first + BATCH <= self.total else None


def _home() -> Path:
    folder = Path(settings.RUN) / "previews"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _first_of_batch(number: int) -> int:
    return (min(max(number, 1), MAX_PAGE) - 1) // BATCH * BATCH + 1


@contextmanager
def _turn() -> Iterator[None]:
    deadline = time.monotonic() + TURN_SECONDS
    while time.monotonic() < deadline:
        for number in range(AT_ONCE):
            with (_home() / f"turn-{number}.lock").open("a") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                yield
                return
        time.sleep(0.05)
    raise NoTurn("Other documents are being prepared.")


def _run_renderer(source: Path, kind: str, first: int, folder: Path) -> str:
    """Its description of the pages. It gets none of the site's secrets."""
    command = [
        sys.executable,
        "-P",
        renderer.__file__,
        str(source),
        kind,
        str(first),
        str(BATCH),
        str(folder),
    ]
    paths = {name: os.environ[name] for name in ("PYTHONPATH", "LD_LIBRARY_PATH") if name in os.environ}
    try:
        done = subprocess.run(command, capture_output=True, timeout=WALL_SECONDS, env=paths, check=False)
    except subprocess.TimeoutExpired:
        raise Unavailable("It took too long to prepare.") from None
    if done.returncode in OVER_A_LIMIT:
        return json.dumps({"problem": renderer.TOO_LARGE})
    if done.returncode:
        logger.warning("A document could not be drawn: %s", done.stderr[-500:].decode(errors="replace"))
        raise Unavailable("It could not be prepared.")
    return done.stdout.decode()


def _forget_oldest() -> None:
    with suppress(FileNotFoundError):  # Another thread is doing the same.
        batches = sorted((path for path in _home().iterdir() if path.is_dir()), key=os.path.getmtime)
        for path in batches[:-BATCHES_KEPT]:
            shutil.rmtree(path, ignore_errors=True)


def _batch_folder(file: StoredFile, kind: str, first: int) -> Path:
    """The folder of the pages from `first`, which are drawn now if they are not there."""
    folder = _home() / f"{file.sha256}-{kind}-{first}"
    if (folder / DESCRIPTION).exists():
        return folder
    with _turn(), tempfile.TemporaryDirectory(dir=_home()) as scratch:
        source, draft = Path(scratch, "document"), Path(scratch, "pages")
        draft.mkdir()
        source.write_bytes(files.read(file))
        (draft / DESCRIPTION).write_text(_run_renderer(source, kind, first, draft))
        if not (folder / DESCRIPTION).exists():
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):  # Another reader drew the same pages first.
                draft.rename(folder)
    _forget_oldest()
    return folder


def _read(file: StoredFile, kind: str, number: int, name: str) -> bytes:
    try:
        return (_batch_folder(file, kind, _first_of_batch(number)) / name).read_bytes()
    except OSError as error:
        logger.warning("A document could not be drawn: %s", error)
        raise Unavailable("It could not be prepared.") from error


def pages_of(file: StoredFile, name: str, number: int = 1) -> Pages:
    """The batch that holds page `number`. An upload's name always ends as its content says."""
    suffix, first = PurePosixPath(name).suffix.lower(), _first_of_batch(number)
    if suffix not in KINDS:
        return Pages(first, problem=f"A {suffix[1:].upper()} file cannot be shown here.")
    return Pages(first, **json.loads(_read(file, KINDS[suffix], number, DESCRIPTION)))


def picture_of(file: StoredFile, name: str, number: int) -> bytes | None:
    """One page as a JPEG, if the document has such a page."""
    if number not in [picture["number"] for picture in pages_of(file, name, number).pictures]:
        return None
    return _read(file, KINDS[PurePosixPath(name).suffix.lower()], number, f"{number}.jpg")
