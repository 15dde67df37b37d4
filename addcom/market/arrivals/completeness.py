"""Telling a file that is still being written from one that is whole."""

import fcntl
import re
import signal
import sys
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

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


def is_temporary(name: str) -> bool:
    """What downloaders, rsync and Excel call a file until they have finished with it."""
    is_system_file = name.lower() in ("thumbs.db", "desktop.ini")
    return name.startswith((".", "~$")) or Path(name).suffix.lower() in TEMPORARY_SUFFIXES or is_system_file


def judge(path: Path, now: float) -> Verdict:
    """`now` is by the folder's own clock, which may be another machine's."""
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
    is_mid_row = not tail.endswith((b"\n", b"\r")) and last_line.count(b",") < first_line.rstrip(
        b",\r"
    ).count(b",")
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
