"""The lines of a period before it is issued, kept on disk so that memory does not grow with them."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.conf import settings


class Charge(NamedTuple):
    """A line to be. A credit has no shares, and its parts are negative."""

    customer: str
    billed_to: str
    member_then: str
    shares: list[int]
    consumption_mwh: str
    instalment: int
    instalments: int
    parts: list[int]
    share_mwh: str = ""


class Spool:
    """A file with no name, which goes when the last list that it holds does."""

    def __init__(self) -> None:
        settings.SCRATCH.mkdir(parents=True, exist_ok=True)
        self.file = tempfile.TemporaryFile(dir=settings.SCRATCH)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


class SpooledCharges(Sequence[Charge]):
    def __init__(self, spool: Spool, charges: Sequence[Charge]) -> None:
        self._spool, self._length = spool, len(charges)
        self._offset = spool.file.seek(0, 2)
        pickle.dump(list(zip(*charges, strict=True)), spool.file)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Charge]:
        self._spool.file.seek(self._offset)
        columns = pickle.load(self._spool.file)
        return map(Charge._make, zip(*columns, strict=True))

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index]
