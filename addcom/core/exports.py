"""Tables as CSV and XLSX. Text stays text: no cell becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from typing import Any

from addcom.core.errors import Refusal
from addcom.core.manila import stamp

Rows = Iterable[Sequence[Any]]
SHEET_ROWS = 1_048_576
PLAIN_NUMBER = re.compile(r"-\d+(\.\d+)?")


def csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    text = str(value)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if risky and not PLAIN_NUMBER.fullmatch(text) else text


def csv_lines(header: Sequence[str], rows: Rows) -> Iterator[str]:
    for row in chain([header], rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(csv_cell, row))  # Quotes a cell with either CR or LF in it.
        yield line.getvalue()[:-2] + "\n"


def as_csv(header: Sequence[str], rows: Rows) -> bytes:
    """With a byte-order mark, which Excel needs to read UTF-8."""
    return "".join(csv_lines(header, rows)).encode("utf-8-sig")


def new_workbook(target: io.BytesIO) -> Any:
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    return xlsxwriter.Workbook(target, options)


def add_sheet(workbook: Any, title: str, header: Sequence[str], rows: Rows) -> None:
    sheet = workbook.add_worksheet(title[:31])
    day_format = workbook.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    decimals = [workbook.add_format({"num_format": f"#,##0.{'0' * n}".rstrip(".")}) for n in range(10)]
    sheet.set_column(0, len(header) - 1, 20)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, [str(name) for name in header], workbook.add_format({"bold": True}))
    for number, row in enumerate(rows, start=1):
        if number == SHEET_ROWS:
            raise Refusal(f"A sheet holds at most {SHEET_ROWS:,} rows. Take this as CSV, or ask for less.")
        for column, value in enumerate(row):
            if isinstance(value, datetime):
                sheet.write_string(number, column, stamp(value))
            elif isinstance(value, date):
                sheet.write_datetime(number, column, value, day_format)
            elif isinstance(value, Decimal):
                places = min(9, max(0, -int(value.as_tuple().exponent)))
                sheet.write_number(number, column, value, decimals[places])
            elif isinstance(value, int | float) and not isinstance(value, bool):
                sheet.write_number(number, column, value)
            elif value is not None:
                sheet.write_string(number, column, str(value))


def as_xlsx(header: Sequence[str], rows: Rows, title: str = "Addcom") -> bytes:
    target = io.BytesIO()
    with new_workbook(target) as workbook:
        add_sheet(workbook, title, header, rows)
    return target.getvalue()


WRITERS = {"csv": as_csv, "xlsx": as_xlsx}
