"""The reader for large, clean files: one DuckDB query, with no Python for each row.

It takes only what it can read exactly as `careful` would, and stops at anything else. It never
explains why: the file then goes to `careful`, which either reads it or names the fault.
"""

from addcom.market.ingest import limits
from addcom.market.ingest.layouts import Column
from addcom.market.ingest.readers.bulk_plans import Plan
from addcom.market.ingest.values import cells
from addcom.market.store.tables import NUMBER

STOP = "error('unusual')"
# With no text that means NULL, DuckDB stops overlooking an extra blank cell at the end of a row.
NEVER = "chr(1)"
STEP = 300_000_000  # Microseconds.
SHORT = 10  # A number of up to this many characters cannot have ten decimals.
LONG = 60


def _slot(cell: str, spelling: str) -> str:
    bare = spelling[: len("%Y-%m-%d")]
    return f"epoch_us(strptime({cell}, ['{spelling}', '{bare}']))"


def _is_unusual(text: str) -> str:
    """DuckDB reads exponents, which can lose digits, and underscores, which no person means."""
    return " OR ".join(f"contains({text}, '{character}')" for character in "eE_")


def _cell_rounded(cell: str) -> str:
    return rf"""CASE
        WHEN strlen({cell}) <= {LONG} AND NOT ({_is_unusual(cell)})
            AND (strlen({cell}) <= {SHORT} OR strlen({cell}) - strpos({cell}, '.') < {SHORT}) THEN false
        WHEN strlen({cell}) > {LONG} THEN {STOP}
        WHEN regexp_full_match({cell}, '-?\d+(\.\d+)?') THEN regexp_matches({cell}, '\.\d{{9}}\d*[1-9]')
        WHEN regexp_full_match({cell}, '-?[1-9](\.\d{{1,18}})?[eE]-0?[1-9]')
            THEN CAST({cell} AS DECIMAL(38, 28)) <> CAST({cell} AS {NUMBER})
        WHEN regexp_full_match({cell}, '-?[1-9](\.\d{{1,8}})?[eE]\+?0?\d') THEN false
        ELSE {STOP} END"""


def _rounded(numbers: list[str]) -> str:
    """Whether a cast loses digits. Most rows are settled by one look at their numbers, joined as `digits`."""
    short = " AND ".join(f"strlen({cell}) <= {SHORT}" for cell in numbers)
    # A sum, since OR would leave the later cells unchecked once one is rounded.
    each = " + ".join(f"({_cell_rounded(cell)})::INTEGER" for cell in numbers)
    return f"CASE WHEN {short} AND NOT ({_is_unusual('digits')}) THEN false ELSE {each} > 0 END"


def _pointed(cell: str) -> str:
    """A number with a decimal comma, as one with a point."""
    return rf"""CASE WHEN regexp_full_match({cell}, '(-?\d+(,\d+)?([eE][+-]?\d+)?)?')
        THEN replace({cell}, ',', '.') ELSE {STOP} END AS {cell}"""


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
    numbers = [cell for cell, column in given.values() if column.read is cells.number]
    pointed = f"REPLACE ({', '.join(map(_pointed, numbers))})" if plan.mark == "," else ""
    columns = ", ".join(f"c{at}: 'VARCHAR'" for at in range(len(header.names)))
    return f"""
        SELECT CASE WHEN {unnamed} THEN part ELSE {STOP} END AS part, {", ".join(selected)},
               {_rounded(numbers)} AS rounded
        FROM (
            SELECT * {pointed}, file_index::INTEGER AS part, concat({", ".join(numbers)}) AS digits,
                   {_slot(given["slot"][0], plan.time_format)} AS micros
            FROM read_csv(
                {files}, columns = {{{columns}}}, header = true, auto_detect = false, strict_mode = true,
                delim = '{header.delimiter}', quote = '"', escape = '"', compression = 'none',
                hive_partitioning = false, max_line_size = {limits.LINE_CHARACTERS},
                buffer_size = {4 * limits.MB}, nullstr = {NEVER}
            )
        )"""
