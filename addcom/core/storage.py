"""The storage of a site without a bucket."""

import os
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage


def sync(path: Path | str) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Folder(FileSystemStorage):
    """Has a file on the disk, whole, before any record names it. A failed write leaves nothing."""

    def _save(self, name: str, content: File) -> str:
        try:
            name = super()._save(name, content)  # type: ignore[misc]
            sync(self.path(name))
            sync(Path(self.path(name)).parent)
        except OSError:
            if self.exists(name):
                self.delete(name)
            raise
        return name
