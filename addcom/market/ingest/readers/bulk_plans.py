"""Deciding whether the fast reader can take a file, and in which spelling."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from shutil import copyfile, copyfileobj

from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.containers import text
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.readers.row_by_row import Rewriter
from addcom.market.ingest.values import cells
from addcom.market.ingest.values.conventions import day_first_note

TIME_FORMATS = {
    r"\d{4}-\d\d-\d\d \d\d:\d\d": "%Y-%m-%d %H:%M",
    r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d": "%Y-%m-%d %H:%M:%S",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d": "%Y-%m-%dT%H:%M",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d": "%Y-%m-%dT%H:%M:%S",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+08:00": "%Y-%m-%dT%H:%M:%S+08:00",
    r"\d\d?/\d\d?/\d{4} \d\d?:\d\d": "%m/%d/%Y %H:%M",
    r"\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d": "%m/%d/%Y %H:%M:%S",
    r"\d\d?/\d\d?/\d{4}( \d\d?:\d\d:\d\d [AP]M)?": "%m/%d/%Y %I:%M:%S %p",
    r"\d\d?\.\d\d?\.\d{4} \d\d?:\d\d": "%m.%d.%Y %H:%M",
    r"\d\d?\.\d\d?\.\d{4} \d\d?:\d\d:\d\d": "%m.%d.%Y %H:%M:%S",
}
FOOTER = re.compile(rb"(?<=\n)EOF[,;|\t]*\s*\Z")
COPY_MB = 8  # Copying a smaller file is quicker than opening a connection that may read it in place.
MAX_COLUMNS = 100  # DuckDB sets memory aside for each.
SAMPLE_LINES = 5000  # Enough to get past a midnight, which the operator writes as a bare date.
SAMPLE_NUMBERS = 50_000


@dataclass(frozen=True)
class Plan:
    """Files with the same plan can be read in one query."""

    header: Header
    time_format: str
    mark: str = "."
    warning: str = ""


def _time_format(path: Path, header: Header) -> str | None:
    layout = header.layout
    if layout.finish or not layout.table.by_slot or len(header.names) > MAX_COLUMNS:
        return None
    at = next(at for at, column in header.columns.items() if column.read is cells.interval)
    rows, sample = text.rows(path, header.encoding, header.delimiter, header.line, Notes()), ""
    with suppress(Fault):
        for _, row, _ in islice(rows, SAMPLE_LINES):
            sample = row[at] if at < len(row) else sample
            if ":" in sample:
                break
    return next((found for pattern, found in TIME_FORMATS.items() if re.fullmatch(pattern, sample)), None)


def usual(path: Path, header: Header) -> Plan | None:
    """A decimal point, and the month before the day: what holds unless some cell says otherwise."""
    spelling = _time_format(path, header) if header.delimiter != ";" else None
    return Plan(header, spelling) if spelling and not spelling.startswith("%m.") else None


def surveyed(path: Path, header: Header) -> Plan | None:
    """The decimal mark and the order of dates that the file's own cells prove."""
    if not (spelling := _time_format(path, header)):
        return None
    style = Rewriter(path, header, Notes()).style
    with suppress(Fault):
        mark = style.first_mark(SAMPLE_NUMBERS)
        if mark is None and header.delimiter == ";":
            return None
        plan = Plan(header, spelling, mark or ".")
        if not spelling.startswith("%m"):
            return plan
        if style.order is None:
            return None if spelling.startswith("%m.") else plan
        day_first, _, example = style.order
        turned = f"%d{spelling[2]}%m{spelling[5:]}"
        return replace(plan, time_format=turned, warning=day_first_note(example)) if day_first else plan
    return None


def to_try(path: Path, header: Header) -> Iterator[Plan]:
    """The survey is made only if the usual plan fails."""
    if first := usual(path, header):
        yield first
    if (second := surveyed(path, header)) and second != first:
        yield second


def is_plain(header: Header) -> bool:
    return header.line == 1 and header.encoding.startswith("utf-8")


def recoded(path: Path, header: Header, target: Path) -> Path:
    """A copy in UTF-8 that begins with the header. Raises UnicodeError for bytes that are not text."""
    with path.open(encoding=header.encoding) as given, target.open("w", encoding="utf-8") as copy:
        for _ in range(header.line - 1):
            given.readline()
        copyfileobj(given, copy, limits.MB)
    return target


def readable(path: Path, spare: Path) -> Path:
    """The file without its EOF line, under a name that DuckDB will not take for a pattern."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        stream.seek(max(0, size - 200))
        footer = FOOTER.search(stream.read())
    in_place = size > COPY_MB * limits.MB and not footer and re.fullmatch(r"[\w /.()+-]+", str(path))
    if path.parent != spare.parent and not in_place:
        path = copyfile(path, spare)
    if footer:
        with path.open("r+b") as stream:
            stream.truncate(size - len(footer[0]))
    return path
