"""Handles the operator's files as they are published: whole, final, and not always quite CSV."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from addcom.market.ingest.shapes import Shape
from addcom.market.sheets import limits
from addcom.market.sheets.faults import Fault
from addcom.market.sheets.text import PADDING, Sheet

FILE_NAME = re.compile(r"(?i)(^|/)(DIR|(mot|mru)_mo_processed|valid_so_report)_[^/]*$")
LIST_ROW = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d,C(LUZ|VIS|MIN),\d\d[A-Z]")
QUOTED_CELL = re.compile(r'(?:^|(?<=,))"(?!(?:[^"]|"")*"(?:,|$))(.*?)"(?=,|$)')  # With bare quotes inside.
COLUMNS = ["RUN_TIME", "ADV_ID", "ADV_SDATE", "ADV_TRAN_TYPE", "ADV_TEXT_MESSAGE"]
HEADER = re.compile(r"\W*" + r"""["' ]*([,;\t|])["' ]*""".join(COLUMNS) + r"\W*", re.IGNORECASE)
END = re.compile(r"\W*EOF\W*")
STARTS_WITH_TIME = re.compile(r"""["' ]*(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|\d{5}(\.\d+)?["' ]*[,;\t|])""")
MESSAGE_NUMBER = re.compile(r"""["' ]*[A-Z]\d{6}["' ]*""")


def is_as_published(name: str, sheet: Sheet, shape: Shape) -> bool:
    """Tell a file that is as it was downloaded from one in the same layout that a person made or saved.

    The published header ends with a comma. A list's or a report's does not, so its name or its rows tell.
    """
    layout = shape.layout
    names = {*(one.header for one in layout.columns), *layout.unused}
    if layout.example or sheet.is_in_workbook or sheet.delimiter != "," or set(shape.names) - {""} != names:
        return False
    if layout.name not in ("dispatch", "instructions"):
        return not shape.names[-1]
    has_its_rows = any(LIST_ROW.match(",".join(row.cells)) for row in sheet.top[1:2])
    return sum([bool(FILE_NAME.search(name)), b"\r\n" in sheet.tail(), has_its_rows]) >= 2


def refuse_unfit(name: str, sheet: Sheet, shape: Shape) -> None:
    """Refuse raw prices, and a published file that lacks its last line."""
    if shape.layout.name == "prices" and "DIPCER" in name.upper():
        raise Fault("A file named DIPCER has raw prices, which are not final. Load the DIPCEF file.")
    has_end = re.search(rb"[\r\n]\W*EOF\b", sheet.tail().replace(b"\0", b""))
    if is_as_published(name, sheet, shape) and not has_end:
        raise Fault("It lacks the operator's last line, EOF, so it was cut short. Download it again.")


def requoted(sheet: Sheet, shape: Shape, target: Path) -> Sheet:
    """Write a file of free text as plain CSV, with the same line numbers. Leave any other as it is.

    An advisory has bare commas and quotes, and may run over lines. An instruction has bare quotes.
    """
    if shape.layout.name == "instructions" and sheet.delimiter == "," and not sheet.is_in_workbook:
        with target.open("w", encoding="utf-8") as stream:
            for line in sheet.lines():
                stream.write(QUOTED_CELL.sub(lambda cell: '"{}"'.format(cell[1].replace('"', '""')), line))
    elif [name.upper() for name in shape.names if name] == COLUMNS:
        with target.open("w", encoding="utf-8", newline="") as stream:
            writer, written = csv.writer(stream, quoting=csv.QUOTE_ALL, lineterminator="\n"), 0
            for number, cells in _advisories(sheet):
                stream.write("\n" * (number - written - 1))
                writer.writerow(cells)
                written = number
    else:
        return sheet
    return replace(sheet, path=target)


def _advisories(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    """Yield the header, then each message's first line and its five cells."""
    delimiter = sheet.delimiter
    start, row, past_header = 0, "", False
    for number, line in enumerate(sheet.lines(), start=1):
        line = line.strip(PADDING)
        if HEADER.fullmatch(line):  # It comes again where several days' files were joined.
            if not past_header and not row:
                yield number, COLUMNS
            past_header = True
        elif END.fullmatch(line):
            past_header = False
        elif not line.strip(delimiter) or not (past_header or _begins_row(line, delimiter)):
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
    message = message.strip()[: limits.TEXT_CHARACTERS]
    return [*(cell.strip("\"' ") for cell in leading), message or "(no text)"]
