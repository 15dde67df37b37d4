"""Telling a file's kind from its header, wherever that stands."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

from addcom.market.ingest import limits
from addcom.market.ingest.containers import text
from addcom.market.ingest.layouts import LAYOUTS, Column, Layout
from addcom.market.ingest.notes import Fault, NoTable, Notes, shown, some
from addcom.market.ingest.values.cells import prose, squash

DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Header:
    layout: Layout
    encoding: str
    delimiter: str
    line: int
    names: tuple[str, ...]

    @cached_property
    def columns(self) -> dict[int, Column]:
        """The layout's columns that the file has, by position."""
        known = self.layout.known
        first = {squash(name): at for at, name in reversed(list(enumerate(self.names)))}
        return dict(sorted((first[name], column) for name, column in known.items() if name in first))

    @cached_property
    def width(self) -> int:
        """Up to the last column with a name. A value beyond it means that a row has slipped."""
        return max(at for at, name in enumerate(self.names) if name) + 1

    def warnings(self) -> list[str]:
        known = self.layout.known
        unused, read = set(map(squash, self.layout.unused)), self.columns
        absent = set(known) - set(map(squash, self.names))
        extra, found = [], []
        for at, name in enumerate(self.names):
            if name and at not in read and squash(name) not in unused:
                like = get_close_matches(squash(name), absent, 1, 0.65)
                extra.append(shown(name) + (f" (is it {known[like[0]].header}?)" if like else ""))
        if extra:
            found.append(f"These columns are not part of the layout, and were not read: {some(extra)}")
        if self.layout.name == "generation" and set(known) - absent <= set(LAYOUTS["forecasts"].known):
            found.append("These columns fit Forecasts too. To load them as forecasts, state their interval")
        return found


@dataclass(frozen=True)
class Fit:
    layout: Layout
    present: frozenset[str]
    lacking: tuple[str, ...]

    @property
    def rank(self) -> tuple[int, int]:
        return len(self.present), -len(self.lacking)


def _fit(layout: Layout, names: set[str]) -> Fit:
    known = layout.known
    present = frozenset(names & set(known))
    lacking = [column.header for name, column in known.items() if not column.optional and name not in names]
    if layout.any_of and not names & set(map(squash, layout.any_of)):
        lacking.append(f"one of {', '.join(layout.any_of)}")
    if layout.name == "units":  # It needs only `unit`, so it must not take in any table that has one.
        if "intervalend" in names:
            present = frozenset()
        elif present == {"unit"} != names:
            lacking.append(f"one of {', '.join(column.header for column in layout.columns[1:])}")
    return Fit(layout, present, tuple(lacking))


@lru_cache(maxsize=64)
def _fits(names: tuple[str, ...]) -> list[Fit]:
    """How each layout fits a row of names, the best first."""
    squashed = set(map(squash, names)) - {""}
    return sorted((_fit(layout, squashed) for layout in LAYOUTS.values()), key=lambda f: f.rank, reverse=True)


@lru_cache(maxsize=64)
def _choose(names: tuple[str, ...], line: int, interval_stated: bool) -> Layout:
    best, *others = _fits(names)
    if best.lacking:
        cause = (
            f"This table is of no known kind. The nearest layout is {best.layout.label},"
            f" for which it lacks {' and '.join(best.lacking)}."
        )
        raise Fault(cause, line) if len(best.present) > 1 else NoTable(cause, line)
    for rival in others:
        if rival.rank == best.rank and rival.present != best.present:
            raise Fault(
                f"The header is ambiguous: it fits both {best.layout.label} and {rival.layout.label}."
                " Put each in a file of its own.",
                line,
            )
        if rival.rank == best.rank and rival.layout.name == "forecasts" and interval_stated:
            best = rival  # Only il_mw or dt_mw, which Generation has too.
    squashed = list(map(squash, names))
    for name in sorted(best.present):
        if squashed.count(name) > 1 and best.layout.known[name].read is not prose:
            raise Fault("The header has this column twice.", line, best.layout.known[name].header)
    return best.layout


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


def find(path: Path, *, interval_stated: bool = False) -> Header:
    """The header is the first line that fits a layout; failing that, the nearest is blamed."""
    encoding = encoding_of(path)
    best: tuple[tuple[int, int], int, str, tuple[str, ...]] = ((0, 0), 0, "", ())
    for number, ways in candidates(path, encoding):
        for delimiter, names in ways.items():
            if (rank := _fits(names)[0].rank)[0] and rank > best[0]:
                best = rank, number, delimiter, names
        if best[0][0] > 1 and best[0][1] == 0:
            break
    _, number, delimiter, names = best
    if not number:
        raise NoTable(f"No header of a known layout is in the first {limits.TITLE_LINES} lines.")
    return Header(_choose(names, number, interval_stated), encoding, delimiter, number, names)
