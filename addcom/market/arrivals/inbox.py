"""Watches a folder. A whole file is loaded and removed; any other is set aside, and staff hear."""

import fcntl
import logging
import os
import re
import signal
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.db import OperationalError
from django.urls import reverse

from addcom.accounts import notices
from addcom.core import clock, files
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal, Unavailable
from addcom.market import uploads
from addcom.market.ingest import load_paths
from addcom.market.ingest.outcomes import outcomes_in_words
from addcom.market.models import Arrival, Import
from addcom.market.sheets.sources import printable

logger = logging.getLogger(__name__)
REFUSED = "refused"
LOADING = ".loading"  # A file is moved here first, so that a newer one of its name is not taken for it.
LOADING_AGAIN = ".loading-again"  # For one whose process died. If that happens twice, it is refused.
LAST_LOOK = ".last-look"
QUIET_SECONDS = 8  # Any file must have been left alone for this long,
UNSURE_SECONDS = 30  # one whose last line has no line ending for this long,
CUT_SHORT_SECONDS = 600  # and one that is plainly cut short is refused after this long.
TEMPORARY_SUFFIXES = {".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".download", ".swp"}
EDGE_BYTES = 4096
AS_PUBLISHED = re.compile(rb"(\xef\xbb\xbf)?(TIME_INTERVAL|TRADING_DAY_ID|RUN_TIME),[A-Z_,]+,\r\n")


@dataclass(frozen=True)
class Verdict:
    is_ready: bool
    why: str = ""  # Why it waits; or, if it is ready, why it must be refused.


def folder() -> Path:
    return settings.INBOX


def last_look() -> datetime | None:
    try:
        return datetime.fromtimestamp((folder() / LAST_LOOK).stat().st_mtime, UTC)
    except OSError:
        return None


def waiting() -> list[tuple[str, str]]:
    """List the files that are in the folder now, each with why it waits."""
    found = [(printable(path.name), "It is being loaded.") for path in _files_in(folder() / LOADING)]
    for path in _dropped():
        with suppress(OSError):  # It has just been taken.
            verdict = _judge(path, clock.now().timestamp())
            found.append((_name(path), "It is next to be loaded." if verdict.is_ready else verdict.why))
    return found


def look(seconds_later: float = 0) -> None:
    """Take every file that is ready, or that will be if it is left alone for `seconds_later`."""
    with lock("inbox", wait=False) as held:
        try:
            if held:
                _look(seconds_later)
        except Unavailable as error:
            _tell_of_trouble(f"{error} The files stay in the inbox, and are tried again by themselves.")
        except OSError as error:
            _tell_of_trouble(f"The folder cannot be used: {files.cause(error)}. Tell an administrator.")


def _look(seconds_later: float) -> None:
    folder().mkdir(parents=True, exist_ok=True)
    for path in _files_in(folder() / LOADING_AGAIN):
        _refuse(path, "Loading it was cut off twice. It may be too large for this server: split it.")
    for path in _files_in(folder() / LOADING):
        _load(_move(path, LOADING_AGAIN))
    for path in _dropped():
        try:
            verdict = _judge(path, _mark_look() + seconds_later)
        except FileNotFoundError:
            continue
        except PermissionError:
            verdict = Verdict(True, "Addcom may not read it. Give its user the right to.")
        if verdict.is_ready and verdict.why:
            _refuse(path, verdict.why)
        elif verdict.is_ready:
            _load(_move(path, LOADING))
    _mark_look()


def _mark_look() -> float:
    """Returns the time by the folder's own clock."""
    (folder() / LAST_LOOK).touch()
    return (folder() / LAST_LOOK).stat().st_mtime


def _files_in(place: Path) -> list[Path]:
    return sorted(place.iterdir()) if place.is_dir() else []


def _walk() -> Iterator[Path]:
    for place, folders, names in os.walk(folder()):
        is_top = Path(place) == folder()
        folders[:] = [f for f in folders if not _is_temporary(f) and not (is_top and f == REFUSED)]
        yield from (Path(place) / name for name in names if not _is_temporary(name))


def _dropped() -> list[Path]:
    """Oldest first, since a later file wins; but advisories, which cannot wait, before all."""
    order = {}
    for path in _walk():
        with suppress(FileNotFoundError):
            order[path] = ("ADVISOR" not in path.name.upper(), path.lstat().st_mtime_ns, path.name)
    return sorted(order, key=order.__getitem__)


def _name(path: Path) -> str:
    return printable(str(path.relative_to(folder())))


def _move(path: Path, into: str) -> Path:
    """It never replaces a file that is there."""
    (folder() / into).mkdir(exist_ok=True)
    names = (path.name if n == 1 else f"{path.stem[:100]} ({n}){path.suffix}" for n in count(1))
    targets = (folder() / into / name for name in names)
    return path.rename(next(target for target in targets if not os.path.lexists(target)))


def _load(path: Path) -> None:
    try:
        results = load_paths([path], written_at=datetime.fromtimestamp(path.stat().st_mtime, UTC))
        if any(result.asks for result in results):
            _ask_staff(path, outcomes_in_words(results))
            return
    except (Unavailable, OperationalError):
        _move(path, ".")
        raise
    except Refusal as refusal:
        _refuse(path, str(refusal))
        return
    except Exception:
        logger.exception("A file in the inbox could not be loaded")
        _refuse(path, "Something went wrong on the server. Tell an administrator.")
        return
    records = [result.record for result in results if result.record]
    sentences = outcomes_in_words(results)
    if any(result.refused for result in results) or not records:
        _set_aside(path, sentences, records[0] if records else None)
        return
    is_new = any(result.status == "loaded" for result in results)
    with writing():
        result = Arrival.Result.LOADED if is_new else Arrival.Result.REPEATED
        Arrival.objects.create(name=printable(path.name), result=result, message=sentences, record=records[0])
    path.unlink()


def _ask_staff(path: Path, message: str) -> None:
    """Make an upload of a file that only waits for an answer, so that staff can give it on that page."""
    name = printable(path.name)
    with path.open("rb") as stream:
        upload = uploads.receive([File(stream, name)], None, None)
    with writing():
        Arrival.objects.create(name=name, result=Arrival.Result.ASKED, message=message, upload=upload)
        title = f"A file in the inbox waits for your answer: {name[:120]}"
        notices.notify(notices.staff(), f"inbox-asks:{upload.pk}", title, message, upload.get_absolute_url())
    path.unlink()


def _refuse(path: Path, why: str) -> None:
    _set_aside(path, f"{printable(path.name)}: {why}", None)


def _set_aside(path: Path, message: str, record: Import | None) -> None:
    name = printable(path.name)
    kept = _move(path, REFUSED)
    with writing():
        arrival = Arrival.objects.create(
            name=name, result=Arrival.Result.REFUSED, message=message, record=record
        )
        notices.notify(
            notices.staff(),
            f"inbox-refused:{arrival.pk}",
            f"A file in the inbox was refused: {name[:120]}",
            f"{message} It is kept in the inbox, as {_name(kept)}.",
            reverse("inbox"),
        )


def _tell_of_trouble(what: str) -> None:
    """Once a day. The job itself must not fail: it would then wait minutes before the next look."""
    logger.warning("The inbox is held up: %s", what)
    readers, page = [*notices.staff(), *notices.administrators()], reverse("inbox")
    with writing():
        notices.notify(readers, f"inbox-held-up:{clock.today()}", "The inbox is held up", what, page)


def _is_temporary(name: str) -> bool:
    """What downloaders, rsync and Excel call a file until they have finished with it."""
    is_system_file = name.lower() in ("thumbs.db", "desktop.ini")
    return name.startswith((".", "~$")) or Path(name).suffix.lower() in TEMPORARY_SUFFIXES or is_system_file


def _judge(path: Path, now: float) -> Verdict:
    """Tell a whole file from one still being written. `now` is by the folder's clock, not this machine's."""
    status = path.lstat()
    quiet = now - status.st_ctime
    if quiet < QUIET_SECONDS:
        return Verdict(False, "It has only just been written.")
    if path.is_symlink() or not path.is_file():
        return Verdict(True, "It is a link, or no ordinary file. Put the file itself in the inbox.")
    if _is_open_for_writing(path):
        return Verdict(False, "A program still has it open for writing.")
    with path.open("rb") as stream:
        head = stream.read(EDGE_BYTES)
        stream.seek(max(0, status.st_size - EDGE_BYTES))
        tail = stream.read()
    cut = _sign_of_a_cut(path, head, tail)
    if cut and quiet < CUT_SHORT_SECONDS:
        return Verdict(False, f"{cut}, so it may still be on its way.")
    if cut:
        return Verdict(
            True, f"{cut}, so it seems to be cut short. Fetch it again; if it is whole, upload it by hand."
        )
    ends_cleanly = head.startswith(b"PK") or tail.rstrip(b"\0").endswith((b"\n", b"\r", b"EOF"))
    if not ends_cleanly and quiet < UNSURE_SECONDS:
        return Verdict(False, "Its last line may not be finished.")
    return Verdict(True)


def _sign_of_a_cut(path: Path, head: bytes, tail: bytes) -> str:
    if not head:
        return "It is empty"
    if head.startswith(b"PK\x03\x04"):
        return "" if zipfile.is_zipfile(path) else "The zip or workbook lacks its end"
    last_line = tail.rstrip().rpartition(b"\n")[2]
    if AS_PUBLISHED.match(head):
        return "" if last_line.startswith(b"EOF") else "It lacks the operator's last line, EOF"
    first_line = head.partition(b"\n")[0]
    if b"\0" in head or not first_line.isascii() or last_line.startswith(b"EOF") or b'"' in first_line:
        return ""
    commas = first_line.rstrip(b",\r").count(b",")
    is_mid_row = not tail.endswith((b"\n", b"\r")) and last_line.count(b",") < commas
    return "It stops in the middle of a row" if is_mid_row else ""


def _is_open_for_writing(path: Path) -> bool:
    """Linux grants no read lease on such a file. Elsewhere, or for another's file, it cannot be told."""
    if sys.platform != "linux":
        return False
    with path.open("rb") as stream, suppress(OSError):
        fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)  # The default, SIGIO, would end this process.
        try:
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return not _is_remote(stream.fileno())
    return False


def _is_remote(descriptor: int) -> bool:
    """NFS and SMB refuse leases that their server has not delegated, whoever has the file open."""
    mount = re.search(r"mnt_id:\s*(\d+)", Path(f"/proc/self/fdinfo/{descriptor}").read_text())
    mounts = Path("/proc/self/mountinfo").read_text()
    return bool(mount and re.search(rf"^{mount[1]} .* - (nfs|cifs|smb)", mounts, re.MULTILINE))
