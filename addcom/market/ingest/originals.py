"""Keeping each file as it came, so that an auditor can have it."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path

from django.http import FileResponse, Http404

from addcom.core import files
from addcom.core.errors import Refusal
from addcom.core.models import StoredFile
from addcom.market.ingest import limits
from addcom.market.ingest.containers.sources import Finder, Source, Stamp, stamp_of
from addcom.market.models import Import

FOLDER = "originals"
AHEAD_FROM_MB = 32  # A smaller load is checked before any of it goes to storage.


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
    begun: Future[files.Written] | None = None  # Its copy, if that was begun before it passed the checks.

    @property
    def size(self) -> int:
        return self.stamp[0]

    def copy(self) -> files.Written:
        with self.path.open("rb") as stream:
            return files.write(FOLDER, stream, sha256=self.sha256)

    def write(self) -> files.Written:
        self.written = self.begun.result() if self.begun and not self.begun.cancel() else self.copy()
        return self.written

    def check_unchanged(self) -> None:
        if stamp_of(self.path) != self.stamp:
            raise Refusal(f"{self.name} changed while it was being read. Load it again once it is complete.")


class Originals:
    """Notes where each table came from, as the sources go by on their way to the checker."""

    def __init__(self, finder: Finder) -> None:
        self._folder = finder.folder.resolve()
        self._by_path: dict[Path, Original] = {}
        self._by_table: dict[str, Original] = {}

    def noting(self, sources: Iterable[Source]) -> Iterator[Source]:
        for source in sources:
            if source.original and source.sha256 and not source.fault:
                if source.original not in self._by_path:
                    self._by_path[source.original] = self._held(source, source.original)
                self._by_table.setdefault(source.sha256, self._by_path[source.original])
            yield source

    @contextmanager
    def written_ahead(
        self, sources: Iterable[Source], is_loaded: Callable[[str], bool]
    ) -> Iterator[Iterator[Source]]:
        """As `noting`, but the originals of a large load go to storage while it is being read.

        Those that no import has taken by the end are deleted again.
        """

        def noted(threads: ThreadPoolExecutor) -> Iterator[Source]:
            size = 0
            for source in self.noting(sources):
                size += source.size
                original = self.of(source.sha256)
                is_new = original and not original.begun and not is_loaded(source.sha256)
                if original and is_new and size > AHEAD_FROM_MB * limits.MB:
                    original.begun = threads.submit(copy_context().run, original.copy)
                yield source

        threads = ThreadPoolExecutor(1)
        try:
            yield noted(threads)
        finally:
            threads.shutdown(cancel_futures=True)
            spare = [one.begun for one in self._by_path.values() if one.begun and not one.written]
            files.delete_unrecorded(
                copy.result() for copy in spare if not copy.cancelled() and not copy.exception()
            )

    def _held(self, source: Source, path: Path) -> Original:
        """The checker deletes what it has read in its own folder, so such a file gets a second name."""
        if not path.is_relative_to(self._folder):
            return Original(source.original_name, path, source.original_stamp, source.original_sha256)
        second = self._folder / f"original-{len(self._by_path)}"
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
