"""The lines of a period before it is issued, kept on disk so that memory does not grow with them."""

import json
import os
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


class Columns(NamedTuple):
    """One recovery's charges, a column to a field, as they are stored. Lists of centavos are JSON text."""

    billed_to: Sequence[str]
    customer: Sequence[str]
    member_then: Sequence[str]
    shares: Sequence[str]
    consumption_mwh: Sequence[str]
    instalment: Sequence[int]
    instalments: Sequence[int]
    parts: Sequence[str]
    amount: Sequence[int]
    share_mwh: Sequence[str]

    @classmethod
    def of(cls, charges: Sequence[Charge]) -> "Columns":
        return cls(
            billed_to=[charge.billed_to for charge in charges],
            customer=[charge.customer for charge in charges],
            member_then=[charge.member_then for charge in charges],
            shares=[str(charge.shares) for charge in charges],
            consumption_mwh=[charge.consumption_mwh for charge in charges],
            instalment=[charge.instalment for charge in charges],
            instalments=[charge.instalments for charge in charges],
            parts=[str(charge.parts) for charge in charges],
            amount=[sum(charge.parts) for charge in charges],
            share_mwh=[charge.share_mwh for charge in charges],
        )


def as_json(by_award: Sequence[Sequence[int]]) -> list[str]:
    """From a column of centavos for each award to a list for each customer."""
    template = f"[{', '.join(['%d'] * len(by_award))}]"
    return [template % row for row in zip(*by_award, strict=True)]


class Spool:
    """A file with no name, which goes when the last charges that it holds do."""

    def __init__(self) -> None:
        settings.SCRATCH.mkdir(parents=True, exist_ok=True)
        self.file = tempfile.TemporaryFile(dir=settings.SCRATCH)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


class Charges(Sequence[Charge]):
    def __init__(self, spool: Spool, columns: Columns) -> None:
        self._spool, self._length = spool, len(columns.customer)
        self._offset = spool.file.seek(0, os.SEEK_END)
        pickle.dump(columns, spool.file)

    def columns(self) -> Columns:
        self._spool.file.seek(self._offset)
        return pickle.load(self._spool.file)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Charge]:
        rows = zip(*self.columns(), strict=True)
        for member, customer, then, shares, mwh, number, count, parts, _, share_mwh in rows:
            yield Charge(
                customer, member, then, json.loads(shares), mwh, number, count, json.loads(parts), share_mwh
            )

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index]
