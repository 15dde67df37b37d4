"""Files that count only while the process that made them lives: it keeps each one locked."""

import fcntl
import os
import signal
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def hold(folder: Path, label: str) -> Iterator[None]:
    """The file's name starts with `label`. If the disk has no room for it, the block still runs."""
    draft = folder / uuid.uuid4().hex
    path = folder / f"{label}.{draft.name}.held"
    with ExitStack() as stack:
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            file = stack.enter_context(draft.open("wb", buffering=0))
            fcntl.flock(file, fcntl.LOCK_EX)
            draft.rename(path)  # Only once it is locked, or a reader would clear it as left behind.
            stack.callback(path.unlink, missing_ok=True)
        yield


def held(folder: Path) -> list[Path]:
    """Those that dead processes left are removed."""
    return [path for path in folder.glob("*.held") if _is_held(path)]


def _is_held(path: Path) -> bool:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    else:
        path.unlink(missing_ok=True)
        return False
    finally:
        os.close(descriptor)


def is_frozen(pid: int) -> bool:
    """Stopped by a signal or a debugger. Only Linux can tell."""
    try:
        state = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return False
    return state in ("T", "t")


def kill_holder(path: Path, pid: int) -> bool:
    """Only if that process does have the file open: in another container the number means another one."""
    with suppress(OSError):
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                if descriptor.samefile(path):
                    os.kill(pid, signal.SIGKILL)
                    return True
    return False
