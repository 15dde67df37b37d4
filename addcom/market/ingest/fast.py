"""The reader for large, clean files: one DuckDB query, with no Python for each row.

It takes only what it can read exactly as `careful` would, and stops at anything else. It never
explains why: the file then goes to `careful`, which either reads it or names the fault.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from shutil import copyfile

from addcom.market.ingest import cells, limits, text
from addcom.market.ingest.headers import Header
from addcom.market.ingest.layouts import Column
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.store.tables import NUMBER

STOP = "error('unusual')"
# With no text that means NULL, DuckDB stops overlooking an extra blank cell at the end of a row.
NEVER = "chr(1)"
STEP = 300_000_000  # Microseconds.
TIME_FORMATS = {
    r"\d{4}-\d\d-\d\d \d\d:\d\d": "%Y-%m-%d %H:%M",
    r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d": "%Y-%m-%d %H:%M:%S",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d": "%Y-%m-%dT%H:%M",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d": "%Y-%m-%dT%H:%M:%S",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+08:00": "%Y-%m-%dT%H:%M:%S+08:00",
    r"\d\d?/\d\d?/\d{4} \d\d?:\d\d": "%m/%d/%Y %H:%M",
    r"\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d": "%m/%d/%Y %H:%M:%S",
    r"\d\d?/\d\d?/\d{4}( \d\d?:\d\d:\d\d [AP]M)?": "%m/%d/%Y %I:%M:%S %p",
}
FOOTER = re.compile(rb"(?<=\n)EOF,*\s*\Z")
COPY_MB = 8  # Copying a smaller file is quicker than opening a connection that may read it in place.
MAX_COLUMNS = 100  # DuckDB sets memory aside for each.
SAMPLE_LINES = 5000  # Enough to get past a midnight, which the operator writes as a bare date.


@dataclass(frozen=True)
class Plan:
    """Files with the same plan can be read in one query."""

    header: Header
    time_format: str


def plan(path: Path, header: Header) -> Plan | None:
    layout = header.layout
    if layout.finish or not layout.table.by_slot or header.line != 1 or header.delimiter not in ",\t":
        return None
    if not header.encoding.startswith("utf-8") or len(header.names) > MAX_COLUMNS:
        return None
    at = next(at for at, column in header.columns.items() if column.read is cells.interval)
    sample = ""
    with suppress(Fault):
        for _, row, _ in islice(text.rows(path, header.encoding, header.delimiter, 1, Notes()), SAMPLE_LINES):
            sample = row[at] if at < len(row) else sample
            if ":" in sample:
                break
    found = [spelling for pattern, spelling in TIME_FORMATS.items() if re.fullmatch(pattern, sample)]
    return Plan(header, found[0]) if found else None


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


def _slot(cell: str, spelling: str) -> str:
    bare = spelling[: len("%Y-%m-%d")]
    return f"epoch_us(coalesce(try_strptime({cell}, '{spelling}'), strptime({cell}, '{bare}')))"


def _rounded(cell: str) -> str:
    """Whether the cast loses digits. A short number cannot, and needs no second look."""
    return rf"""CASE
        WHEN strlen({cell}) <= 10 AND strpos({cell}, '-') <= 1 AND NOT contains({cell}, '_') THEN false
        WHEN regexp_full_match({cell}, '-?\d+(\.\d+)?') THEN regexp_matches({cell}, '\.\d{{9}}\d*[1-9]')
        WHEN regexp_full_match({cell}, '-?[1-9](\.\d{{1,18}})?[eE]-0?[1-9]')
            THEN CAST({cell} AS DECIMAL(38, 28)) <> CAST({cell} AS {NUMBER})
        ELSE {STOP} END"""


def _value(cell: str, column: Column) -> str:
    if column.read is cells.number:
        return f"CAST(nullif({cell}, '') AS {NUMBER})"
    if column.read is cells.code:  # Checked afterwards, once for each distinct code.
        return cell
    meanings = column.read.meanings if isinstance(column.read, cells.Choice) else {f: f for f in cells.FLAGS}
    cases = " ".join(f"WHEN '{word}' THEN '{meaning}'" for word, meaning in meanings.items())
    return f"CASE {cell} {cases} ELSE {STOP} END"


def query(plan: Plan, files: str) -> str:
    """SQL for the rows of `files`, each numbered as a `part`. Nothing in it comes from the files."""
    header = plan.header
    given = {column.target: (f"c{at}", column) for at, column in header.columns.items()}
    selected = []
    for name, kind in header.layout.table.stored.items():
        if name == "slot":
            selected.append(
                f"CASE WHEN micros % {STEP} = 0 THEN (micros // {STEP})::INTEGER ELSE {STOP} END AS slot"
            )
        else:
            selected.append(f"{_value(*given[name]) if name in given else f'NULL::{kind}'} AS {name}")
    unnamed = " AND ".join(f"c{at} = ''" for at in range(header.width, len(header.names))) or "true"
    rounded = " OR ".join(_rounded(cell) for cell, column in given.values() if column.read is cells.number)
    columns = ", ".join(f"c{at}: 'VARCHAR'" for at in range(len(header.names)))
    return f"""
        SELECT CASE WHEN {unnamed} THEN part ELSE {STOP} END AS part, {", ".join(selected)},
               ({rounded})::BOOLEAN AS rounded
        FROM (
            SELECT *, file_index::INTEGER AS part, {_slot(given["slot"][0], plan.time_format)} AS micros
            FROM read_csv(
                {files}, columns = {{{columns}}}, header = true, auto_detect = false, strict_mode = true,
                delim = '{header.delimiter}', quote = '"', escape = '"', compression = 'none',
                hive_partitioning = false, max_line_size = {limits.LINE_CHARACTERS},
                buffer_size = {4 * limits.MB}, nullstr = {NEVER}
            )
        )"""
