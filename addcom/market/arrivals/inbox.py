"""Watches a folder. A whole file is loaded and removed; any other is set aside, and staff hear."""

import logging
import os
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
from addcom.market.arrivals import completeness
from addcom.market.ingest import load_paths
from addcom.market.ingest.outcomes import outcomes_in_words
from addcom.market.models import Arrival, Import
from addcom.market.sheets.sources import printable

logger = logging.getLogger(__name__)
REFUSED = "refused"
LOADING = ".loading"  # A file is moved here first, so that a newer one of its name is not taken for it.
LOADING_AGAIN = ".loading-again"  # For one whose process died. If that happens twice, it is refused.
LAST_LOOK = ".last-look"


@dataclass(frozen=True)
class Waiting:
    name: str
    why: str


def folder() -> Path:
    return settings.INBOX


def last_look() -> datetime | None:
    try:
        return datetime.fromtimestamp((folder() / LAST_LOOK).stat().st_mtime, UTC)
    except OSError:
        return None


def waiting() -> list[Waiting]:
    """What is in the folder now, for the page."""
    found = [Waiting(printable(path.name), "It is being loaded.") for path in _files_in(folder() / LOADING)]
    for path in _dropped():
        with suppress(OSError):  # It has just been taken.
            verdict = completeness.judge(path, clock.now().timestamp())
            found.append(
                Waiting(_name(path), "It is next to be loaded." if verdict.is_ready else verdict.why)
            )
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
            verdict = completeness.judge(path, _mark_look() + seconds_later)
        except FileNotFoundError:
            continue
        except PermissionError:
            verdict = completeness.Verdict(True, "Addcom may not read it. Give its user the right to.")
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
        folders[:] = [
            f for f in folders if not completeness.is_temporary(f) and not (is_top and f == REFUSED)
        ]
        yield from (Path(place) / name for name in names if not completeness.is_temporary(name))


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
    kept, page = _move(path, REFUSED), reverse("inbox")
    with writing():
        arrival = Arrival.objects.create(
            name=name, result=Arrival.Result.REFUSED, message=message, record=record
        )
        notices.notify(
            notices.staff(),
            f"inbox-refused:{arrival.pk}",
            f"A file in the inbox was refused: {name[:120]}",
            f"{message} It is kept in the inbox, as {_name(kept)}.",
            page,
        )


def _tell_of_trouble(what: str) -> None:
    """Once a day. The job itself must not fail: it would then wait minutes before the next look."""
    logger.warning("The inbox is held up: %s", what)
    readers, page = [*notices.staff(), *notices.administrators()], reverse("inbox")
    with writing():
        notices.notify(readers, f"inbox-held-up:{clock.today()}", "The inbox is held up", what, page)
