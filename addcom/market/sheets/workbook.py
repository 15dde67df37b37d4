"""Writes each sheet of a workbook as CSV, a line to a row: `python workbook.py WORKBOOK FOLDER`.

It runs as a process of its own, under a memory limit, because a few bytes of a workbook can ask for
billions of cells. It prints as JSON what a CSV file cannot hold, and imports nothing from Addcom.
"""

import csv
import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

MEMORY_MB = 800
THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")
SHOWN_AS = "\x1f"  # Parts a number from the code that its format makes of it.
UNCALCULATED = "#UNCALCULATED FORMULA"


@dataclass
class Grid:
    """A sheet's cells as text. Rows count from 1, and columns from 0."""

    title: str
    is_visible: bool = True
    counts_from_1904: bool = False
    rows: dict[int, list[str]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # Top, bottom, left and right.

    def put(self, row: int, column: int, text: str, is_struck: bool = False) -> None:
        if text:
            cells = self.rows.setdefault(row, [])
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
            if is_struck:
                self.struck.append((row, column))

    def unmerge(self) -> None:
        """Give a merged cell's value to all its rows and columns, unless it was merged only to look wider."""
        used = {column for cells in self.rows.values() for column, text in enumerate(cells) if text}
        headed = set()  # The spans of columns that have a merged heading.
        for top, bottom, left, right in sorted(self.merged):
            text = "".join(self.rows.get(top, [])[left : left + 1])
            is_number = re.fullmatch(r"-?[\d.]+", text) is not None
            wide = [left] if is_number and (left, right) in headed else range(left, right + 1)
            for row in filter(self.rows.__contains__, range(top, bottom + 1)):
                for column in used.intersection(wide):
                    self.put(row, column, text)
            if not is_number:
                headed.add((left, right))

    def write(self, path: Path) -> dict[str, Any]:
        """Write the cells from the first column that has any, and return the sheet's marks."""
        if self.merged:
            self.unmerge()
        left = min((next(at for at, text in enumerate(row) if text) for row in self.rows.values()), default=0)
        width = max(map(len, self.rows.values()), default=0)
        with path.open("w", encoding="utf-8", newline="") as target:
            writer = csv.writer(target)
            for number in range(1, max(self.rows, default=0) + 1) if self.is_visible else []:
                cells = self.rows.get(number, [])
                writer.writerow(cells[left:] + [""] * (min(width, 2000) - len(cells) if cells else 0))
            target.write("" if self.is_visible else "This sheet is hidden.")
        return {
            "title": self.title,
            "counts_from_1904": self.counts_from_1904,
            "has_merged_cells": bool(self.merged),
            "hidden_rows": sorted(self.hidden_rows & self.rows.keys()),
            "hidden_columns": sorted(
                column - left for column in self.hidden_columns if left <= column < width
            ),
            "struck_cells": [(row, column - left) for row, column in self.struck],
        }


def as_text(value: object, number_format: str = "") -> str:
    if value is None or isinstance(value, str):
        return " ".join((value or "").splitlines())
    if isinstance(value, int | float) and not isinstance(value, bool):
        text = repr(value).removesuffix(".0")
        if text.isdigit() and (parts := _code_format(number_format)):
            return _both(text, _as_code(text, parts))
        return text + "0" if THREE_DECIMALS.fullmatch(text) else text  # 1.234 could pass for thousands.
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # A sheet keeps times as fractions of a day, a hair off the second.
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        if value.year < 1905 and value.time() == time.min:
            return "24:00:00"  # It is kept as the first day of the spreadsheet's calendar.
    return str(value)


@cache
def _code_format(number_format: str) -> list[str]:
    """Split a format that makes a code, such as 00000 or "C-"000. Any other format has no parts."""
    parts = re.findall(r'"[^"]*"|\\.|.', number_format.split(";")[0], re.S)
    if "0" not in parts or any(len(part) == 1 and part not in "0-/ " for part in parts):
        return []
    has_prefix = any(map(str.isalpha, "".join(parts[: parts.index("0")])))
    return parts if has_prefix or parts.count("0") > 1 else []


def _as_code(digits: str, parts: list[str]) -> str:
    digits = digits.zfill(parts.count("0"))
    spare = len(digits) - parts.count("0") + 1
    places = iter([digits[:spare], *digits[spare:]])
    return "".join(next(places) if part == "0" else part.strip('"').removeprefix("\\") for part in parts)


def _both(digits: str, shown: str) -> str:
    return shown if shown.isdigit() else f"{digits}{SHOWN_AS}{shown}"


def read_xlsx(source: Path) -> Iterator[Grid]:
    sys.modules.update(dict.fromkeys(["numpy", "PIL"]))  # type: ignore[arg-type]  # They only cost memory.
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    with zipfile.ZipFile(source) as archive:
        calculation = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    # A script that writes formulas saves 0 for each, and asks the spreadsheet to calculate them on opening.
    awaits_calculation = calculation is not None and calculation.get("fullCalcOnLoad") in ("1", "true")

    class Parser(WorkSheetParser):
        """openpyxl's own streaming parser. Its read-only sheets do not pass on hidden rows and formulas."""

        def parse_cell(self, element: ElementTree.Element) -> dict[str, Any]:
            cell: dict[str, Any] = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None:
                is_unsaved = cell["value"] is None and cell["data_type"] != "str"
                if is_unsaved or (awaits_calculation and element.findtext("{*}v") == "0"):
                    cell["value"] = UNCALCULATED
            return cell

    book = openpyxl.load_workbook(
        source.open("rb"), read_only=True, data_only=True, keep_links=False, rich_text=True
    )

    @cache
    def style(number: int) -> tuple[str, bool]:
        cell = ReadOnlyCell(book.worksheets[0], 1, 1, None, style_id=number)
        return cell.number_format, bool(cell.font.strike)

    for sheet in book.worksheets:
        grid = Grid(sheet.title, sheet.sheet_state == "visible", book.epoch.year == 1904)
        formats = book._date_formats, book._timedelta_formats
        parser = Parser(
            sheet._get_source(), sheet._shared_strings, True, book.epoch, *formats, rich_text=True
        )
        for number, cells in parser.parse() if grid.is_visible else []:
            if _is_hidden(parser.row_dimensions.pop(str(number), {}), "ht"):
                grid.hidden_rows.add(number)
            for cell in cells:
                number_format, is_struck = style(cell["style_id"] or 0)
                if isinstance(cell["value"], list):  # Text in several fonts.
                    is_struck |= any(part.font.strike for part in cell["value"] if not isinstance(part, str))
                    cell["value"] = str(cell["value"])
                grid.put(number, cell["column"] - 1, as_text(cell["value"], number_format), is_struck)
        for about in parser.column_dimensions.values():
            if _is_hidden(about, "width"):
                grid.hidden_columns.update(range(int(about["min"]) - 1, int(about["max"])))
        for span in parser.merged_cells.mergeCell if parser.merged_cells else []:
            grid.merged.append((span.min_row, span.max_row, span.min_col - 1, span.max_col - 1))
        yield grid


def _is_hidden(about: dict[str, str], size: str) -> bool:
    return about.get("hidden") in ("1", "true") or not float(about.get(size, 1))


def read_xls(source: Path) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(source, formatting_info=True, ragged_rows=True, logfile=sys.stderr)
    for sheet in book.sheets():
        grid = Grid(sheet.name, not sheet.visibility, bool(book.datemode))
        grid.hidden_rows = {at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden or not row.height}
        grid.hidden_columns = {at for at, column in sheet.colinfo_map.items() if column.hidden}
        grid.merged = [(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                style, value = book.xf_list[cell.xf_index], cell.value
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code.get(value, "#ERROR!")
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    value = bool(value)
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    value = timedelta(value) if value <= 1 else xlrd.xldate_as_datetime(value, book.datemode)
                number_format = getattr(book.format_map.get(style.format_key), "format_str", "") or ""
                is_struck = bool(book.font_list[style.font_index].struck_out)
                grid.put(row + 1, column, as_text(value, number_format), is_struck)
        yield grid


def _about(element: ElementTree.Element) -> dict[str, str]:
    """Return an element's attributes, without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _ods_text(cell: ElementTree.Element) -> str:
    """Return an ODS cell's value. It keeps the text that it shows beside that."""
    about, shown = _about(cell), " ".join("".join(line.itertext()) for line in cell.findall("{*}p"))
    if "error" in cell.attrib.values():
        return shown or "#ERROR!"
    if "formula" in about and not shown and "value-type" not in about and '""' not in about["formula"]:
        return UNCALCULATED
    if "date-value" in about:
        return as_text(datetime.fromisoformat(about["date-value"]))
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", about.get("time-value", "")):
        return as_text(timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=float(clock[3])))
    if "value" not in about or shown.startswith(("#", "Err:")):
        return shown
    is_code = about["value"].isdigit() and re.fullmatch(r"0\d+|[A-Za-z][\w -]*\d|\d+([-/]\d+)+", shown)
    return _both(about["value"], shown) if is_code else as_text(float(about["value"]))


def read_ods(source: Path) -> Iterator[Grid]:
    styles: dict[str, dict[str, str]] = {}
    grid, row, columns, from_1904 = Grid(""), 1, list[dict[str, str]](), False
    with zipfile.ZipFile(source) as archive, archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            tag = element.tag.rpartition("}")[2]
            about = (
                _about(element) if tag in ("style", "null-date", "table", "table-row", "table-column") else {}
            )
            if tag == "style":
                styles[about["name"]] = {
                    name: value for part in element for name, value in _about(part).items()
                }
            elif tag == "null-date":
                from_1904 = about.get("date-value", "").startswith("1904")
            elif tag == "table-column":
                columns += [about] * int(about.get("number-columns-repeated", 1))
            elif tag == "table-row":
                times = int(about.get("number-rows-repeated", 1))
                for number in range(row, row + times) if any(map(_ods_text, element)) else []:
                    _put_ods_row(grid, number, element, columns, styles)
                row += times
                element.clear()
            elif tag == "table":
                grid.title, grid.counts_from_1904 = about["name"], from_1904
                grid.is_visible = styles.get(about.get("style-name", ""), {}).get("display") != "false"
                grid.hidden_columns = {at for at, column in enumerate(columns) if _is_collapsed(column)}
                yield grid
                grid, row, columns = Grid(""), 1, []


def _is_collapsed(about: dict[str, str]) -> bool:
    return about.get("visibility") in ("collapse", "filter")


def _put_ods_row(
    grid: Grid,
    number: int,
    row: ElementTree.Element,
    columns: list[dict[str, str]],
    styles: dict[str, dict[str, str]],
) -> None:
    if _is_collapsed(_about(row)):
        grid.hidden_rows.add(number)
    at = 0
    for cell in row:
        about, text = _about(cell), _ods_text(cell)
        height, width = (int(about.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            grid.merged.append((number, number + height - 1, at, at + width - 1))
        across = int(about.get("number-columns-repeated", 1))
        for column in range(at, at + across) if text else []:
            usual = columns[column].get("default-cell-style-name", "") if column < len(columns) else ""
            line = styles.get(about.get("style-name", usual), {}).get("text-line-through-style", "none")
            grid.put(number, column, text, line != "none")
        at += across


def main(source: Path, folder: Path) -> None:
    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_MB << 20, MEMORY_MB << 20))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    read = read_xls
    with source.open("rb") as stream:
        if stream.read(2) == b"PK":
            read = read_ods if "content.xml" in zipfile.ZipFile(stream).namelist() else read_xlsx
    json.dump([grid.write(folder / f"{number}.csv") for number, grid in enumerate(read(source))], sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
