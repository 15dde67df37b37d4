"""What a document's pages hold, and the limits of reading them."""

from dataclasses import dataclass, field
from typing import NamedTuple

MAX_PAGES = 200
MAX_SCANNED_PAGES = 60
MAX_WORDS = 6000  # On one page.
MAX_ROWS, MAX_COLUMNS, MAX_CELL = 300, 40, 200
CELL_WIDTH, CELL_HEIGHT = 100, 10  # A sheet's cells are laid out as words on a grid of this size.

TOO_LARGE = "It is too large or too intricate to read."
DAMAGED = "It is damaged, or is not what its name says."
LOCKED = "It needs a password."


class Word(NamedTuple):
    """Its place is in pixels of the page's picture."""

    text: str
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    rows: list[list[str]]
    row_count: int
    column_count: int

    @property
    def columns_shown(self) -> int:
        return min(self.column_count, MAX_COLUMNS)

    @property
    def words(self) -> list[Word]:
        """List its cells as words. A hidden sheet shows nothing."""
        return [
            Word(
                " ".join(text.split()),
                x * CELL_WIDTH,
                y * CELL_HEIGHT,
                x * CELL_WIDTH + 80,
                y * CELL_HEIGHT + 8,
            )
            for y, row in enumerate([] if self.hidden else self.rows)
            for x, text in enumerate(row)
            if text.strip()
        ]


@dataclass(frozen=True)
class Page:
    """A picture of this size, or a sheet."""

    number: int
    words: list[Word]
    width: int = 0
    height: int = 0
    scanned: bool = False  # Its words come from OCR.
    sheet: Sheet | None = None
    blank_from: int = 0  # Under this height there is only white paper.


@dataclass
class Contents:
    pages: list[Page] = field(default_factory=list)
    page_count: int = 0
    problem: str = ""  # Why some or all of it could not be read.
