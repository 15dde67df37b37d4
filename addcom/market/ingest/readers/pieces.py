"""A large file with a few odd rows is cut into pieces. Only those with such a row are read row by row."""

from pathlib import Path
from shutil import rmtree
from typing import BinaryIO

from addcom.market.ingest import limits
from addcom.market.ingest.containers import text
from addcom.market.ingest.readers import bulk, bulk_plans, repeats, staging
from addcom.market.ingest.readers.bulk_plans import Plan
from addcom.market.ingest.readers.row_by_row import Piece, Rewriter
from addcom.market.ingest.readers.staging import Sheet, Staged, Stager
from addcom.market.ingest.values import cells
from addcom.market.ingest.values.conventions import Unsettled
from addcom.market.rules.intervals import YEARS, parse_slot
from addcom.market.store import engine

PIECE_BYTES = 512 * 1024  # Python reads one in a tenth of a second.


def _next_piece(stream: BinaryIO) -> bytes:
    """It ends with a line, and outside a quoted cell."""
    block = stream.read(PIECE_BYTES) + stream.readline(4 * limits.LINE_CHARACTERS)
    quotes = block.count(b'"') if b'"' in block else 0
    for _ in range(limits.ROW_LINES):
        if quotes % 2 == 0:
            break
        line = stream.readline(4 * limits.LINE_CHARACTERS)
        block, quotes = block + line, quotes + line.count(b'"')
    if not block.endswith(b"\n") and stream.read(1):
        raise Unsettled  # Its lines end in some other way, or one is too long.
    return block


def _cut(sheet: Sheet, folder: Path) -> list[Piece]:
    header, path = sheet.header, sheet.path
    pieces: list[Piece] = []
    is_utf8 = header.encoding.startswith("utf-8")
    if not is_utf8:
        path = bulk_plans.recoded(path, header, folder / "recoded")
    with path.open("rb") as stream:
        titles = b"".join(stream.readline(limits.MB) for _ in range(header.line if is_utf8 else 1))
        if titles.count(b"\r") > titles.count(b"\r\n"):
            raise Unsettled
        before = header.line
        while block := _next_piece(stream):
            lines = block.count(b"\n") + (not block.endswith(b"\n"))
            pieces.append(Piece(folder / str(len(pieces)), before, lines))
            pieces[-1].path.write_bytes(block)
            before += lines
    return pieces


def _odd_pieces(stager: Stager, pieces: list[Piece], rows: str) -> set[int]:
    """Those with a row that the bulk reader could not read, or whose code or year is wrong."""
    read = dict(stager.rows(f"SELECT piece, count(*) FROM {rows} WHERE is_read GROUP BY piece"))
    odd = {number for number, piece in enumerate(pieces) if read.get(number) != piece.lines}
    first, last = parse_slot(f"{YEARS[0]}-01-01 00:00"), parse_slot(f"{YEARS[-1]}-12-31 23:55")
    wrong = [f"slot NOT BETWEEN {first} AND {last}"]
    for number, (name, codes) in enumerate(stager.unclean_codes().items()):
        wrong.append(f"{name} IN (SELECT unnest({engine.define(stager.connection, f'odd_{number}', codes)}))")
    found = stager.rows(f"SELECT DISTINCT piece FROM {rows} WHERE {' OR '.join(wrong)}")
    return odd | {piece for (piece,) in found if piece is not None}


def _pieces_with(stager: Stager, rows: str, keys: str) -> set[int]:
    key = ", ".join(stager.table.key)
    return {
        piece
        for (piece,) in stager.rows(
            f"SELECT DISTINCT piece FROM {rows} SEMI JOIN ({keys}) USING ({key}) WHERE is_read"
        )
    }


def _read(
    connection: engine.Connection, sheet: Sheet, plan: Plan, folder: Path, target: Path
) -> Staged | None:
    header, table = sheet.header, sheet.header.layout.table
    pieces = _cut(sheet, folder)
    draft = Stager(connection, Staged(folder / "draft", [sheet]))
    draft.write(bulk.readable_rows(plan, engine.define(connection, "files", [str(p.path) for p in pieces])))
    if draft.has_too_many_codes() or draft.may_misdate_midnight():
        return None
    rows = engine.parquet(connection, "draft", [draft.staged.path])
    key, stored = ", ".join(table.key), ", ".join(table.stored)
    odd = _odd_pieces(draft, pieces, rows)
    if draft.repeats():
        same = ", ".join(name for name in table.key if name != "slot")
        crowded = f"""(SELECT *, (slot - 1) // {staging.BLOCK} AS block FROM {rows})
            SEMI JOIN (FROM blocks WHERE size > different) USING ({same}, block)"""
        odd |= _pieces_with(draft, rows, f"SELECT {key} FROM {crowded} GROUP BY ALL HAVING count(*) > 1")
    numbers = [column.header for column in header.columns.values() if column.read in cells.NUMBERS]
    clean = staging.clean_rows(connection, header, folder / "clean")
    read: set[int] | None = None
    while read != odd:  # A row that was just read may have its twin in a piece that looked clean.
        read, notes = set(odd), sheet.notes.copy()
        rewriter = Rewriter(sheet.path, header, notes, pieces=[pieces[number] for number in sorted(odd)])
        for piece in rewriter.pieces or []:
            text.refuse_long_lines(piece.path, "utf-8", piece.lines_before)
        rewriter.style.assume(plan.mark, numbers, plan.is_day_first, plan.example)
        rewriter.write(folder / "clean")
        odd |= _pieces_with(draft, rows, f"SELECT {key} FROM {clean}")
    merged = repeats.merged(connection, header, clean, notes)
    stager = Stager(connection, Staged(target, [sheet]))
    stager.write(
        f"""SELECT part, {stored}, rounded FROM {rows} WHERE piece NOT IN ({", ".join(map(str, [-1, *odd]))})
            UNION ALL SELECT 0, {stored}, false FROM ({merged})"""
    )
    if stager.has_too_many_codes() or stager.may_misdate_midnight():
        return None
    sheet.notes = notes
    for warning in plan.warnings:
        sheet.notes.add(warning)
    return stager.describe()


def in_pieces(connection: engine.Connection, sheet: Sheet, plan: Plan, target: Path) -> Staged | None:
    """The file as a segment; a Fault if a piece has one; None if all of it must be read row by row."""
    import duckdb

    folder = target.with_suffix(".pieces")
    folder.mkdir()
    try:
        return _read(connection, sheet, plan, folder, target)
    except (
        Unsettled,
        UnicodeError,
        duckdb.InvalidInputException,
        duckdb.DataError,
        duckdb.NotImplementedException,
    ):
        return None
    finally:
        rmtree(folder)
