"""The SHA-256 of a file on disk. A command can have it worked out on another core while Django starts."""

import hashlib
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

Stamp = tuple[int, int]  # A file's size and time, which show that it has changed.
BLOCK_BYTES = 16 << 20  # Large, since after each block the thread waits its turn at the interpreter.
TURN_SECONDS = 0.0002  # The usual turn would make those waits as long as the hashing.

_begun: dict[Path, threading.Thread] = {}
_found: dict[Path, tuple[Stamp, str]] = {}


def stamp_of(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _read(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as stream:
        block = memoryview(bytearray(min(BLOCK_BYTES, path.stat().st_size + 1)))
        while size := stream.readinto(block):
            digest.update(block[:size])
    return digest.hexdigest()


def _note(path: Path) -> None:
    usual = sys.getswitchinterval()
    sys.setswitchinterval(TURN_SECONDS)
    with suppress(OSError):  # Whoever asks for the digest meets the fault again, and reports it.
        _found[path] = stamp_of(path), _read(path)
    sys.setswitchinterval(usual)


def begin(arguments: Iterable[str]) -> None:
    """Start on the first of a command's arguments that names a large CSV file."""
    for argument in arguments:
        with suppress(OSError, RuntimeError):
            path = Path(argument).resolve()
            if path.suffix.lower() == ".csv" and path.is_file() and path.stat().st_size > BLOCK_BYTES:
                _begun[path] = threading.Thread(target=_note, args=[path], daemon=True)
                _begun[path].start()
                return


def sha256_of(path: Path) -> str:
    if thread := _begun.pop(path, None):
        thread.join()
    stamp, digest = _found.pop(path, (None, ""))
    return digest if stamp == stamp_of(path) else _read(path)
