"""The store as it will be once some imports are loaded or withdrawn, so that no lock is needed to read it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from addcom.core.files import Written
from addcom.market.models import Import
from addcom.market.store import engine
from addcom.market.store.catalogue import Entry
from addcom.market.store.reader import Reader, reading
from addcom.market.store.tables import Table

FIRST_NUMBER = 10**12  # Above that of any import, as those that are coming will be.
Coming = tuple[Import, Written | None]  # An import that is not saved yet, and its segment.


class Prospect(Reader):
    def __init__(
        self, connection: engine.Connection, coming: Sequence[Coming], going: Sequence[Import]
    ) -> None:
        super().__init__(connection, None)
        self.coming = dict(enumerate((record for record, _ in coming), start=FIRST_NUMBER))
        self._segments = dict(enumerate((segment for _, segment in coming), start=FIRST_NUMBER))
        self._going = {record.pk for record in going}

    def entries(
        self,
        table: Table,
        first: int | None,
        last: int | None,
        keys: list[str] | None = None,
        owner: int | None = None,
    ) -> list[Entry]:
        found = [
            entry for entry in super().entries(table, first, last, keys, owner) if entry.pk not in self._going
        ]
        for number, record in self.coming.items():
            segment = self._segments[number]
            if segment is None or not record.rows or (record.table, record.owner_id) != (table.name, owner):
                continue
            details = (getattr(record, name) for name in Entry._fields[3:])
            entry = Entry(number, segment.path, segment.sha256, *details)
            is_before = table.by_slot and first is not None and entry.last < first
            is_after = table.by_slot and last is not None and entry.first > last
            if not (is_before or is_after):
                found.append(entry)
        return found


@contextmanager
def supposing(coming: Sequence[Coming] = (), going: Sequence[Import] = ()) -> Iterator[Prospect]:
    with reading() as reader:
        yield Prospect(reader.connection, coming, going)
