"""Documents shown in a claim's page. Each preview starts a process."""

import fcntl
import io
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pypdf
import pypdfium2
import pytest
import xlsxwriter
from PIL import Image

from addcom.claims.services.previews import pages, renderer
from addcom.core import files
from addcom.core.errors import Unavailable

pytestmark = [pytest.mark.slow, pytest.mark.django_db]


@pytest.fixture(autouse=True)
def nothing_drawn_yet(settings, tmp_path):
    settings.RUN = tmp_path


def stored(content):
    return files.write("documents", content).record()


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def blank_pdf(count=1, size=(595, 842)):
    document = pypdfium2.PdfDocument.new()
    for _ in range(count):
        document.new_page(*size)
    return saved(document.save)


def photo(image, kind, **options):
    return saved(lambda stream: image.save(stream, kind, **options))


def drawn(content, name, number=1):
    return Image.open(io.BytesIO(pages.picture_of(stored(content), name, number)))


def workbook(fill):
    def write(stream):
        with xlsxwriter.Workbook(stream) as book:
            fill(book)

    return saved(write)


def test_a_long_pdf_is_drawn_a_few_pages_at_a_time():
    file = stored(blank_pdf(4))
    first = pages.pages_of(file, "report.pdf")
    rest = pages.pages_of(file, "report.pdf", first.following)
    assert [picture["number"] for picture in first.pictures] == [1, 2, 3]
    assert [picture["number"] for picture in rest.pictures] == [4]
    assert rest.following is None
    assert pages.picture_of(file, "report.pdf", 5) is None


def test_a_page_the_size_of_a_house_is_drawn_small():
    picture = drawn(blank_pdf(size=(14_400, 14_400)), "plan.pdf")
    assert picture.format == "JPEG"
    assert picture.width <= renderer.WIDTH + 1


def test_a_pdf_with_a_password_says_so():
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(blank_pdf()))
    writer.encrypt("made-up")
    assert pages.pages_of(stored(saved(writer.write)), "locked.pdf").problem == renderer.LOCKED


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cut.pdf", b"%PDF-1.4\n1 0 obj"),
        ("cut.png", photo(Image.effect_noise((200, 200), 50), "PNG")[:5000]),
        ("cut.xlsx", b"PK\x03\x04 and no more"),
    ],
    ids=["pdf", "png", "xlsx"],
)
def test_a_damaged_file_says_so(name, content):
    assert pages.pages_of(stored(content), name).problem == renderer.DAMAGED


def test_a_photo_taken_sideways_stands_upright_and_loses_its_tags():
    tags = Image.Exif()
    tags[0x0112] = 6
    picture = drawn(photo(Image.new("RGB", (300, 100)), "JPEG", exif=tags), "receipt.jpg")
    assert picture.size == (100, 300)
    assert not picture.getexif()


def test_what_is_transparent_is_white():
    picture = drawn(photo(Image.new("RGBA", (20, 20), (0, 0, 0, 0)), "PNG"), "scan.png")
    assert picture.getpixel((10, 10)) == (255, 255, 255)


def test_a_scan_in_sixteen_bits_keeps_its_grey():
    picture = drawn(photo(Image.new("I;16", (20, 20), 32_768), "PNG"), "scan.png")
    assert picture.getpixel((10, 10)) == (128, 128, 128)


def test_each_page_of_a_scan_is_shown():
    second = Image.new("1", (40, 60))
    scan = photo(Image.new("1", (20, 30)), "TIFF", save_all=True, append_images=[second])
    assert drawn(scan, "scan.tif", 2).size == (40, 60)


def test_a_small_file_of_very_many_pixels_is_not_opened():
    content = photo(Image.new("1", (12_000, 12_000)), "PNG")
    assert pages.pages_of(stored(content), "huge.png").problem == renderer.TOO_LARGE


def test_a_workbook_shows_values_and_points_out_a_hidden_sheet():
    def fill(book):
        sheet = book.add_worksheet("Fuel")
        sheet.write_row("B2", ["Diesel", 0.1 + 0.2, 1_250_000])
        book.add_worksheet("Workings").hide()

    shown, hidden = pages.pages_of(stored(workbook(fill)), "fuel.xlsx").sheets
    assert shown["rows"] == [["", "", "", ""], ["", "Diesel", "0.3", "1250000"]]
    assert hidden["hidden"]


def test_a_workbook_of_billions_of_empty_cells_is_not_opened():
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)

    content = workbook(fill)
    assert zipfile.is_zipfile(io.BytesIO(content))
    assert pages.pages_of(stored(content), "sparse.xlsx").problem == renderer.TOO_LARGE


@pytest.mark.parametrize(
    "content",
    [
        'Peña,"1,5"\r\n'.encode("utf-8-sig"),
        "Peña;1,5\r\n".encode("cp1252"),
        "Peña\t1,5\r\n".encode("utf-16"),
    ],
    ids=["utf-8", "semicolons", "unicode-text"],
)
def test_a_table_is_read_however_it_was_saved(content):
    [sheet] = pages.pages_of(stored(content), "list.csv").sheets
    assert sheet["rows"] == [["Peña", "1,5"]]


def test_a_long_table_counts_the_rows_left_out():
    [sheet] = pages.pages_of(stored(b"a,b\n" * 1000), "list.csv").sheets
    assert len(sheet["rows"]) == renderer.MAX_ROWS
    assert sheet["row_count"] == 1000


def test_a_kind_that_cannot_be_drawn_is_named():
    assert pages.pages_of(stored(b"made up"), "photo.heic").problem == "A HEIC file cannot be shown here."


def test_a_reader_waits_its_turn_but_what_is_drawn_is_served(settings, monkeypatch):
    monkeypatch.setattr(pages, "TURN_SECONDS", 0.01)
    seen = stored(b"a,b\n")
    pages.pages_of(seen, "seen.csv")
    with ExitStack() as locks:
        for number in range(pages.AT_ONCE):
            lock = locks.enter_context(Path(settings.RUN, "previews", f"turn-{number}.lock").open("a"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        assert pages.pages_of(seen, "seen.csv").total == 1
        with pytest.raises(pages.NoTurn):
            pages.pages_of(stored(b"c,d\n"), "new.csv")


def test_a_drawing_that_ran_out_of_time_is_tried_again(monkeypatch):
    file = stored(blank_pdf())
    with monkeypatch.context() as hurried:
        hurried.setattr(pages, "WALL_SECONDS", 0.001)
        with pytest.raises(Unavailable, match="too long"):
            pages.pages_of(file, "report.pdf")
    assert pages.pages_of(file, "report.pdf").total == 1
