"""Holds what reading a file has to say: faults refuse it, questions hold it, and notes go in its report."""

from collections import Counter
from typing import NamedTuple


class Fault(Exception):
    """Why a file cannot be read. The loader adds the file's name."""

    def __init__(self, cause: str, line: int | None = None, column: str = "") -> None:
        super().__init__(cause)
        self.cause, self.line, self.column = cause, line, column
        self.signature = ""  # Of the table's header, if saying what its columns are might help.

    def of(self, name: str) -> str:
        place = [name, f"line {self.line}" if self.line else "", self.column and f"column {self.column}"]
        return f"{', '.join(filter(None, place))}: {self.cause}"


class NoTable(Fault):
    """The file is not a table at all. In a folder or a zip it is passed over."""


class Option(NamedTuple):
    value: str
    label: str
    example: str = ""  # The first rows, read that way.


class Question(Fault):
    """The file can be read in several ways. `name` is the flag and the field that says which."""

    def __init__(self, cause: str, name: str, options: list[Option]) -> None:
        super().__init__(cause)
        self.name, self.options = name, options


def shown(text: str) -> str:
    """Quote a cell in a message."""
    printable = "".join(character if character.isprintable() else "�" for character in text[:60])
    return f"“{printable}…”" if len(text) > 60 else f"“{printable}”"


def some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class Notes:
    """Warnings, each said once, with how often and where it first arose."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._lines: dict[str, int | None] = {}

    def add(self, text: str, line: int | None = None) -> None:
        self._counts[text] += 1
        self._lines.setdefault(text, line)

    def sentences(self) -> list[str]:
        def place(text: str) -> str:
            line, count = self._lines[text], self._counts[text]
            if line is None:
                return ""
            return f" (line {line})" if count == 1 else f" ({count:,} times, first on line {line})"

        return [f"{text}{place(text)}." for text in self._counts]
