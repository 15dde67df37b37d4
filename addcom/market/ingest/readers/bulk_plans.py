"""Deciding whether the fast reader can take a file, and in which spelling."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path
from shutil import copyfile, copyfileobj

from addcom.market.ingest import limits
from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.containers import text
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.readers.row_by_row import Rewriter, takes_dash
from addcom.market.ingest.values import cells, numbers
from addcom.market.ingest.values.conventions import THOUSANDS, day_first_note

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
# Spellings with the month's name, or with slashes after the year. Any of these dates may have any clock.
DATES = {
    r"\d\d?-[A-Za-z]{3}-\d\d": "%d-%b-%y",
    r"\d\d?-[A-Za-z]{3}-\d{4}": "%d-%b-%Y",
    r"\d\d? [A-Za-z]{3} \d{4}": "%d %b %Y",
    r"\d\d?[A-Za-z]{3}\d{4}": "%d%b%Y",
    r"\d\d? [A-Za-z]{4,9} \d{4}": "%d %B %Y",
    r"[A-Za-z]{3} \d\d?, \d{4}": "%b %d, %Y",
    r"[A-Za-z]{3} \d\d? \d{4}": "%b %d %Y",
    r"[A-Za-z]{4,9} \d\d?, \d{4}": "%B %d, %Y",
    r"[A-Za-z]{4,9} \d\d? \d{4}": "%B %d %Y",
    r"\d{4}/\d\d?/\d\d?": "%Y/%m/%d",
    r"\d{4}-\d\d-\d\d": "%Y-%m-%d",
    r"\d\d?/\d\d?/\d{4}": "%m/%d/%Y",
    r"\d\d?/\d\d?/\d\d": "%m/%d/%y",
}
CLOCKS = {
    r"\d\d?:\d\d": "%H:%M",
    r"\d\d?:\d\d:\d\d": "%H:%M:%S",
    r"\d\d?:\d\d [AP]M": "%I:%M %p",
    r"\d\d?:\d\d:\d\d [AP]M": "%I:%M:%S %p",
}
for _date, _clock, _gap in product(DATES, CLOCKS, [" ", ", "]):
    TIME_FORMATS.setdefault(_date + _gap + _clock, DATES[_date] + _gap + CLOCKS[_clock])
FOOTER = re.compile(rb"(?<=\n)EOF[,;|\t]*\s*\Z")
COPY_MB = 8  # Copying a smaller file is quicker than opening a connection that may read it in place.
MAX_COLUMNS = 100  # DuckDB sets memory aside for each.
SAMPLE_LINES = 5000  # Enough to get past a midnight, which the operator writes as a bare date.
SAMPLE_NUMBERS = 50_000
SAMPLE_PLACES, SAMPLE_BYTES = (
    200,
    512,
)  # Of a large file: how many stretches are looked at, and how long each is.


@dataclass(frozen=True)
class Plan:
    """Files with the same plan can be read in one query."""

    header: Header
    time_format: str
    mark: str = "."
    warning: str = ""
    example: str = ""  # A date that shows whether the day or the month comes first.
    separators: bool = False  # Numbers may have thousands separators, or a peso sign.
    is_mark_proven: bool = False
    dashes: bool = False  # A dash may stand for 0.
    padded: bool = False  # Codes and times may have spaces around them.
    remarks: tuple[str, ...] = ()

    @property
    def is_day_first(self) -> bool:
        return self.time_format[:2] == "%d" and self.time_format[3:5] == "%m"

    @property
    def warnings(self) -> list[str]:
        return [said for said in (self.warning, *self.remarks) if said]


def first_time(path: Path, header: Header) -> str:
    """The first cell of times that has a clock in it, if one comes soon enough."""
    at = next(at for at, column in header.columns.items() if column.read is cells.interval)
    rows, found = text.rows(path, header.encoding, header.delimiter, header.line, Notes()), ""
    with suppress(Fault):
        for _, row, _ in islice(rows, SAMPLE_LINES):
            found = row[at].strip() if at < len(row) else found
            if ":" in found:
                break
    return found


def _time_format(path: Path, header: Header) -> str | None:
    layout = header.layout
    if (
        layout.finish
        or not layout.table.by_slot
        or len(header.names) > MAX_COLUMNS
        or not header.shape.is_tall
    ):
        return None
    sample = first_time(path, header)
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
        plan = replace(plan, example=example)
        return replace(plan, time_format=turned, warning=day_first_note(example)) if day_first else plan
    return None


def sample(path: Path, header: Header, target: Path) -> Path:
    """A small file in UTF-8: a header, then whole lines from all over a large one, to its very end."""
    is_utf8 = header.encoding.startswith("utf-8")
    with path.open(encoding=header.encoding, errors="replace") as given:
        lines = list(
            islice(iter(lambda: given.readline(limits.LINE_CHARACTERS), ""), header.line, header.line + 1000)
        )
    size = path.stat().st_size
    with path.open("rb") as stream:
        for place in range(1, SAMPLE_PLACES + 1) if is_utf8 else []:
            stream.seek(max(0, size * place // SAMPLE_PLACES - SAMPLE_BYTES))
            _, *found = stream.read(SAMPLE_BYTES).decode(errors="replace").splitlines(keepends=True) or [""]
            lines += found if place == SAMPLE_PLACES else found[:-1]
    names = header.delimiter.join(["c"] * len(header.names))
    target.write_text("\n".join([names, *(line.rstrip("\r\n") for line in lines), ""]), encoding="utf-8")
    return target


def from_sample(path: Path, header: Header) -> Plan | None:
    """The plan for a large file, from the full rows of its `sample`."""
    rows = []
    with path.open(encoding="utf-8") as stream:
        for line in islice(stream, 1, None):
            with suppress(Fault):
                row = text.split(line.removesuffix("\n"), header.delimiter)
                if row and len(row) == len(header.names):
                    rows.append((line, row))
    full = path.with_suffix(".full")
    full.write_text("".join(["\n", *(line for line, _ in rows)]), encoding="utf-8")
    plan = surveyed(full, replace(header, encoding="utf-8", line=1))
    full.unlink()
    if plan is None:
        return None
    numeric = [at for at, column in header.columns.items() if column.read is cells.number]
    figures = [row[at] for _, row in rows for at in numeric]
    others = [row[at] for _, row in rows for at in header.columns if at not in numeric]
    is_proven = any(list(numbers.readings(figure.strip())) == [plan.mark] for figure in figures)
    separator = "," if plan.mark == "." else "."
    is_grouped = any(separator in figure for figure in figures)
    dashes = any(
        row[at].strip() == "-" for _, row in rows for at in numeric if takes_dash(header.columns[at])
    )
    remarks = [numbers.DASH] if dashes else []
    if is_grouped and not is_proven:
        remarks.append(THOUSANDS)
    if is_grouped and not is_proven and header.delimiter != ",":
        return None
    return replace(
        plan,
        header=header,
        separators=is_grouped or any("₱" in figure for figure in figures),
        is_mark_proven=is_proven,
        dashes=dashes,
        padded=any(cell != cell.strip(" ") for cell in others),
        remarks=tuple(remarks),
    )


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
    is_linked = path.stat().st_nlink > 1  # The original is kept under another name, and must not be cut.
    if (path.parent != spare.parent and not in_place) or (footer and is_linked):
        path = copyfile(path, spare)
    if footer:
        with path.open("r+b") as stream:
            stream.truncate(size - len(footer[0]))
    return path
