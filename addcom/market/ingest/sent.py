"""Files that a request carries, as the checker's sources."""

import shutil
from collections.abc import Iterable, Iterator, Sequence

from django.core.files.uploadedfile import UploadedFile

from addcom.core.errors import Invalid
from addcom.market.ingest import limits
from addcom.market.ingest.containers.sources import Finder, Source


def check_size(sent: Sequence[UploadedFile], most_mb: int, otherwise: str) -> None:
    if sum(file.size or 0 for file in sent) > most_mb * limits.MB:
        raise Invalid(f"One upload is limited to {most_mb:,} MB. {otherwise}")


def sources_of(sent: Iterable[UploadedFile], finder: Finder) -> Iterator[Source]:
    for file in sent:
        path = finder.fresh()
        file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        yield from finder.given(path, file.name or "file")
