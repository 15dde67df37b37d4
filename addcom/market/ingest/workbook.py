"""Writes each sheet of a workbook as CSV: `python workbook.py WORKBOOK FOLDER`.

It runs as a process of its own, under a memory limit, because a few bytes of a workbook can ask for
billions of cells. It prints the sheets' names as JSON, and imports nothing from Addcom.
"""

import csv
import json
import re
import resource
import sys
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

MEMORY_MB = 800
THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")
ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\b[^<>]{0,200}?\bt=["']e["'][^<>]{0,200}>""")


def as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if THREE_DECIMALS.fullmatch(text) else text  # 1.234 could pass for thousands.
    if isinstance(value, datetime):  # A sheet keeps times as fractions of a day, a hair off the second.
        return str((value + timedelta(milliseconds=500)).replace(microsecond=0))
    return str(value)


def with_errors_as_text(source: Path, folder: Path) -> Path:
    """The reader gives a blank for #DIV/0! and its like. Marked as text, they are refused by name."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(source) as archive:
        sheets = {name for name in archive.namelist() if name.startswith("xl/worksheets/")}
        if any(re.search(rb"""t=["']e["']""", archive.read(name)) for name in sheets):
            with zipfile.ZipFile(folder / "marked", "w") as marked:
                for name in archive.namelist():
                    content = archive.read(name)
                    if name in sheets:
                        content = ERROR_CELL.sub(lambda c: re.sub(rb"""\bt=.e.""", b't="str"', c[0]), content)
                    marked.writestr(name, content)
            return folder / "marked"
    return source


def main(source: Path, folder: Path) -> None:
    from python_calamine import CalamineWorkbook

    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_MB << 20, MEMORY_MB << 20))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with with_errors_as_text(source, folder).open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    for number, name in enumerate(book.sheet_names):
        sheet = book.get_sheet_by_name(name)
        with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as target:
            if sheet.start is not None:
                csv.writer(target).writerows(map(as_text, row) for row in sheet.iter_rows())
    json.dump(book.sheet_names, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
