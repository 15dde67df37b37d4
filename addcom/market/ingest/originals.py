"""Keeping each file as it came, so that an auditor can have it."""

import os
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from django.http import FileResponse, Http404

from addcom.core import files
from addcom.core.errors import Refusal
from addcom.core.models import StoredFile
from addcom.market.ingest.containers.sources import Finder, Source, Stamp, stamp_of
from addcom.market.models import Import

FOLDER = "originals"


def download(record: Import) -> FileResponse:
    """The caller has checked the permission."""
    if record.original is None:
        raise Http404
    return files.attachment(record.original, record.original_name.rpartition("/")[2])


@dataclass
class Original:
    name: str
    path: Path
    stamp: Stamp
    sha256: str = ""
    written: files.Written | None = None
    stored: StoredFile | None = None

    def write(self) -> files.Written:
        with self.path.open("rb") as stream:
            self.written = files.write(FOLDER, stream, sha256=self.sha256)
        return self.written

    def check_unchanged(self) -> None:
        if stamp_of(self.path) != self.stamp:
            raise Refusal(f"{self.name} changed while it was being read. Load it again once it is complete.")


class Originals:
    """Notes where each table came from, as the sources go by on their way to the checker."""

    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._by_path: dict[Path, Original] = {}
        self._by_table: dict[str, Original] = {}

    def noting(self, sources: Iterable[Source]) -> Iterator[Source]:
        for source in sources:
            if source.original and source.sha256 and not source.fault:
                if source.original not in self._by_path:
                    self._by_path[source.original] = self._held(source, source.original)
                self._by_table.setdefault(source.sha256, self._by_path[source.original])
            yield source

    def _held(self, source: Source, path: Path) -> Original:
        """The checker deletes what it has read in its own folder, so such a file gets a second name."""
        if not path.is_relative_to(self._finder.folder.resolve()):
            return Original(source.original_name, path, source.original_stamp, source.original_sha256)
        second = self._finder.folder / f"original-{len(self._by_path)}"
        try:
            os.link(path, second)
        except OSError:
            shutil.copyfile(path, second)
        return Original(source.original_name, second, stamp_of(second), source.original_sha256)

    def of(self, sha256: str) -> Original | None:
        return self._by_table.get(sha256)

    def unwritten(self, digests: Iterable[str]) -> list[Original]:
        """The originals of these tables that are not in storage yet, each once."""
        found = {original.path: original for digest in digests if (original := self.of(digest))}
        return [original for original in found.values() if not original.written]
