"""Reading a file of payments, with the readers that market data goes through."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import UploadedFile

from addcom.billing.services.collection.payments import Entry
from addcom.core.errors import Invalid, Unavailable
from addcom.market.ingest.columns import headers
from addcom.market.ingest.containers.sources import Finder, Source
from addcom.market.ingest.layouts import Column, Layout
from addcom.market.ingest.notes import Fault, NoTable, Notes, shown, some
from addcom.market.ingest.readers.row_by_row import Rewriter
from addcom.market.ingest.values import cells
from addcom.market.store import scratch

MAX_MB = 10
MAX_PAYMENTS = 5000
TOO_LARGE = f"A file of payments is limited to {MAX_MB} MB."
LAYOUT = Layout(
    "payments",
    "Payments",
    (
        Column("statement", cells.prose),
        Column("reference", cells.code),
        Column("amount", cells.number),
        Column("paid_on", cells.moment),  # A bank's export may give the time too.
    ),
)
HEADER = [column.header for column in LAYOUT.columns]
SHAPE = f"A file of payments has the columns {', '.join(HEADER)}."


def _header(path: Path) -> headers.Header | None:
    """The first line that names at least two of the columns."""
    with suppress(NoTable):
        encoding = headers.encoding_of(path)
        for number, ways in headers.candidates(path, encoding):
            for delimiter, names in ways.items():
                present = [LAYOUT.known[n].header for n in map(cells.squash, names) if n in LAYOUT.known]
                if len(present) >= 2:
                    wrong = [name for name in HEADER if present.count(name) != 1]
                    if wrong:
                        raise Fault(f"The header must have the column {wrong[0]}, once. {SHAPE}", number)
                    return headers.Header(LAYOUT, encoding, delimiter, number, names)
    return None


def _entries(source: Source, notes: Notes) -> Iterator[Entry]:
    if source.fault:
        raise source.fault
    sheets = [(title, path, _header(path)) for title, path in source.sheets.items()]
    found = [(title, path, header) for title, path, header in sheets if header]
    if not found:
        raise Fault(f"It holds no table of payments. {SHAPE}")
    if others := [title for title, _, header in sheets if not header]:
        notes.add(f"Sheets with no table of payments were passed over: {some(others)}")
    for title, path, header in found:
        read = header.columns
        if extra := [shown(name) for at, name in enumerate(header.names) if name and at not in read]:
            notes.add(f"Other columns were passed over: {some(extra)}")
        for row in Rewriter(path, header, notes).rows():
            place = f"line {row['line']}"
            if len(found) > 1:
                place += f" of the sheet {title}"
            if row["line"] in source.hidden_rows.get(title, ()):
                raise Fault(f"The payment on {place} is hidden. Show it if it counts, or delete it.")
            yield Entry(
                row["statement"], row["reference"], Decimal(row["amount"]), row["paid_on"].date(), place
            )


def _read(finder: Finder, path: Path, name: str) -> tuple[list[Entry], list[str]]:
    entries, notes = [], Notes()
    if path.is_file() and path.stat().st_size > MAX_MB << 20:
        raise Invalid(TOO_LARGE)
    for source in finder.given(path, name):
        try:
            for entry in _entries(source, notes):
                entries.append(entry)
                if len(entries) > MAX_PAYMENTS:
                    raise Fault(f"A file is limited to {MAX_PAYMENTS:,} payments. Split it.")
        except Fault as fault:
            if source.must_load or not source.fault:  # Else it is clutter in a zip.
                raise Invalid(f"No payment was recorded. {fault.of(source.name)}") from None
    if not entries:
        raise Invalid(f"{name} has no payments.")
    return entries, notes.sentences()


@contextmanager
def _finder() -> Iterator[Finder]:
    try:
        with scratch.folder() as folder:
            yield Finder(folder)
    except OSError as error:
        raise Unavailable(
            f"The file could not be read, so no payment was recorded: {error.strerror}."
        ) from error


def read(path: Path) -> tuple[list[Entry], list[str]]:
    """The payments, and what the reader has to say about how it took the file."""
    with _finder() as finder:
        return _read(finder, path, path.name)


def read_upload(upload: "UploadedFile[Any]") -> tuple[list[Entry], list[str]]:
    if (upload.size or 0) > MAX_MB << 20:
        raise Invalid(TOO_LARGE)
    with _finder() as finder:
        path = finder.fresh()
        path.write_bytes(upload.read())
        return _read(finder, path, upload.name or "The file")
