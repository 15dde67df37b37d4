"""From bytes to rows of cells.

The standard `csv` module cannot serve: the System Operator writes quotes inside quoted cells
without doubling them, and an unclosed quote must be refused, not swallow the rest of the file.
"""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import cast

from addcom.market.ingest import limits
from addcom.market.ingest.notes import Fault, Notes

BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
TOO_LONG = f"The line is longer than the limit of {limits.LINE_CHARACTERS:,} characters."
# Bytes that are not UTF-8 are first kept as surrogates, then read as Windows-1252 where it has them.
WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or "\0" for byte in range(0x80, 0x100)}

codecs.register_error("addcom.nul", lambda error: ("\0", cast(UnicodeDecodeError, error).end))


def apparent_encoding(head: bytes) -> str:
    """As the first bytes tell. UTF-8 stands for any encoding that agrees with ASCII."""
    for mark, encoding in BOMS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high in [("utf-16-le", head[1:40:2]), ("utf-16-be", head[0:40:2])]:
        if high.count(0) > len(high) / 2:
            return encoding
    return "utf-8"


def lines(path: Path, encoding: str, notes: Notes, lines_before: int = 0) -> Iterator[tuple[int, str]]:
    """Numbered lines, whatever ends them. Bytes that the encoding lacks become NUL."""
    errors = "surrogateescape" if encoding.startswith("utf-8") else "addcom.nul"
    with path.open(encoding=encoding, errors=errors) as stream:
        for number, line in enumerate(
            iter(lambda: stream.readline(limits.LINE_CHARACTERS + 2), ""), lines_before + 1
        ):
            if len(line) > limits.LINE_CHARACTERS and len(line.removesuffix("\n")) > limits.LINE_CHARACTERS:
                raise Fault(TOO_LONG, number)
            if not line.isascii() and (mended := line.translate(WINDOWS)) != line:
                notes.add("Text that is not UTF-8 was read as Windows-1252", number)
                line = mended
            yield number, line


def refuse_long_lines(path: Path, encoding: str, lines_before: int = 0) -> None:
    """At the speed of reading, so that a large file is not parsed only to be refused at its end."""
    number, carried = lines_before + 1, 0
    with path.open(encoding=encoding, errors="replace") as stream:
        while block := stream.read(limits.LINE_CHARACTERS):
            first, last = block.find("\n"), block.rfind("\n")
            if carried + (len(block) if first < 0 else first) > limits.LINE_CHARACTERS:
                raise Fault(TOO_LONG, number)
            number += block.count("\n")
            carried = carried + len(block) if last < 0 else len(block) - last - 1


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(
        rf"""(?:\ *+"(?P<quoted>(?:[^"]++|"")*+)"\ *+
              | \ *+"(?:[^"]++|"")*+(?P<open>\Z)
              | \ *+"(?P<stray>[^\n]*?)"\ *+
              | (?!\ *+")(?P<bare>[^{mark}]*+)
             )(?P<end>{mark}|\Z)""",
        re.VERBOSE,
    )


def split(text: str, delimiter: str) -> list[str] | None:
    """A row's cells, or None if the text ends inside a quoted cell."""
    if '"' not in text:
        return text.split(delimiter)
    cells, at = [], 0
    while found := _cell(delimiter).match(text, at):
        if found["open"] is not None:
            return None
        cells.append(
            found["quoted"].replace('""', '"') if found["quoted"] else found["stray"] or found["bare"] or ""
        )
        if not found["end"]:
            return cells
        at = found.end()
    raise Fault("A cell opens with a quote and does not end with one.")


def rows(
    path: Path, encoding: str, delimiter: str, after: int, notes: Notes, lines_before: int = 0
) -> Iterator[tuple[int, list[str], bool]]:
    """Each row past line `after`: its first line, its cells, and whether a line ending follows it."""
    pending, start = "", 0
    for number, line in lines(path, encoding, notes, lines_before):
        if number <= after:
            continue
        start = start if pending else number
        if "\0" in line:
            raise Fault("The line holds bytes that are not text. Save the file again as CSV UTF-8.", number)
        text = pending + line
        if len(text) > limits.LINE_CHARACTERS + 1 or number - start >= limits.ROW_LINES:
            raise Fault("A quote opens here and is not closed within the limit on a row's length.", start)
        try:
            cells = None if pending and '"' not in line else split(text.removesuffix("\n"), delimiter)
        except Fault as fault:
            raise Fault(fault.cause, start) from None
        pending = text if cells is None else ""
        if cells is not None:
            yield start, cells, text.endswith("\n")
    if pending:
        raise Fault("A quote opens here and is never closed.", start)
