"""Loading a clerk's sheet with every check on, beside one hour of a 120 MW unit."""

import io
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

from addcom.market.ingest import load_paths
from tests.support.paths import EXAMPLES

CASES = EXAMPLES / "sheets"
HOUR = [datetime(2026, 5, 25, 22) + timedelta(minutes=5 * step) for step in range(1, 13)]


def ingest(content, name="sheet.csv", **options):
    """The outcomes of one file, from its path, text or bytes."""
    if isinstance(content, Path):
        return load_paths([content], **options)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_paths([path], **options)


def loaded(content, **options):
    """The file's first import. It must load."""
    outcomes = ingest(content, **options)
    assert [outcome.message for outcome in outcomes if outcome.status != "loaded"] == [], outcomes[0].message
    return outcomes[0].record


def refusal(content, **options):
    (outcome,) = ingest(content, **options)
    assert outcome.status == "refused"
    return outcome.message


def hour_of(header, row, values):
    """A row for each value, from 22:05. `row` has the places {time} and {value}."""
    lines = [
        row.format(time=f"{time:%Y-%m-%d %H:%M}", value=value)
        for time, value in zip(HOUR, values, strict=False)
    ]
    return "\n".join([header, *lines, ""])


def workbook(finish=lambda book: None, **sheets):
    """Each sheet from its rows. `finish` can format the book before it is saved."""
    target = io.BytesIO()
    with xlsxwriter.Workbook(target, {"default_date_format": "m/d/yy h:mm"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        finish(book)
    return target.getvalue()
