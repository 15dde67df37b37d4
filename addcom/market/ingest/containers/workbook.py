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
# The reader gives a blank for an error such as #DIV/0!, and for a formula that was never calculated.
ERROR = re.compile(rb"""(<c [^<>]{0,200}?\bt=["'])e(["'])""")
UNCALCULATED = re.compile(
    rb"""<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>"""
)


def as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if THREE_DECIMALS.fullmatch(text) else text  # 1.234 could pass for thousands.
    if isinstance(value, datetime):  # A sheet keeps times as fractions of a day, a hair off the second.
        return str((value + timedelta(milliseconds=500)).replace(microsecond=0))
    return str(value)


def with_gaps_as_text(source: Path, folder: Path) -> Path:
    """The workbook with such cells turned to text, so that they are refused by name."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(source) as archive:
        sheets = {name for name in archive.namelist() if name.startswith("xl/worksheets/")}
        if any(re.search(rb"""t=["']e["']|<f\b""", archive.read(name)) for name in sheets):
            with zipfile.ZipFile(folder / "marked", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as marked:
                for name in archive.namelist():
                    content = archive.read(name)
                    if name in sheets:
                        content = ERROR.sub(rb"\1str\2", content)
                        content = UNCALCULATED.sub(
                            rb'<c \1 t="str"><v>#UNCALCULATED FORMULA</v></c>', content
                        )
                    marked.writestr(name, content)
            return folder / "marked"
    return source


def main(source: Path, folder: Path) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_MB << 20, MEMORY_MB << 20))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with with_gaps_as_text(source, folder).open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    for number, about in enumerate(book.sheets_metadata):
        with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as target:
            if about.visible != SheetVisibleEnum.Visible:
                target.write("This sheet is hidden.")
            elif (sheet := book.get_sheet_by_index(number)).start is not None:
                csv.writer(target).writerows(map(as_text, row) for row in sheet.iter_rows())
    json.dump(book.sheet_names, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
