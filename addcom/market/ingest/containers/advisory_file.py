"""The advisories' file is not quite CSV: a message has bare commas and quotes, and may run over lines."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from addcom.market.ingest import limits
from addcom.market.ingest.containers import text
from addcom.market.ingest.notes import Fault, Notes

COLUMNS = ["RUN_TIME", "ADV_ID", "ADV_SDATE", "ADV_TRAN_TYPE", "ADV_TEXT_MESSAGE"]
HEADER = re.compile(r"\W*" + r"""["' ]*([,;\t|])["' ]*""".join(COLUMNS) + r"\W*", re.IGNORECASE)
HEAD_BYTES = 4096
END = re.compile(r"\W*EOF\W*")
STARTS_WITH_TIME = re.compile(r"""["' ]*(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|\d{5}(\.\d+)?["' ]*[,;\t|])""")
MESSAGE_NUMBER = re.compile(r"""["' ]*[A-Z]\d{6}["' ]*""")


def requoted(path: Path, target: Path) -> Path:
    """An advisory file as plain CSV at `target`, with the same line numbers. Any other file as it is."""
    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    encoding = text.apparent_encoding(head)
    headers = filter(None, map(HEADER.fullmatch, head.decode(encoding, "replace").splitlines()))
    header = next(headers, None)
    if header is None:
        return path
    with target.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_ALL, lineterminator="\n")
        written = 0
        for number, cells in _rows(path, encoding, delimiter=header[1]):
            stream.write("\n" * (number - written - 1))
            writer.writerow(cells)
            written = number
    return target


def _rows(path: Path, encoding: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The header, then each message's first line and its five cells."""
    start, row, past_header = 0, "", False
    for number, line in text.lines(path, encoding, Notes()):
        line = line.strip(text.PADDING)
        if HEADER.fullmatch(line):  # It comes again where several days' files were joined.
            if not past_header:
                yield number, COLUMNS
            past_header = True
        elif not past_header or END.fullmatch(line) or not line.strip(delimiter):
            continue
        elif row and not _begins_row(line, delimiter):
            row = f"{row} {line}"[: limits.LINE_CHARACTERS]
        else:
            if row:
                yield start, _cells(row, delimiter, start)
            start, row = number, line
    if row:
        yield start, _cells(row, delimiter, start)


def _begins_row(line: str, delimiter: str) -> bool:
    cells = line.split(delimiter)
    if len(cells) > 1 and MESSAGE_NUMBER.fullmatch(cells[1]):
        return True
    return len(cells) >= len(COLUMNS) and STARTS_WITH_TIME.match(line) is not None


def _cells(row: str, delimiter: str, number: int) -> list[str]:
    *leading, message = row.split(delimiter, len(COLUMNS) - 1)
    if len(leading) < len(COLUMNS) - 1:
        raise Fault("The row has no message. If the file was cut short, download it again.", number)
    message = message.rstrip(delimiter + " ")
    # A spreadsheet cuts the message at its commas, and saves the pieces as cells, some of them quoted.
    quoted_piece = re.search(rf'(^|{re.escape(delimiter)})".*"($|{re.escape(delimiter)})', message)
    if quoted_piece or delimiter != ",":
        message = ",".join(next(csv.reader([message], delimiter=delimiter), [])).rstrip(",")
    message = message.replace("\0", " ").strip()[: limits.TEXT_CHARACTERS]
    return [*(cell.strip("\"' ") for cell in leading), message or "(no text)"]
