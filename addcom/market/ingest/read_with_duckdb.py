"""Reads large, plain files in one strict query.

It takes a file whole, exactly as `read_rows` would, or not at all. It never says why not.
"""

import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

from addcom.market.ingest.codes import Codes
from addcom.market.ingest.layouts import FLAGS
from addcom.market.ingest.shapes import Shape
from addcom.market.ingest.staging import PendingImport, Segment, series
from addcom.market.rules.intervals import PER_DAY, YEARS, end_time
from addcom.market.sheets import cells, limits, times
from addcom.market.sheets.cells import Column
from addcom.market.store import engine
from addcom.market.store.tables import NUMBER

FROM_BYTES = limits.MB  # A smaller sheet of Addcom's own layouts takes no time row by row.
MOST_COLUMNS = 100  # DuckDB sets memory aside for each.
STOP = "error('unusual')"
STEP = 300_000_000  # Microseconds.
DATES = {r"\d{4}-\d\d-\d\d": "%Y-%m-%d", r"\d\d?/\d\d?/\d{4}": "%m/%d/%Y"}
CLOCKS = {
    r"( \d\d?:\d\d:\d\d [AP]M)?": " %I:%M:%S %p",
    r" \d\d?:\d\d": " %H:%M",
    r" \d\d?:\d\d:\d\d": " %H:%M:%S",
    r"T\d\d:\d\d": "T%H:%M",
    r"T\d\d:\d\d:\d\d": "T%H:%M:%S",
    r"T\d\d:\d\d:\d\d\+08:00": "T%H:%M:%S+08:00",
}
Plan = tuple[Shape, str, str, str]  # With the delimiter, and the formats of the date and the clock.


def plan_for(pending: PendingImport) -> Plan | None:
    """Return how the query would read a sheet, if it can. Files with one plan can be read together."""
    sheet, shape, layout = pending.sheet, pending.shape, pending.shape.layout
    is_plain = shape.line == 1 and sheet.encoding == "utf_8" and sheet.delimiter in ",\t|"
    is_tall = len(shape.picks) == 1 and not shape.constants and shape.targets <= layout.table.columns.keys()
    is_marked = (
        sheet.hidden_rows or sheet.hidden_columns or sheet.struck_cells or shape.unread or shape.timing
    )
    if not (is_plain and is_tall and layout.table.by_slot) or is_marked or layout.finish:
        return None
    is_small = layout.example and sheet.path.stat().st_size < FROM_BYTES
    if is_small or len(shape.names) > MOST_COLUMNS or shape.zone or (layout.example and pending.peek("zone")):
        return None
    at = next(at for at, column in shape.placed.items() if column.target == "slot")
    samples = [cell for row in sheet.top[1:] for cell in row.cells[at : at + 1]]
    sample = next((cell for cell in samples if ":" in cell), "".join(samples[:1]))
    fits = (
        (DATES[date], CLOCKS[clock])
        for date in DATES
        for clock in CLOCKS
        if re.fullmatch(date + clock, sample)
    )
    formats = next(fits, None)
    return (shape, sheet.delimiter, *formats) if formats else None


def read_with_duckdb(segment: Segment, plan: Plan, codes: Codes) -> bool:
    """Write the segment from its sheets, and tell whether that could be done."""
    import duckdb

    shape, delimiter, date, clock = plan
    is_open = bool(shape.layout.example) and date.startswith("%m")  # Only the operator's are month first.
    with ExitStack() as stack:
        paths = [_within_reach(one.sheet.path, segment.path, stack) for one in segment.imports]
        files = engine.define(segment.connection, "files", list(map(str, paths)))
        for spelling in (date, "%d/%m/%Y") if is_open else (date,):
            try:
                segment.write(_query(shape, files, delimiter, spelling, clock))
            except duckdb.OperationalError:  # The machine's fault, such as a full disk, and not the file's.
                raise
            except duckdb.Error:
                continue
            if not _is_clean(segment, codes, needs_proof=is_open):
                return False
            if spelling != date:
                segment.imports[0].notes.add(f"The dates were read {times.DAY_FIRST.replace('-', ' ')}")
            segment.describe()
            segment.note_rounding()
            return True
    return False


def _within_reach(path: Path, beside: Path, stack: ExitStack) -> Path:
    """Give a file a name in the scratch folder, which is all that DuckDB may read."""
    if path.is_relative_to(beside.parent):
        return path
    spare = beside.with_suffix(f".{path.stat().st_dev}-{path.stat().st_ino}")
    stack.callback(spare.unlink, missing_ok=True)
    try:
        os.link(path, spare)
    except OSError:
        shutil.copyfile(path, spare)
    return spare


def _value(cell: str, column: Column) -> str:
    if column.read in cells.NUMBERS:
        return f"CAST(nullif({cell}, '') AS {NUMBER})"
    if column.read is cells.code:  # Checked afterwards, once for each distinct code.
        return cell
    meanings = column.read.meanings if isinstance(column.read, cells.Choice) else {one: one for one in FLAGS}
    # Parquet stores an ENUM as text too, but without looking each value up in its dictionary.
    kind = f"ENUM({', '.join(map(repr, sorted(set(meanings.values()))))})"
    cases = " ".join(f"WHEN '{word}' THEN '{meaning}'::{kind}" for word, meaning in meanings.items())
    return f"CASE {cell} {cases} ELSE {STOP} END"


def _query(shape: Shape, files: str, delimiter: str, date: str, clock: str) -> str:
    """Return SQL for the rows of `files`, each numbered as a `part`. No text in it comes from the files."""
    given = {column.target: (f"c{at}", column) for at, column in shape.placed.items()}
    selected = [
        f"CASE WHEN steps * {STEP} = micros THEN steps::INTEGER ELSE {STOP} END AS slot"
        if name == "slot"
        else f"{_value(*given[name]) if name in given else f'NULL::{kind}'} AS {name}"
        for name, kind in shape.layout.table.stored.items()
    ]
    figures = [cell for cell, column in given.values() if column.read in cells.NUMBERS]
    # DuckDB reads exponents, which can lose digits, and underscores, which no person means.
    is_unusual = " OR ".join(f"contains(digits, '{character}')" for character in "eE_")
    is_short = " AND ".join(f"strlen({cell}) <= 10" for cell in figures)
    is_long = " OR ".join(rf"regexp_matches({cell}, '\.\d{{9}}\d*[1-9]')" for cell in figures)
    width = len(shape.names)
    is_whole = [f"c{width - 1} IS NOT NULL", *(f"c{at} = ''" for at in range(width) if not shape.names[at])]
    time = given["slot"][0]
    spellings = [f"try_strptime({time}, '{date}{clock}')", f"try_strptime({time}, '{date}')"]
    if "%H:%M" in clock:
        spellings.append(f"try_strptime({time}, '{date}{clock.replace('%H:%M', '24:00')}') + INTERVAL 1 DAY")
    return f"""
        SELECT CASE WHEN {" AND ".join(is_whole)} THEN file ELSE {STOP} END AS part, {", ".join(selected)},
               CASE WHEN {is_unusual} THEN {STOP} WHEN {is_short} THEN false ELSE {is_long} END AS rounded
        FROM (
            SELECT *, file_index::INTEGER AS file, concat({", ".join(figures)}) AS digits,
                   epoch_us(coalesce({", ".join(spellings)})) AS micros, micros // {STEP} AS steps
            FROM read_csv(
                {files}, columns = {dict.fromkeys([f"c{at}" for at in range(width)], "VARCHAR")},
                header = true, auto_detect = false, strict_mode = true, null_padding = true, nullstr = chr(1),
                delim = '{delimiter}', quote = '"', escape = '"', compression = 'none',
                hive_partitioning = false, max_line_size = {limits.LINE_CHARACTERS},
                buffer_size = {8 * limits.MB}
            ) WHERE CASE WHEN c0 = 'EOF' THEN coalesce(c1, '') <> '' ELSE true END
        )"""


def _is_clean(segment: Segment, codes: Codes, *, needs_proof: bool) -> bool:
    """Check what the query cannot: repeated keys, codes, years, the order of dates, and midnights."""
    shape, table = segment.imports[0].shape, segment.table
    ((first, last, has_late_day),) = segment.sql(
        "SELECT min(first), max(last), bool_or(day(make_timestamp(first * 300000000::BIGINT)) > 12)"
        " FROM blocks"
    )
    if first is None or not (end_time(first).year in YEARS and end_time(last).year in YEARS):
        return False
    if segment.has_repeats() or (needs_proof and not has_late_day):
        return False
    for column in (column.target for column in shape.columns if column.read is cells.code):
        for (code,) in segment.sql(f"SELECT DISTINCT {column} FROM blocks ORDER BY 1"):
            if (
                not cells.is_code(code)
                or cells.is_total(code)
                or codes.spelt(column, code, table.name) != code
            ):
                return False
    # A series that begins at midnight may have 00:00 for 24:00, which only the order of its rows shows.
    begins_at_midnight = f"SELECT 1 FROM blocks GROUP BY {series(table)} HAVING min(first) % {PER_DAY} = 0"
    return not (shape.layout.example and shape.stamp != "start" and segment.sql(begins_at_midnight))
