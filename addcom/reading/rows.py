"""A page's words in rows, as text that a pattern can search and that knows where each letter stands."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from addcom.reading.pages import Word

DASHES = str.maketrans("‐‑‒–—−", "------")
ZERO_FOR_O = re.compile(r"^([A-Za-z]+)0([A-Za-z]+\W*)$")  # As OCR can write “INV0ICE”.


class Mark(NamedTuple):
    """A place on a page."""

    page: int
    left: int
    top: int
    right: int
    bottom: int

    def distance(self, other: "Mark") -> int:
        """Measure the gap across the page. It is below 0 where one stands over the other."""
        return max(self.left, other.left) - min(self.right, other.right)


class Cell(NamedTuple):
    text: str
    start: int
    mark: Mark


class Row:
    """In `text` a space parts words, and a tab parts cells."""

    def __init__(self, words: list[Word], page: int) -> None:
        self.words, self.page, self.text = sorted(words, key=lambda word: word.left), page, ""
        self.top, self.bottom = min(word.top for word in words), max(word.bottom for word in words)
        self._spans: list[tuple[int, int, Word]] = []
        for word in self.words:
            if self._spans:
                gap = word.left - self._spans[-1][2].right
                self.text += "\t" if gap > 0.8 * (word.bottom - word.top) else " "
            start = len(self.text)
            self.text += ZERO_FOR_O.sub(r"\1O\2", unicodedata.normalize("NFKC", word.text).translate(DASHES))
            self._spans.append((start, len(self.text), word))
        self.cells = [
            Cell(own[0], own.start(), self.mark(*own.span())) for own in re.finditer(r"[^\t]+", self.text)
        ]

    def mark(self, start: int, end: int) -> Mark:
        """Give the place of the words that hold this part of the text."""
        words = [word for first, last, word in self._spans if first < end and start < last] or self.words
        top, bottom = min(word.top for word in words), max(word.bottom for word in words)
        return Mark(self.page, words[0].left, top, words[-1].right, bottom)

    def cell_at(self, mark: Mark) -> Cell | None:
        """Find the cell that stands over or under a place in another row."""
        cell = min(self.cells, key=lambda own: own.mark.distance(mark))
        return cell if cell.mark.distance(mark) < 0 else None


def _middle(word: Word) -> float:
    return (word.top + word.bottom) / 2


def _level(words: Iterable[Word]) -> Iterator[list[Word]]:
    row: list[Word] = []
    for word in sorted(words, key=_middle):
        if row:
            typical = row[len(row) // 2]
            if _middle(word) - _middle(typical) > 0.55 * min(
                word.bottom - word.top, typical.bottom - typical.top
            ):
                yield row
                row = []
        row.append(word)
    yield from [row] if row else []


def rows_of(words: Iterable[Word], page: int) -> list[Row]:
    """Gather words into rows, from the top. A word printed twice, to look bold, counts once."""
    once = {(word.text, word.left // 4, word.top // 4): word for word in words if word.text != "|"}
    return [Row(row, page) for row in _level(once.values())]


def text_of(words: Iterable[Word]) -> str:
    return "\n".join(row.text for row in rows_of(words, 0))
