"""Finds a sheet's header, wherever that stands, and tells the sheet's kind from it."""

from dataclasses import dataclass, replace
from functools import lru_cache

from addcom.market.ingest import columns, shapes
from addcom.market.ingest.columns import Guess, Hints, guess_columns
from addcom.market.ingest.headings import ASIDE, CODES, QUANTITIES, TIME_PARTS, Top, meaning_of
from addcom.market.ingest.layouts import LAYOUTS, OWN_LAYOUTS, Layout
from addcom.market.ingest.shapes import Shape
from addcom.market.sheets import limits, numbers
from addcom.market.sheets.cells import prose, squash
from addcom.market.sheets.faults import Fault, NoTable
from addcom.market.sheets.text import Sheet, TopRow

ASK = "You can say what each column is on the upload page."
WIDEST = 2000


@dataclass(frozen=True)
class Recognition:
    """What a sheet was taken for: it has a `shape` or a `fault`. The operator's files have no `guess`."""

    shape: Shape | None = None
    fault: Fault | None = None
    guess: Guess | None = None


def recognise(sheet: Sheet, hints: Hints) -> Recognition:
    """Tell the operator's files by their exact names, and others by what their columns mean."""
    try:
        damaged: Fault | None = None
        for row in sheet.top:
            layout, present, lacking = _nearest_published(row.cells)
            if not lacking:
                return Recognition(_as_published(layout, row))
            # One of its names must be no name that a clerk's sheet might have too.
            if len(present) > len(lacking) and any(not meaning_of(name).field for name in present):
                cause = f"The nearest layout is {layout.label}, for which it lacks {' and '.join(lacking)}."
                damaged = damaged or Fault(f"This table is of no known kind. {cause}", row.line)
        found = recognise_among(_tops(sheet.top), hints)
    except Fault as fault:
        return Recognition(fault=fault)
    return Recognition(fault=damaged) if damaged and not found.shape else found


@lru_cache(maxsize=64)
def _nearest_published(names: tuple[str, ...]) -> tuple[Layout, set[str], list[str]]:
    """Return the nearest of the operator's layouts, with the names that the row has and lacks of it."""
    squashed = set(map(squash, names))
    fits = [
        (
            layout,
            squashed & set(layout.known),
            [one.header for name, one in layout.known.items() if not one.optional and name not in squashed],
        )
        for layout in LAYOUTS.values()
        if layout.name not in OWN_LAYOUTS
    ]
    return max(fits, key=lambda fit: (len(fit[1]), -len(fit[2])))


def _as_published(layout: Layout, row: TopRow) -> Shape:
    squashed = list(map(squash, row.cells))
    for name, column in layout.known.items():
        if squashed.count(name) > 1 and column.read is not prose:
            raise Fault("The header has this column twice.", row.line, column.header)
    found = dict(
        sorted((squashed.index(name), one) for name, one in layout.known.items() if name in squashed)
    )
    unused = frozenset(at for at, name in enumerate(row.cells) if name.upper() in layout.unused)
    return Shape(
        layout, row.line, row.cells, tuple(found.values()), (tuple(found),), unused=unused, stamp="end"
    )


def _tops(rows: tuple[TopRow, ...]) -> list[Top]:
    """List every place where the headings could be, from the top down: one row first, then two."""
    tops = []
    for at, row in enumerate(rows):
        if row.line <= limits.TITLE_LINES + 1 and len(row.cells) <= WIDEST:
            tops.append(Top(rows, at))
            if at and rows[at - 1].line == row.line - 1 and len(rows[at - 1].cells) <= WIDEST:
                tops.append(Top(rows, at, 2))
    return tops


def _could_be_headings(top: Top) -> bool:
    """Check that the upper of two rows is no title, and that the lower is no row of data."""
    if top.depth == 2:
        upper = top.heading_rows[0]
        is_title = len(set(upper) - {""}) == 1 and bool(upper[0])
        if is_title or any(cell.endswith(":") for cell in upper):
            return False
        keys = [pair for pair in top.pairs if _names_a_key(pair[0])]
        if keys and keys[0][1] not in ("", keys[0][0]) and not _names_a_key(" ".join(keys[0])):
            return _names_a_key(keys[0][1])
    return any(meaning.field not in ("", ASIDE, *QUANTITIES) for meaning in top.meanings)


def _names_a_key(heading: str) -> bool:
    return meaning_of(heading).field in (*CODES, *TIME_PARTS)


def _recognised(guess: Guess) -> Recognition:
    found = columns.matches(guess)
    if unclear := columns.why_unclear(guess, found):
        is_table = len(guess.fields) > 1 or guess.answer is not None
        return Recognition(
            fault=(Fault if is_table else NoTable)(f"{unclear} {ASK}", guess.top.line), guess=guess
        )
    match = columns.chosen(found, guess.hints)
    try:
        shape = shapes.build(guess, match)
    except Fault as fault:
        return Recognition(fault=fault, guess=guess)
    either = columns.could_be_either(found) and "mq_mwh" in match.fields
    return Recognition(replace(shape, is_either=either), guess=guess)


def _likeliest(tops: list[Top]) -> Top:
    """Find the likely headings of an unknown table: the first full row that is mostly words."""

    def filled(top: Top) -> int:
        return len({cell for cell in top.rows[top.at].cells if cell and not numbers.readings(cell)})

    single = [top for top in tops if top.depth == 1]
    most = max(map(filled, single))
    return next(top for top in single if filled(top) >= 0.7 * most)


def recognise_among(tops: list[Top], hints: Hints) -> Recognition:
    """Take the first place that fits a layout for the header. Failing that, blame the nearest."""
    answered = [top for top in tops if hints.answers and top.signature in hints.answers]
    if answered:
        top = min(answered, key=lambda top: (bool(hints.answers[top.signature].said), -top.depth))
        return _recognised(guess_columns(top, hints))
    nearest: Recognition | None = None
    nearest_rank = (0, 0)
    for top in filter(_could_be_headings, tops):
        guess = guess_columns(replace(top, at=top.at + 1, depth=2) if top.continues_below() else top, hints)
        found = _recognised(guess)
        if found.shape and len(guess.fields) > 1:
            return found
        rank = len(guess.fields), int(found.shape is not None)
        if rank > nearest_rank:
            nearest, nearest_rank = found, rank
    if nearest and (nearest.shape or nearest_rank[0] > 1):
        return nearest
    none = f"No header of a known layout is in the first {limits.TITLE_LINES} lines."
    if not tops or max(len(top.rows[top.at].cells) for top in tops) < 2:
        return Recognition(fault=NoTable(none))
    return Recognition(fault=NoTable(f"{none} {ASK}"), guess=guess_columns(_likeliest(tops), hints))
