"""Files in the home folder."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage

UNFLUSHED_BYTES = 16 << 20


def _flush(path: Path, *, forget: bool = False) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if forget and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)


class _WrittenThrough(File):
    """A large file goes to the disk as it is copied, and does not crowd the rest out of the page cache."""

    def __init__(self, content: File, target: Path) -> None:
        super().__init__(content)
        self._content, self._target = content, target

    def chunks(self, chunk_size: int | None = None) -> Iterator[bytes]:
        unflushed = 0
        for chunk in self._content.chunks(chunk_size):
            yield chunk
            unflushed += len(chunk)
            if unflushed >= UNFLUSHED_BYTES:
                _flush(self._target, forget=True)
                unflushed = 0


class Folder(FileSystemStorage):
    """A file is on the disk, whole, before any record names it; a failed write leaves nothing."""

    def fault(self) -> str:
        """What is wrong with the folder, in words for an administrator; or nothing."""
        folder = Path(self.location)
        try:
            with tempfile.TemporaryFile(
                dir=folder if folder.exists() else folder.parent, buffering=0
            ) as file:
                file.write(b"?")
        except OSError as error:
            return f"The folder {folder} cannot be written: {error.strerror}."
        return ""

    def _save(self, name: str, content: File) -> str:
        if not hasattr(content, "temporary_file_path"):  # Such a one is moved, not copied.
            content = _WrittenThrough(content, Path(self.path(name)))
        try:
            name = super()._save(name, content)  # type: ignore[misc]
            path = Path(self.path(name))
            _flush(path)
            _flush(path.parent)
        except OSError:
            if self.exists(name):
                self.delete(name)
            raise
        return name
