"""Files in the home folder."""

import os
import tempfile
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage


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
        try:
            name = super()._save(name, content)  # type: ignore[misc]
            path = Path(self.path(name))
            for written in (path, path.parent):
                descriptor = os.open(written, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
        except OSError:
            if self.exists(name):
                self.delete(name)
            raise
        return name
