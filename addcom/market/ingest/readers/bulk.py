"""The reader for large files: one DuckDB query, with no Python for each row.

It takes only what it can read exactly as `row_by_row` would, and never explains why it cannot. At anything
else it stops, or marks the row for `pieces` to hand on.
"""

from datetime import datetime

from addcom.market.ingest import limits
from addcom.market.ingest.layouts import Column
from addcom.market.ingest.readers.bulk_plans import Plan
from addcom.market.ingest.readers.row_by_row import takes_dash
from addcom.market.ingest.values import cells
from addcom.market.store.tables import NUMBER

STOP = "error('unusual')"
# With no text that means NULL, DuckDB stops overlooking an extra blank cell at the end of a row.
NEVER = "chr(1)"
STEP = 300_000_000  # Microseconds.
SHORT = 10  # A number of up to this many characters cannot have ten decimals.
LONG = 60
BUFFER_MB = 8
NO_NUMBER = "'_'"


def _micros(cell: str, plan: Plan, known_from: datetime | None) -> str:
    """The time in microseconds, or NULL. A midnight may be a bare date."""
    spelling = plan.time_format
    bare = spelling[: min(spelling.find(clock) for clock in ("%H", "%I") if clock in spelling)].rstrip(" T,")
    spellings = [spelling, bare]
    if "%b" in spelling:  # May is its own short name, so the other months may be written out.
        spellings += [short.replace("%b", "%B") for short in spellings]
    ways = [f"try_strptime({cell}, '{one}')" for one in spellings]
    if "%H:%M" in spelling:
        ways.append(f"try_strptime({cell}, '{spelling.replace('%H:%M', '24:00')}') + INTERVAL 1 DAY")
    parsed = f"epoch_us(coalesce({', '.join(ways)}))"
    if known_from is None:
        return parsed
    steps = f"enum_code(TRY_CAST({cell} AS known_time))::BIGINT"
    return f"coalesce(epoch_us(TIMESTAMP '{known_from}') + {steps} * {STEP}, {parsed})"


def _is_unusual(text: str) -> str:
    """DuckDB reads exponents, which can lose digits, and underscores, which no person means."""
    return " OR ".join(f"contains({text}, '{character}')" for character in "eE_")


def _cell_rounded(cell: str, stop: str) -> str:
    return rf"""CASE
        WHEN strlen({cell}) <= {LONG} AND NOT ({_is_unusual(cell)})
            AND (strlen({cell}) <= {SHORT} OR strlen({cell}) - strpos({cell}, '.') < {SHORT}) THEN false
        WHEN strlen({cell}) > {LONG} THEN {stop}
        WHEN regexp_full_match({cell}, '-?\d+(\.\d+)?') THEN regexp_matches({cell}, '\.\d{{9}}\d*[1-9]')
        WHEN regexp_full_match({cell}, '-?[1-9](\.\d{{1,18}})?[eE]-0?[1-9]')
            THEN CAST({cell} AS DECIMAL(38, 28)) <> CAST({cell} AS {NUMBER})
        WHEN regexp_full_match({cell}, '-?[1-9](\.\d{{1,8}})?[eE]\+?0?\d') THEN false
        ELSE {stop} END"""


def _rounded(numbers: list[str], stop: str) -> str:
    """Whether a cast loses digits. Most rows are settled by one look at their numbers, joined as `digits`."""
    short = " AND ".join(f"strlen({cell}) <= {SHORT}" for cell in numbers)
    # A sum, since OR would leave the later cells unchecked once one is rounded.
    each = " + ".join(f"({_cell_rounded(cell, stop)})::INTEGER" for cell in numbers)
    return f"CASE WHEN {short} AND NOT ({_is_unusual('digits')}) THEN false ELSE {each} > 0 END"


def _plain_number(cell: str, column: Column, plan: Plan) -> str:
    """The cell with a decimal point, and without a peso sign or thousands separators."""
    ways = [f"WHEN trim({cell}) = '-' THEN '0'"] if plan.dashes and takes_dash(column) else []
    if plan.mark == ",":
        grouped = r"|-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?" if plan.separators else ""
        ways.append(
            rf"""WHEN regexp_full_match({cell}, '(-?\d+(,\d+)?([eE][+-]?\d+)?{grouped})?')
                 THEN replace(replace({cell}, '.', ''), ',', '.') ELSE {NO_NUMBER}"""
        )
    elif plan.separators:
        ways.append(
            rf"""WHEN NOT contains({cell}, ',') AND NOT starts_with({cell}, '₱') THEN {cell}
                 WHEN regexp_full_match({cell}, ' *₱?-?(\d+|[1-9]\d{{0,2}}(,\d{{3}})+)(\.\d+)? *')
                 THEN replace(replace({cell}, ',', ''), '₱', '') ELSE {NO_NUMBER}"""
        )
    else:
        ways.append(f"WHEN true THEN {cell}")
    return f"CASE {' '.join(ways)} END AS {cell}"


def _value(cell: str, column: Column, stop: str) -> str:
    if column.read is cells.number:
        return f"{'CAST' if stop == STOP else 'TRY_CAST'}(nullif({cell}, '') AS {NUMBER})"
    if column.read is cells.code:  # Checked afterwards, once for each distinct code.
        return cell
    meanings = column.read.meanings if isinstance(column.read, cells.Choice) else {f: f for f in cells.FLAGS}
    spellings = {spelt: meaning for word, meaning in meanings.items() for spelt in (word, word.title())}
    # Parquet stores an ENUM as text too, but without looking each value up in its dictionary.
    kind = f"ENUM({', '.join(map(repr, sorted(set(meanings.values()))))})" if stop == STOP else "VARCHAR"
    cases = " ".join(f"WHEN '{word}' THEN '{meaning}'::{kind}" for word, meaning in spellings.items())
    return f"CASE {cell} {cases} ELSE {stop} END"


def _select(plan: Plan, files: str, stop: str, options: str, known_from: datetime | None = None) -> str:
    """Whatever cannot be read becomes `stop`."""
    header = plan.header
    given = {column.target: (f"c{at}", column) for at, column in header.columns.items()}
    selected = []
    for name, kind in header.layout.table.stored.items():
        if name == "slot":
            selected.append(f"CASE WHEN steps * {STEP} = micros THEN steps::INTEGER ELSE {stop} END AS slot")
        else:
            selected.append(f"{_value(*given[name], stop) if name in given else f'NULL::{kind}'} AS {name}")
    unnamed = " AND ".join(f"c{at} = ''" for at in range(header.width, len(header.names))) or "true"
    numbers = {cell: column for cell, column in given.values() if column.read is cells.number}
    tidied = [_plain_number(cell, column, plan) for cell, column in numbers.items()]
    if plan.padded:
        tidied += [f"trim({cell}, ' ') AS {cell}" for cell, _ in given.values() if cell not in numbers]
    columns = ", ".join(f"c{at}: 'VARCHAR'" for at in range(len(header.names)))
    if stop != STOP:
        selected += [f"{cell} = '' AS blank_{column.target}" for cell, column in numbers.items()]
    return f"""
        SELECT CASE WHEN {unnamed} THEN file ELSE {stop} END AS part, {", ".join(selected)},
               {_rounded(list(numbers), stop)} AS rounded
        FROM (
            SELECT *, concat({", ".join(numbers)}) AS digits,
                   {_micros(given["slot"][0], plan, known_from)} AS micros, micros // {STEP} AS steps
            FROM (
                SELECT * REPLACE ({", ".join(tidied)}), file_index::INTEGER AS file
                FROM read_csv(
                    {files}, columns = {{{columns}}}, {options}, auto_detect = false, strict_mode = true,
                    delim = '{header.delimiter}', quote = '"', escape = '"', compression = 'none',
                    hive_partitioning = false, max_line_size = {limits.LINE_CHARACTERS},
                    buffer_size = {BUFFER_MB * limits.MB}, nullstr = {NEVER}
                )
            )
        )"""


def query(plan: Plan, files: str, known_from: datetime | None = None) -> str:
    """SQL for the rows of `files`, each numbered as a `part`. No text in it comes from the files.

    `known_from` is what `known_times.define` returned.
    """
    return _select(plan, files, STOP, "header = true", known_from)


def readable_rows(plan: Plan, pieces: str) -> str:
    """SQL for the rows of headerless `pieces`, with the `piece` that each is in and whether it `is_read`.

    A line that is no row of the header's width is left out.
    """
    rows = _select(plan, pieces, "NULL", "header = false, ignore_errors = true")
    given = {column.target: column for column in plan.header.columns.values()}
    is_read = [f"({name} IS NOT NULL OR blank_{name})" for name in given if given[name].read is cells.number]
    is_read += [f"{name} IS NOT NULL" for name in given if given[name].read is not cells.number]
    return f"""SELECT 0 AS part, part AS piece, {", ".join(plan.header.layout.table.stored)}, rounded,
               {" AND ".join(is_read)} AND part IS NOT NULL AND rounded IS NOT NULL AS is_read
        FROM ({rows})"""
