"""Makes one code of those that differ only in case or spacing."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property

from django.db.models import Q
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import Organisation
from addcom.core.db import writing
from addcom.core.words import listed
from addcom.market import store
from addcom.market.models import Import, Sighting, UnitVersion
from addcom.market.sheets.cells import is_code
from addcom.market.store.catalogue import Entry
from addcom.market.store.tables import TABLES, Table

PARTIES = ("participant", "buyer", "customer", "direct_member", "system", "point")


def party_columns(table: Table) -> list[str]:
    return [name for name in PARTIES if name in table.columns]


def _folded(code: str) -> str:
    return "".join(code.casefold().split()).rstrip(".")


def _by_folded(codes: list[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for code in dict.fromkeys(codes):
        found[_folded(code)].append(code)
    return found


class Codes:
    """The spellings in use: those of the operator's data, and of the uploads of `owner`."""

    def __init__(self, owner: int | None = None) -> None:
        self._imports = Import.objects.filter(Q(owner=None) | Q(owner=owner), withdrawn_at=None).order_by(
            "pk"
        )

    @cached_property
    def units(self) -> dict[str, list[str]]:
        named = [
            *UnitVersion.objects.values_list("unit", flat=True),
            *Sighting.objects.values_list("unit", flat=True),
        ]
        return _by_folded(
            named + [code for own in self._imports.values_list("units", flat=True) for code in own]
        )

    @cached_property
    def parties(self) -> dict[str, list[str]]:
        tables = [name for name, table in TABLES.items() if party_columns(table)]
        imports = self._imports.filter(table__in=tables, rows__gt=0)
        for record in imports.filter(parties__isnull=True):
            _list_parties(record)
        named = list(Organisation.objects.values_list("code", flat=True))
        return _by_folded(
            named + [code for own in imports.values_list("parties", flat=True) for code in own or []]
        )

    def spelt(self, column: str, code: str, table: str, beside: Iterable[str] = ()) -> str:
        """Return the code as it is stored already, or as it will be from now on.

        A new code takes its commonest spelling among the cells `beside` it. A new unit gets capitals, as in
        the operator's files, unless it is being registered.
        """
        known = (self.units if column == "unit" else self.parties)[_folded(code)]
        if not known:
            alike = Counter(cell for cell in beside if _folded(cell) == _folded(code) and is_code(cell))
            usual = max(alike, key=lambda cell: (alike[cell], cell.isupper()), default=code)
            known.append(usual.upper() if column == "unit" and table != "units" else usual)
        return code if code in known else known[0]


def _list_parties(record: Import) -> None:
    """Read the codes of an import that has none listed. Only its segment has them, so no migration can."""
    table = TABLES[record.table]
    entries = list(map(Entry._make, Import.objects.filter(pk=record.pk).values_list(*Entry.fields())))
    with store.reading() as reader:
        rows = reader.rows(table, entries, "listed", with_source=True)
        found = reader.sql(
            f"SELECT DISTINCT unnest([{', '.join(party_columns(table))}]) FROM {rows}"
        ).fetchall()
    with writing():
        Import.objects.filter(pk=record.pk).update(parties=sorted(code for (code,) in found if code))


def tell_of_collisions() -> None:
    """Tell staff, once, of stored codes that differ only in case or spacing."""
    codes = Codes()
    groups = sorted(
        " and ".join(own) for own in [*codes.units.values(), *codes.parties.values()] if len(own) > 1
    )
    if groups:
        with writing():
            notices.notify(
                notices.staff(),
                f"codes-collide:{hashlib.sha256(repr(groups).encode()).hexdigest()[:32]}",
                "Some stored codes differ only in case or spacing",
                f"These count as two each: {listed([f'({one})' for one in groups], at_most=20)}. Withdraw the"
                " imports with the wrong spelling, and load their files again: they then take the other.",
                reverse("imports"),
            )
