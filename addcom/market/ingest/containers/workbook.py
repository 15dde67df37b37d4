"""Writes each sheet of a workbook as CSV, a line to a row: `python workbook.py WORKBOOK FOLDER`.

It runs as a process of its own, under a memory limit, because a few bytes of a workbook can ask for
billions of cells. It prints the sheets' names as JSON, and imports nothing from Addcom. What a CSV file
cannot hold, such as which rows are hidden, goes into `marks.json` in the folder.
"""

import csv
import json
import posixpath
import re
import resource
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

MEMORY_MB = 800
THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")
# The reader gives a blank for an error such as #DIV/0!, and for a formula that was never calculated.
ERROR = re.compile(rb"""(<c [^<>]{0,200}?\bt=["'])e(["'])""")
UNCALCULATED = re.compile(
    rb"""<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>"""
)
HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row\b(?=[^<>]*\b(?:hidden=["'](?:1|true)|ht=["']0)["'])[^<>]*\br=["'](\d+)"""
)
STYLED_NUMBER = (
    rb"""<c (r="\w+")(?![^<>]*\bt="[^n])[^<>]*\bs="(%s)"[^<>]*>"""
    rb"""(?:<f\b[^<>]*(?:/>|>[^<>]*</f>))?<v>(\d{1,15})</v></c>"""
)
SHOWN_AS, SHOWN_AS_IN_XML = "\x1f", "\ue01f"  # Parts a number from the code that its format makes of it.
LAST_ROW = 1_048_576

Cell = tuple[int, int]  # Its row and its column, from 0.


@dataclass
class Marks:
    """What a sheet shows that its values do not."""

    hidden: set[int] = field(default_factory=set)  # Rows, from 1.
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    shown: dict[Cell, str] = field(default_factory=dict)  # Errors, and codes.


def as_text(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.splitlines()).replace(SHOWN_AS_IN_XML, SHOWN_AS)
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if THREE_DECIMALS.fullmatch(text) else text  # 1.234 could pass for thousands.
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # A sheet keeps times as fractions of a day, a hair off the second.
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, date) and str(value).removesuffix(" 00:00:00") in ("1899-12-31", "1900-01-01"):
        return "24:00:00"  # The time 24:00 is kept as the first day of the spreadsheet's calendar.
    return str(value)


def as_code(number: int, number_format: str) -> str | None:
    """A whole number in a format such as 00000 or "C-"000. None if the format is not one for codes."""
    parts = re.findall(r'"[^"]*"|\\.|.', number_format.split(";")[0], re.S)
    literals = [part if part == "0" else part.strip('"').removeprefix("\\") for part in parts]
    zeros = parts.count("0")
    if not zeros or any(len(part) == 1 and part not in "0-/ " for part in parts):
        return None
    if zeros == 1 and not any(map(str.isalpha, "".join(literals[: parts.index("0")]))):
        return None
    digits = str(number).zfill(zeros)
    places = iter([digits[: len(digits) - zeros + 1], *digits[len(digits) - zeros + 1 :]])
    shown = "".join(
        next(places) if part == "0" else literal for part, literal in zip(parts, literals, strict=True)
    )
    return _both(number, shown)


def _both(number: int, shown: str) -> str:
    return shown if shown.isdigit() else f"{number}{SHOWN_AS_IN_XML}{shown}"


def _children(element: ElementTree.Element, name: str) -> list[ElementTree.Element]:
    return element.findall(f".//{{*}}{name}")


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _code_formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The styles of an XLSX file whose number format makes a code."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {one.get("numFmtId"): one.get("formatCode", "") for one in _children(styles, "numFmt")}
    used = [
        formats.get(style.get("numFmtId"), "") for group in _children(styles, "cellXfs") for style in group
    ]
    return {str(number).encode(): spelt for number, spelt in enumerate(used) if as_code(1, spelt)}


def with_gaps_as_text(source: Path, folder: Path) -> Path:
    """An XLSX file with errors as text, so that they are refused by name, and codes as shown."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(source) as archive:
        sheets = {name for name in archive.namelist() if name.startswith("xl/worksheets/")}
        formats = _code_formats(archive)

        def shown(cell: re.Match[bytes]) -> bytes:
            code = escape(as_code(int(cell[3]), formats[cell[2]]) or "")
            return b'<c %s t="str"><v>%s</v></c>' % (cell[1], code.encode())

        if formats or any(re.search(rb"""t=["']e["']|<f\b""", archive.read(name)) for name in sheets):
            with zipfile.ZipFile(folder / "marked", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as marked:
                for name in archive.namelist():
                    content = archive.read(name)
                    if name in sheets:
                        content = ERROR.sub(rb"\1str\2", content)
                        content = UNCALCULATED.sub(
                            rb'<c \1 t="str"><v>#UNCALCULATED FORMULA</v></c>', content
                        )
                    if name in sheets and formats:
                        content = re.sub(STYLED_NUMBER % b"|".join(formats), shown, content)
                    marked.writestr(name, content)
            return folder / "marked"
    return source


def _marks_of_xlsx(archive: zipfile.ZipFile) -> dict[str, Marks]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    marks = {}
    for sheet in map(
        _attributes, _children(ElementTree.fromstring(archive.read("xl/workbook.xml")), "sheet")
    ):
        content = archive.read(paths[sheet["id"]])
        may_hide = b"hidden=" in content or b'ht="0"' in content
        marks[sheet["name"]] = Marks(set(map(int, HIDDEN_ROW.findall(content))) if may_hide else set())
    return marks


def _marks_of_xls(source: Path) -> dict[str, Marks]:
    import xlrd

    marks = {}
    book = xlrd.open_workbook(
        source, formatting_info=True, on_demand=True, ragged_rows=True, logfile=sys.stderr
    )
    formats = [
        getattr(book.format_map.get(style.format_key), "format_str", "") or "" for style in book.xf_list
    ]
    for sheet in book.sheets():
        hidden = {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden or not about.height}
        marks[sheet.name] = found = Marks(hidden)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.shown[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.value >= 0 and cell.value.is_integer():
                    spelt = formats[cell.xf_index]
                    if "0" in spelt and (code := as_code(int(cell.value), spelt)):
                        found.shown[row, column] = code
    return marks


def _shown_in_ods(cell: ElementTree.Element) -> str:
    """An ODS cell keeps the text that it shows beside its value."""
    about, shown = (
        _attributes(cell),
        "".join(text for line in cell.findall("{*}p") for text in line.itertext()),
    )
    if "error" in cell.attrib.values() or ("formula" in about and shown.startswith(("#", "Err:"))):
        return shown or "#ERROR"
    value = about.get("value", "")
    if "formula" in about and not shown and "value-type" not in about and not about["formula"].count('""'):
        return "#UNCALCULATED FORMULA"
    is_code = (
        re.fullmatch(r"0\d+|[A-Za-z][\w -]*\d|\d+([-/]\d+)+", shown) and about.get("value-type") == "float"
    )
    return _both(int(value), shown) if is_code and value.isdigit() else ""


def _mark_ods_row(marks: Marks, element: ElementTree.Element, row: int, times: int) -> None:
    column = 0
    if _attributes(element).get("visibility") in ("collapse", "filter") and any(element.itertext()):
        marks.hidden.update(range(row + 1, row + times + 1))
    for cell in element:
        about = _attributes(cell)
        across = int(about.get("number-columns-repeated", 1))
        height, width = (int(about.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        shown = _shown_in_ods(cell)
        for down in range(row, row + times) if shown or height * width > 1 else []:
            if height * width > 1:
                marks.merged.append(((down, column), (down + height - 1, column + width - 1)))
            marks.shown.update({(down, at): shown for at in range(column, column + across) if shown})
        column += across


def _marks_of_ods(archive: zipfile.ZipFile) -> dict[str, Marks]:
    marks, sheet, row = {}, Marks(), 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag.endswith("}table-row"):
                times = min(int(_attributes(element).get("number-rows-repeated", 1)), LAST_ROW)
                _mark_ods_row(sheet, element, row, times)
                row += times
                element.clear()
            elif element.tag.endswith("}table"):
                marks[_attributes(element)["name"]], sheet, row = sheet, Marks(), 0
    return marks


def _marks(source: Path) -> dict[str, Marks] | None:
    """By the sheet's name. None if they cannot be read, as in XLSB, though the values may be."""
    try:
        if not zipfile.is_zipfile(source):
            return _marks_of_xls(source)
        with zipfile.ZipFile(source) as archive:
            return _marks_of_ods(archive) if "content.xml" in archive.namelist() else _marks_of_xlsx(archive)
    except MemoryError:
        raise
    except Exception:  # Each format's parser has errors of its own.
        return None


def _rows(sheet: Any, marks: Marks) -> Iterator[list[str]]:
    """From the first row and the first column, with errors and codes as they are shown."""
    shown: dict[int, dict[int, str]] = defaultdict(dict)
    for (number, column), text in marks.shown.items():
        shown[number][column] = as_text(text)
    for number, values in enumerate(sheet.iter_rows()):
        row = [""] * (sheet.end[1] + 1 - len(values)) + list(map(as_text, values))
        for column, text in shown.pop(number, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        yield row


def _unmerged(sheet: Any, marks: Marks) -> Iterator[list[str]]:
    """A merged cell holds for all its rows and columns, unless it was merged only to look wider."""
    used: set[int] = set()
    if any(first[1] != last[1] for first, last in marks.merged):
        used = {column for row in _rows(sheet, marks) for column, text in enumerate(row) if text}
    starting = defaultdict(list)
    for (top, left), (bottom, right) in marks.merged:
        starting[top].append((bottom, left, right))
    holding: list[tuple[int, list[int], str]] = []
    headed = set()  # The spans of columns that have a merged heading.
    for number, row in enumerate(_rows(sheet, marks)):
        for bottom, left, right in starting.pop(number, []):
            text = row[left] if left < len(row) else ""
            is_number = re.fullmatch(r"-?[\d.]+", text) is not None
            across = (
                [] if is_number and (left, right) in headed else range(left + 1, min(right + 1, len(row)))
            )
            holding.append((bottom, [left, *(column for column in across if column in used)], text))
            if not is_number:
                headed.add((left, right))
        holding = [held for held in holding if held[0] >= number and held[2]]
        for _, columns, text in holding:
            for column in columns:
                row[column] = text
        yield row


def main(source: Path, folder: Path) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_MB << 20, MEMORY_MB << 20))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    found = _marks(source)
    with with_gaps_as_text(source, folder).open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    told = []
    for number, about in enumerate(book.sheets_metadata):
        marks = (found or {}).get(about.name, Marks())
        with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as target:
            if about.visible != SheetVisibleEnum.Visible:
                target.write("This sheet is hidden.")
            elif (sheet := book.get_sheet_by_index(number)).start is not None:
                marks.merged += sheet.merged_cell_ranges or []
                rows = _unmerged(sheet, marks) if marks.merged else _rows(sheet, marks)
                csv.writer(target).writerows(row[sheet.start[1] :] for row in rows)
        told.append(
            {"hidden": sorted(marks.hidden), "merged": bool(marks.merged), "known": found is not None}
        )
    (folder / "marks.json").write_text(json.dumps(told))
    json.dump(book.sheet_names, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
