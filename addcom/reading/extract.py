"""Draws a document's pages and finds their words: `python -m addcom.reading.extract FILE KIND FOLDER`.

It runs under limits on memory and processor time, because a small file can ask for any amount of either.
It writes `N.jpg` for each picture, and prints a line of JSON for each thing that it learns.
"""

import csv
import errno
import io
import json
import math
import re
import resource
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import pypdfium2 as pdfium
from PIL import Image, ImageChops, ImageOps

from addcom.reading import pages
from addcom.reading.pages import Page, Sheet, Word
from addcom.reading.rows import rows_of

MEMORY_MB, OCR_MEMORY_MB = 800, 4000
SECONDS_A_PAGE, OCR_SECONDS_A_PAGE = 10, 90
WIDTH, HEIGHT = 1400, 2800
MAX_PIXELS = 120_000_000
PHOTO_FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "GIF"]
FAINTEST = 40  # Of 255 levels of grey, the least that a reader would notice.
SMALLEST = 7  # The height in pixels of the smallest type that can be read.
FEW_WORDS = 30  # A page that is mostly a picture, with fewer words than this, is a scan with a stamp.

# A picture, with its words unless they must be found by OCR; or a sheet.
Drawn = tuple[Image.Image, list[Word] | None] | Sheet


def say(**facts: object) -> None:
    print(json.dumps(facts), flush=True)


def allow(megabytes: int, seconds: int) -> None:
    """Limit the memory, and the processor time from now."""
    cpu = math.ceil(time.process_time()) + seconds
    for limit, most in [(resource.RLIMIT_AS, megabytes << 20), (resource.RLIMIT_CPU, cpu)]:
        with suppress(ValueError):  # macOS cannot limit memory, and a host may have a lower limit.
            resource.setrlimit(limit, (most, resource.getrlimit(limit)[1]))


def numbered(page_count: int) -> range:
    say(page_count=page_count)
    if page_count > pages.MAX_PAGES:
        say(problem=f"Only its first {pages.MAX_PAGES} pages were read. Split it.")
    return range(min(page_count, pages.MAX_PAGES))


def has_ink(picture: Image.Image) -> bool:
    darkest, lightest = picture.convert("L").getextrema()
    return lightest - darkest > FAINTEST  # type: ignore[operator]


def turn_upright(page: pdfium.PdfPage) -> None:
    text = page.get_textpage()
    angles = (pdfium.raw.FPDFText_GetCharAngle(text, index) for index in range(min(text.count_chars(), 2000)))
    if turns := Counter(round(math.degrees(angle) / 90) for angle in angles):
        page.set_rotation(-turns.most_common(1)[0][0] % 4 * 90)


def words_in(page: pdfium.PdfPage, bitmap: pdfium.PdfBitmap) -> Iterator[Word]:
    text, places = page.get_textpage(), bitmap.get_posconv(page)
    codes = (pdfium.raw.FPDFText_GetUnicode(text, index) for index in range(text.count_chars()))
    characters = "".join("-" if code == 2 else chr(code) for code in codes)  # 2 is a hyphen that ends a line.
    word = None
    for index, character in enumerate(characters):
        if character.isspace() or not character.isprintable():
            yield from [word] if word else []
            word = None
            continue
        box = text.get_charbox(index, loose=True)
        (x0, y0), (x1, y1) = places.to_bitmap(*box[:2]), places.to_bitmap(*box[2:])
        new = Word(character, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
        height = new.bottom - new.top
        if (
            word
            and word.left <= new.left < word.right + height / 3
            and abs(new.bottom - word.bottom) < height / 2
        ):
            word = word._replace(text=word.text + character, right=max(word.right, new.right))
        else:
            yield from [word] if word else []
            word = new
    yield from [word] if word else []


def overprinted(words: list[Word]) -> bool:
    """Say whether one figure lies on another, so that only the picture can tell which shows."""
    figures = [word for word in words if re.search(r"\d", word.text)]
    return any(
        one.text != other.text and other.left < (one.left + one.right) / 2
        for row in rows_of(figures, 0)
        for one, other in pairwise(row.words)
    )


def draw_pdf_page(page: pdfium.PdfPage) -> Drawn:
    """Keep only the words that can be seen: those whose place looks different without them."""
    turn_upright(page)
    width, height = page.get_size()
    scale = min(WIDTH / min(width, height), HEIGHT / max(width, height))
    bitmap = page.render(scale=scale)
    picture = bitmap.to_pil().convert("RGB")
    words = list(islice(words_in(page, bitmap), pages.MAX_WORDS))
    pictured = 0.0
    for part in page.get_objects():
        if part.type == pdfium.raw.FPDF_PAGEOBJ_TEXT:
            pdfium.raw.FPDFPageObj_SetIsActive(part, False)
        elif part.type == pdfium.raw.FPDF_PAGEOBJ_IMAGE:
            pictured += math.prod(part.get_px_size())
    lettering = ImageChops.difference(picture, page.render(scale=scale).to_pil().convert("RGB"))
    words = [own for own in words if own.bottom - own.top >= SMALLEST and has_ink(lettering.crop(own[1:]))]
    is_scan = (not words and has_ink(picture)) or (len(words) < FEW_WORDS and pictured > 200_000)
    return picture, None if is_scan or overprinted(words) else words


def draw_pdf(source: Path) -> Iterator[Drawn]:
    document = pdfium.PdfDocument(source)
    document.init_forms()
    for index in numbered(len(document)):
        page = document[index]
        pdfium.raw.FPDFPage_Flatten(page, pdfium.raw.FLAT_NORMALDISPLAY)  # What was filled in becomes text.
        page.close()
        page = document[index]
        yield draw_pdf_page(page)
        page.close()


def on_white(frame: Image.Image) -> Image.Image:
    """Draw a photo as a viewer does: upright, in 8 bits, and with white behind what is transparent."""
    upright = ImageOps.exif_transpose(frame)
    if upright.mode.startswith("I;16"):
        upright = upright.convert("I").point(lambda level: level / 256)
    if upright.mode not in ("RGB", "RGBA") or "transparency" in upright.info:
        upright = upright.convert("RGBA" if upright.has_transparency_data else "RGB")
    upright.thumbnail((WIDTH, HEIGHT) if upright.width <= upright.height else (HEIGHT, WIDTH))
    paper = Image.new("RGB", upright.size, "white")
    paper.paste(upright, mask=upright if upright.mode == "RGBA" else None)
    return paper


def draw_photo(source: Path) -> Iterator[Drawn]:
    Image.MAX_IMAGE_PIXELS = None  # Each frame is measured below.
    with Image.open(source, formats=PHOTO_FORMATS) as photo:
        for index in numbered(getattr(photo, "n_frames", 1) if photo.format == "TIFF" else 1):
            photo.seek(index)
            photo.draft("RGB", (WIDTH, WIDTH))
            if photo.width * photo.height > MAX_PIXELS:
                raise MemoryError
            picture = on_white(photo)
            yield picture, None if has_ink(picture) else []


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # A spreadsheet shows no more digits than these.
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    text = str(value).replace("\0", "")
    return text if len(text) <= pages.MAX_CELL else text[: pages.MAX_CELL] + "…"


def first_cells(rows: Iterable[Sequence[object]]) -> list[list[str]]:
    return [[cell_text(value) for value in row[: pages.MAX_COLUMNS]] for row in islice(rows, pages.MAX_ROWS)]


def read_workbook(source: Path) -> Iterator[Drawn]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with source.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    for index in numbered(len(book.sheet_names)):
        about, cells = book.sheets_metadata[index], book.get_sheet_by_index(index)
        rows = [] if cells.end is None else cells.to_python(skip_empty_area=False, nrows=pages.MAX_ROWS)
        last_row, last_column = cells.end or (-1, -1)
        hidden = about.visible != SheetVisibleEnum.Visible
        yield Sheet(cell_text(about.name), hidden, first_cells(rows), last_row + 1, last_column + 1)


def read_csv(source: Path) -> Iterator[Drawn]:
    from charset_normalizer import from_path

    text = str(from_path(source, cp_isolation=["utf_8", "utf_16", "cp1252"]).best() or "")
    first_lines = text[:20_000].splitlines()
    # A comma loses a tie, since it is also written inside numbers.
    delimiter = max("\t;|,", key=lambda mark: sum(mark in line for line in first_lines))
    csv.field_size_limit(len(text) + 1)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    rows = list(islice(lines, pages.MAX_ROWS))
    say(page_count=1)
    yield Sheet(
        "", False, first_cells(rows), len(rows) + sum(1 for _ in lines), max(map(len, rows), default=0)
    )


READERS = {"pdf": draw_pdf, "photo": draw_photo, "workbook": read_workbook, "csv": read_csv}


def extract(source: Path, kind: str, folder: Path) -> None:
    scans = 0
    for number, drawn in enumerate(READERS[kind](source), 1):
        if isinstance(drawn, Sheet):
            if drawn.row_count > pages.MAX_ROWS or drawn.column_count > pages.MAX_COLUMNS:
                say(
                    problem=f"Only {pages.MAX_ROWS} rows and {pages.MAX_COLUMNS} columns of a sheet are read."
                )
            page = Page(number, drawn.words, sheet=drawn)
        else:
            picture, words = drawn
            scans += words is None
            if words is None and scans > pages.MAX_SCANNED_PAGES:
                say(problem=f"Only its first {pages.MAX_SCANNED_PAGES} scanned pages were read. Split it.")
            elif words is None:
                allow(OCR_MEMORY_MB, OCR_SECONDS_A_PAGE)
                from addcom.reading import ocr  # Imported late: it is large, and most files have their text.

                picture, words = ocr.read(picture)
            picture.info.clear()  # Only the pixels reach a browser.
            picture.save(folder / f"{number}.jpg", quality=80)
            *_, bottom = ImageOps.invert(picture).getbbox() or (0,)
            page = Page(number, words or [], *picture.size, scanned=drawn[1] is None, blank_from=bottom)
        say(page=asdict(page))
        allow(OCR_MEMORY_MB if scans else MEMORY_MB, SECONDS_A_PAGE)


def problem_of(error: Any) -> str:
    if isinstance(error, MemoryError) or "limit exceeded" in str(error):
        return pages.TOO_LARGE
    return pages.LOCKED if "password" in str(error).lower() else pages.DAMAGED


def main(source: str, kind: str, folder: str) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    allow(MEMORY_MB, SECONDS_A_PAGE)
    try:
        extract(Path(source), kind, Path(folder))
    except ImportError:
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        say(problem=problem_of(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
