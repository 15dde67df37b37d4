"""Telling a file's kind from its header, wherever that stands."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

from addcom.market.ingest import limits
from addcom.market.ingest.columns import kinds, shapes
from addcom.market.ingest.columns.guessing import Guess, Hints, guess_columns
from addcom.market.ingest.columns.names import ASIDE, CODES, OWN_LAYOUTS, QUANTITIES, TIME_PARTS, meaning_of
from addcom.market.ingest.columns.shapes import Shape
from addcom.market.ingest.columns.top import SAMPLE_ROWS, WIDEST, Top, rows_of
from addcom.market.ingest.containers import text
from addcom.market.ingest.layouts import LAYOUTS, Column, Layout
from addcom.market.ingest.notes import Fault, NoTable, Notes, shown, some
from addcom.market.ingest.values import numbers
from addcom.market.ingest.values.cells import prose, squash

DELIMITERS = ",;\t|"
ASK = "You can say what each column is on the upload page."


@dataclass(frozen=True)
class Header:
    layout: Layout
    encoding: str
    delimiter: str
    line: int  # Its last, if it has two rows.
    names: tuple[str, ...]
    given_shape: Shape | None = None  # None if the columns have the layout's own names.

    @cached_property
    def shape(self) -> Shape:
        if self.given_shape:
            return self.given_shape
        first = {squash(name): at for at, name in reversed(list(enumerate(self.names)))}
        columns = dict(
            sorted((first[name], column) for name, column in self.layout.known.items() if name in first)
        )
        unused = set(map(squash, self.layout.unused))
        asides = frozenset(at for at, name in enumerate(self.names) if squash(name) in unused)
        return Shape(tuple(columns.values()), (tuple(columns),), heading_rows=(self.names,), asides=asides)

    @cached_property
    def columns(self) -> dict[int, Column]:
        """The columns that are read, by position. A wide sheet has one of them in many positions."""
        shape, width = self.shape, len(self.names)
        found = {at: column for pick in shape.picks for at, column in zip(pick, shape.columns, strict=True)}
        return {at: found[at] for at in sorted(found) if at < width}

    @cached_property
    def headings(self) -> dict[str, str]:
        """The table's columns that the file fills, and what it calls them."""
        found = {column.target: column.header for column in self.shape.columns}
        if "quantity" in found:
            found |= {column.target: column.header for column in self.layout.columns if column.blank}
        return {"slot": "time", **found} if "date" in found else found

    @cached_property
    def width(self) -> int:
        """Up to the last column with a name. A value beyond it means that a row has slipped."""
        return max(at for at, name in enumerate(self.names) if name or at in self.columns) + 1

    @cached_property
    def unread(self) -> list[int]:
        """The columns that may hold something of which Addcom knows nothing."""
        unused = set(map(squash, self.layout.unused))
        return [
            at for at in range(self.width) if at not in self.columns and squash(self.names[at]) not in unused
        ]

    @property
    def has_own_names(self) -> bool:
        """Whether it is the layout as its template has it, so that there is nothing to ask."""
        return not self.unread and all(squash(name) in self.layout.known for name in self.names if name)

    def warnings(self) -> list[str]:
        known, shape = self.layout.known, self.shape
        absent = {name for name, column in known.items() if column.target not in self.headings}
        extra, found = [], list(shape.remarks)
        for at in self.unread:
            if self.names[at] and at not in shape.asides:
                like = get_close_matches(squash(self.names[at]), absent, 1, 0.65)
                extra.append(shown(self.names[at]) + (f" (is it {known[like[0]].header}?)" if like else ""))
        renamed = [
            f"{shown(column.header)} as {own.header}"
            for column in shape.columns
            for own in self.layout.columns
            if own.target == column.target and own.header != column.header
        ]
        if renamed:
            found.append(f"These columns were read by their meaning: {some(renamed)}")
        if extra:
            found.append(f"These columns are not part of the layout, and were not read: {some(extra)}")
        if self.layout.name == "generation" and set(known) - absent <= set(LAYOUTS["forecasts"].known):
            found.append("These columns fit Forecasts too. To load them as forecasts, state their interval")
        return found


@dataclass(frozen=True)
class Fit:
    """How a row of names fits one of the operator's layouts, whose names must be exact."""

    layout: Layout
    present: frozenset[str]
    lacking: tuple[str, ...]

    @property
    def rank(self) -> tuple[int, int]:
        return len(self.present), -len(self.lacking)

    @property
    def is_related(self) -> bool:
        """Most of its names are there, and one of them is no name that a clerk's sheet might have too."""
        telling = [name for name in self.present if not meaning_of(name).field]
        return bool(telling) and len(self.present) > len(self.lacking)


@dataclass(frozen=True)
class Recognition:
    """What a sheet was taken for: it has a `header` or a `fault`. The operator's files have no `guess`."""

    header: Header | None = None
    fault: Fault | None = None
    guess: Guess | None = None


@lru_cache(maxsize=64)
def _published(names: tuple[str, ...]) -> Fit:
    """The nearest of the operator's layouts."""
    squashed = set(map(squash, names))
    fits = [
        Fit(
            layout,
            frozenset(squashed & set(layout.known)),
            tuple(
                one.header for name, one in layout.known.items() if not one.optional and name not in squashed
            ),
        )
        for layout in LAYOUTS.values()
        if layout.name not in OWN_LAYOUTS
    ]
    return max(fits, key=lambda fit: fit.rank)


@lru_cache(maxsize=64)
def _as_published(encoding: str, delimiter: str, line: int, names: tuple[str, ...]) -> Header:
    fit, squashed = _published(names), list(map(squash, names))
    for name in sorted(fit.present):
        if squashed.count(name) > 1 and fit.layout.known[name].read is not prose:
            raise Fault("The header has this column twice.", line, fit.layout.known[name].header)
    return Header(fit.layout, encoding, delimiter, line, names)


def _first_lines(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    try:
        yield from islice(text.lines(path, encoding, Notes()), limits.TITLE_LINES + 1)
    except Fault as fault:
        raise NoTable(fault.cause, fault.line) from None


def encoding_of(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(4096)
    encoding = text.apparent_encoding(head)
    if not head:
        raise NoTable("The file is empty.")
    if "\0" in head.decode(encoding, errors="ignore")[:20] or head.startswith(b"%PDF"):
        raise NoTable("This is not a table. Addcom reads CSV and other delimited text, workbooks and zips.")
    return encoding


def candidates(path: Path, encoding: str) -> Iterator[tuple[int, dict[str, tuple[str, ...]]]]:
    """Each line that could be the header: its number, and its cells under each delimiter that it has."""
    for number, line in _first_lines(path, encoding):
        ways = {}
        for delimiter in [mark for mark in DELIMITERS if mark in line] or ",":
            with suppress(Fault):
                cells = text.split(line.removesuffix("\n"), delimiter) or []
                ways[delimiter] = tuple(cell.strip(text.PADDING) for cell in cells)
        yield number, ways


def _tops(path: Path, encoding: str) -> list[Top]:
    """Every place where the headings could be, from the top down: one row first, then two."""
    lines = []
    try:
        for _, line in islice(text.lines(path, encoding, Notes()), limits.TITLE_LINES + SAMPLE_ROWS):
            lines.append(line)
    except Fault as fault:  # Past the first line, it is for the reader to name.
        if not lines:
            raise NoTable(fault.cause, fault.line) from None
    tops = []
    for delimiter in [mark for mark in DELIMITERS if any(mark in line for line in lines)] or ",":
        rows = tuple(rows_of(lines, delimiter))
        for at, row in enumerate(rows):
            if row.line <= limits.TITLE_LINES + 1 and len(row.cells) <= WIDEST:
                tops.append(Top(rows, at, 1, delimiter))
                if at and rows[at - 1].line == row.line - 1 and len(rows[at - 1].cells) <= WIDEST:
                    tops.append(Top(rows, at, 2, delimiter))
    return sorted(tops, key=lambda top: (top.line, top.depth, -len(top.rows[top.at].cells)))


def _with_second_row(top: Top) -> Top:
    return replace(top, at=top.at + 1, depth=2) if top.continues_below() else top


def _could_be_headings(top: Top) -> bool:
    """The upper of two rows is no title, and the lower is no row of data."""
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


def _recognised(guess: Guess, hints: Hints, encoding: str) -> Recognition:
    top, found = guess.top, kinds.matches(guess)
    unclear = kinds.why_unclear(guess, found)
    if unclear:
        is_table = len(guess.fields) > 1 or guess.answer is not None
        return Recognition(fault=(Fault if is_table else NoTable)(f"{unclear} {ASK}", top.line), guess=guess)
    match = kinds.chosen(found, hints)
    try:
        shape = shapes.build(guess, match, hints, kinds.could_be_either(found) and "mq_mwh" in match.fields)
    except Fault as fault:
        return Recognition(fault=fault, guess=guess)
    if guess.answer and guess.answer.said:
        shape = replace(shape, remarks=(f"The columns were read as {guess.answer.said}", *shape.remarks))
    return Recognition(
        Header(match.layout, encoding, top.delimiter, top.line, top.headings, shape), guess=guess
    )


def _likeliest(tops: list[Top]) -> Top:
    """Where the headings of an unknown table are likely to be: the first full row that is mostly words."""

    def filled(top: Top) -> int:
        return len({cell for cell in top.rows[top.at].cells if cell and not numbers.readings(cell)})

    single = [top for top in tops if top.depth == 1]
    most = max(map(filled, single))
    return next(top for top in single if filled(top) >= 0.7 * most)


def recognise_among(tops: list[Top], hints: Hints, encoding: str = "utf-8") -> Recognition:
    """The header is the first place that fits a layout; failing that, the nearest is blamed."""
    answered = [top for top in tops if hints.answers and top.signature in hints.answers]
    if answered:
        top = min(answered, key=lambda top: (bool(hints.answers[top.signature].said), -top.depth))
        return _recognised(guess_columns(top, hints), hints, encoding)
    nearest: Recognition | None = None
    nearest_rank = (0, 0)
    for top in filter(_could_be_headings, tops):
        guess = guess_columns(_with_second_row(top), hints)
        found = _recognised(guess, hints, encoding)
        if found.header and len(guess.fields) > 1:
            return found
        rank = len(guess.fields), int(found.header is not None)
        if rank > nearest_rank:
            nearest, nearest_rank = found, rank
    if nearest and (nearest.header or nearest_rank[0] > 1):
        return nearest
    none = f"No header of a known layout is in the first {limits.TITLE_LINES} lines."
    if not tops or max(len(top.rows[top.at].cells) for top in tops) < 2:
        return Recognition(fault=NoTable(none))
    return Recognition(fault=NoTable(f"{none} {ASK}"), guess=guess_columns(_likeliest(tops), hints))


def recognise(path: Path, hints: Hints) -> Recognition:
    """The operator's files are told by their exact names, and others by what their columns mean."""
    try:
        encoding = encoding_of(path)
        damaged: Fault | None = None
        with suppress(NoTable):
            for number, ways in candidates(path, encoding):
                for delimiter, names in ways.items():
                    fit = _published(names)
                    if not fit.lacking:
                        return Recognition(_as_published(encoding, delimiter, number, names))
                    if fit.is_related:
                        lacks = " and ".join(fit.lacking)
                        cause = f"The nearest layout is {fit.layout.label}, for which it lacks {lacks}."
                        damaged = damaged or Fault(f"This table is of no known kind. {cause}", number)
        found = recognise_among(_tops(path, encoding), hints, encoding)
    except Fault as fault:
        return Recognition(fault=fault)
    return Recognition(fault=damaged) if damaged and not found.header else found


def find(path: Path, *, interval_stated: bool = False) -> Header:
    found = recognise(path, Hints(minutes=5 if interval_stated else None))
    if found.header is None:
        raise found.fault or NoTable("This is not a table.")
    return found.header
