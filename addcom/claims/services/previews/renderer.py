"""Draws some pages of a document: `python renderer.py FILE KIND FIRST COUNT FOLDER`.

It runs as a process of its own, under limits on memory and processor time, because a small file can
ask for any amount of either, and because pdfium is not safe among threads. It writes `N.jpg` for each
picture and prints a description as JSON. It imports nothing from Addcom.
"""

import codecs
import csv
import errno
import io
import json
import resource
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from PIL.Image import Image

MEMORY_MB = 800
CPU_SECONDS = 8
WIDTH, HEIGHT = 1400, 2800
MAX_PIXELS = 120_000_000
PHOTO_FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "GIF"]
MAX_ROWS, MAX_COLUMNS, MAX_CELL, MAX_TEXT = 300, 40, 200, 6000
TOO_LARGE = "It is too large or too intricate to show here."
DAMAGED = "It is damaged, or is not what its name says."
LOCKED = "It needs a password."


class Picture(TypedDict):
    number: int
    width: int
    height: int
    text: str


class Sheet(TypedDict):
    name: str
    hidden: bool
    rows: list[list[str]]
    row_count: int
    column_count: int
    columns_shown: int


class Drawn(TypedDict, total=False):
    total: int
    pictures: list[Picture]
    sheets: list[Sheet]
    problem: str


def save(image: "Image", number: int, folder: Path, text: str = "") -> Picture:
    """Only the pixels are written: nothing else of the upload reaches a browser."""
    image.info.clear()
    image.save(folder / f"{number}.jpg", quality=85)
    return Picture(number=number, width=image.width, height=image.height, text=text)


def draw_pdf(source: Path, wanted: range, folder: Path) -> Drawn:
    import pypdfium2 as pdfium

    try:
        document = pdfium.PdfDocument(source)
    except pdfium.PdfiumError as error:
        return Drawn(problem=LOCKED if error.err_code == pdfium.raw.FPDF_ERR_PASSWORD else DAMAGED)
    document.init_forms()  # Or a form that was filled in would look blank.
    pictures = []
    for number in range(wanted.start, min(wanted.stop, len(document) + 1)):
        page = document[number - 1]
        width, height = page.get_size()
        image = page.render(scale=min(WIDTH / width, HEIGHT / height)).to_pil().convert("RGB")
        text = page.get_textpage().get_text_bounded().strip()
        pictures.append(save(image, number, folder, shortened(text, MAX_TEXT)))
    return Drawn(total=len(document), pictures=pictures)


def on_white(frame: "Image") -> "Image":
    """As a viewer shows it: upright, in 8 bits, and with white behind what is transparent."""
    from PIL import Image, ImageOps

    upright = ImageOps.exif_transpose(frame)
    if upright.mode.startswith("I;16"):
        upright = upright.convert("I").point(lambda level: level / 256)
    if upright.mode not in ("RGB", "RGBA") or "transparency" in upright.info:
        upright = upright.convert("RGBA" if upright.has_transparency_data else "RGB")
    upright.thumbnail((WIDTH, HEIGHT))
    paper = Image.new("RGB", upright.size, "white")
    paper.paste(upright, mask=upright if upright.mode == "RGBA" else None)
    return paper


def draw_photo(source: Path, wanted: range, folder: Path) -> Drawn:
    from PIL import Image

    Image.MAX_IMAGE_PIXELS = None  # Each frame is measured below.
    pictures = []
    with Image.open(source, formats=PHOTO_FORMATS) as photo:
        total = getattr(photo, "n_frames", 1) if photo.format == "TIFF" else 1
        for number in range(wanted.start, min(wanted.stop, total + 1)):
            photo.seek(number - 1)
            photo.draft("RGB", (WIDTH, WIDTH))
            if photo.width * photo.height > MAX_PIXELS:
                return Drawn(problem=TOO_LARGE)
            pictures.append(save(on_white(photo), number, folder))
    return Drawn(total=total, pictures=pictures)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[:most] + "…"


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # A spreadsheet shows no more digits than these.
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return shortened(str(value), MAX_CELL)


def first_cells(rows: Iterable[Sequence[object]]) -> list[list[str]]:
    return [[cell_text(value) for value in row[:MAX_COLUMNS]] for row in islice(rows, MAX_ROWS)]


def read_workbook(source: Path, wanted: range, folder: Path) -> Drawn:
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    try:
        with source.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
    except PasswordError:
        return Drawn(problem=LOCKED)
    sheets = []
    for index, about in islice(enumerate(book.sheets_metadata), wanted.start - 1, wanted.stop - 1):
        cells = book.get_sheet_by_index(index)
        rows = [] if cells.end is None else cells.to_python(skip_empty_area=False, nrows=MAX_ROWS)
        last_row, last_column = cells.end or (-1, -1)
        sheets.append(
            Sheet(
                name=shortened(about.name, MAX_CELL),
                hidden=about.visible != SheetVisibleEnum.Visible,
                rows=first_cells(rows),
                row_count=last_row + 1,
                column_count=last_column + 1,
                columns_shown=min(last_column + 1, MAX_COLUMNS),
            )
        )
    return Drawn(total=len(book.sheet_names), sheets=sheets)


def decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def delimiter_of(text: str) -> str:
    """The mark that most lines have. A comma loses a tie, since it is also written inside numbers."""
    lines = text[:20_000].splitlines()
    found = max("\t;|,", key=lambda mark: sum(mark in line for line in lines))
    return found if found in text else ","


def read_csv(source: Path, wanted: range, folder: Path) -> Drawn:
    text = decoded(source.read_bytes()).replace("\0", "")
    csv.field_size_limit(len(text) + 1)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter_of(text))
    rows = list(islice(lines, MAX_ROWS))
    width = max(map(len, rows), default=0)
    sheet = Sheet(
        name="",
        hidden=False,
        rows=first_cells(rows),
        row_count=len(rows) + sum(1 for _ in lines),
        column_count=width,
        columns_shown=min(width, MAX_COLUMNS),
    )
    return Drawn(total=1, sheets=[sheet] if 1 in wanted else [])


READERS = {"pdf": draw_pdf, "photo": draw_photo, "workbook": read_workbook, "csv": read_csv}


def main(source: Path, kind: str, wanted: range, folder: Path) -> None:
    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_MB << 20, MEMORY_MB << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS + 1))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        drawn = READERS[kind](source, wanted, folder)
    except MemoryError:
        drawn = Drawn(problem=TOO_LARGE)
    except ImportError:
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        drawn = Drawn(problem=TOO_LARGE if "limit exceeded" in str(error) else DAMAGED)
    json.dump(drawn, sys.stdout)


if __name__ == "__main__":
    first, count = int(sys.argv[3]), int(sys.argv[4])
    main(Path(sys.argv[1]), sys.argv[2], range(first, first + count), Path(sys.argv[5]))
