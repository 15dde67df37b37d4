"""Reading files of every kind, damaged and hostile ones too. Each starts a process."""

import io
from decimal import Decimal

import pypdf
import pypdfium2
import pytest
import xlsxwriter
from PIL import Image

from addcom.demo.documents import made_up_pdf
from addcom.reading import contained, extract, pages
from addcom.reading.matching import Claimed, match_invoice
from addcom.reading.papers import papers_in
from addcom.reading.parting import Kind
from addcom.reading.rows import text_of
from tests.claims.conftest import printing  # noqa: F401
from tests.costs import months
from tests.reading.typed import sales_invoice
from tests.support.costs import clerk_caller
from tests.support.people import web

pytestmark = pytest.mark.slow
CLAIMED = Claimed("SI-004512", Decimal(600_000), "PHP", Decimal(10_000), "L")


@pytest.fixture
def read(tmp_path):
    return lambda content, suffix: contained.read(content, suffix, tmp_path)


@pytest.fixture
def drawn(read, tmp_path):
    def picture(content, suffix, number=1):
        read(content, suffix)
        return Image.open(tmp_path / f"{number}.jpg")

    return picture


def proves(contents):
    return any(match_invoice(CLAIMED, paper).proves for paper in papers_in(contents.pages))


def invoice_pdf():
    return made_up_pdf("invoice", "", sales_invoice().splitlines()).read()


def redrawn(content, before="", after=""):
    """Wrap a page's drawing in more PDF operators."""
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(content))
    stream = pypdf.generic.StreamObject()
    drawing = writer.pages[0].get_contents().get_data()
    stream.set_data(f"q {before}\n".encode() + drawing + f"\nQ {after}".encode())
    writer.pages[0].replace_contents(stream)
    return saved(writer.write)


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


def workbook(fill):
    def write(stream):
        with xlsxwriter.Workbook(stream) as book:
            fill(book)

    return saved(write)


@pytest.mark.parametrize(
    "before", ["", "0 .7 -.7 0 595 0 cm", "-1 0 0 -1 595 842 cm"], ids=["upright", "sideways", "inverted"]
)
def test_a_pdfs_words_are_read_with_their_places(read, tmp_path, before):
    contents = read(redrawn(invoice_pdf(), before), ".pdf")
    [page] = contents.pages
    assert proves(contents) and not page.scanned
    [number] = [word for word in page.words if word.text == "SI-004512"]
    assert extract.has_ink(Image.open(tmp_path / "1.jpg").crop(number[1:]))


def test_words_that_cannot_be_seen_are_not_read(read):
    covered = read(redrawn(invoice_pdf(), after="1 g 0 0 595 560 re f"), ".pdf")
    assert "SI-004512" in text_of(covered.pages[0].words)
    assert "600,000.00" not in text_of(covered.pages[0].words)


def test_a_photo_is_read_however_it_is_turned(read):
    page = (
        pypdfium2.PdfDocument(invoice_pdf())[0].render(scale=1.6).to_pil().convert("L").crop((0, 0, 950, 800))
    )
    contents = read(
        photo(page.rotate(96, Image.Resampling.BICUBIC, expand=True, fillcolor=235), "JPEG"), ".jpg"
    )
    assert contents.pages[0].scanned
    assert proves(contents)


def test_an_invoice_in_a_workbook_is_read_unless_it_is_hidden(read):
    def fill(book, hidden=False):
        book.add_worksheet("Cover")
        sheet = book.add_worksheet()
        rows = [
            ["Invoice No.", "SI-004512"],
            ["Description", "Quantity (L)", "Unit price", "Amount"],
            ["Diesel", 10_000, 60, 600_000],
            ["", "", "VATable Sales", 672_000 / 1.12],
            ["", "", "VAT", 72_000],
            ["", "", "Total Amount Due", 672_000],
        ]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        if hidden:
            sheet.hide()

    assert proves(read(workbook(fill), ".xlsx"))
    assert not proves(read(workbook(lambda book: fill(book, hidden=True)), ".xlsx"))


def test_pages_past_the_limit_are_not_read_and_it_says_so(read):
    contents = read(blank_pdf(pages.MAX_PAGES + 1, size=(10, 600)), ".pdf")
    assert (len(contents.pages), contents.page_count) == (pages.MAX_PAGES, pages.MAX_PAGES + 1)
    assert "Only its first 200 pages" in contents.problem


def test_a_file_that_takes_too_long_says_so(read, monkeypatch):
    monkeypatch.setattr(contained, "WALL_SECONDS", 0.001)
    assert read(blank_pdf(), ".pdf").problem == pages.TOO_LARGE


def test_a_page_the_size_of_a_house_is_drawn_small(drawn):
    picture = drawn(blank_pdf(size=(14_400, 14_400)), ".pdf")
    assert picture.format == "JPEG"
    assert picture.width <= extract.WIDTH + 1


def test_a_pdf_with_a_password_says_so(read):
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(blank_pdf()))
    writer.encrypt("made-up")
    assert read(saved(writer.write), ".pdf").problem == pages.LOCKED


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cut.pdf", b"%PDF-1.4\n1 0 obj"),
        ("cut.png", photo(Image.effect_noise((200, 200), 50), "PNG")[:5000]),
        ("cut.xlsx", b"PK\x03\x04 and no more"),
    ],
    ids=["pdf", "png", "xlsx"],
)
def test_a_damaged_file_says_so(read, name, content):
    assert read(content, name[3:]).problem == pages.DAMAGED


def test_a_photo_taken_sideways_stands_upright_and_loses_its_tags(drawn):
    tags = Image.Exif()
    tags[0x0112] = 6
    picture = drawn(photo(Image.new("RGB", (300, 100)), "JPEG", exif=tags), ".jpg")
    assert picture.size == (100, 300)
    assert not picture.getexif()


def test_what_is_transparent_is_white(drawn):
    picture = drawn(photo(Image.new("RGBA", (20, 20), (0, 0, 0, 0)), "PNG"), ".png")
    assert picture.getpixel((10, 10)) == (255, 255, 255)


def test_a_scan_in_sixteen_bits_keeps_its_grey(drawn):
    picture = drawn(photo(Image.new("I;16", (20, 20), 32_768), "PNG"), ".png")
    assert picture.getpixel((10, 10)) == (128, 128, 128)


def test_each_page_of_a_scan_is_shown(drawn):
    second = Image.new("1", (40, 60))
    scan = photo(Image.new("1", (20, 30)), "TIFF", save_all=True, append_images=[second])
    assert drawn(scan, ".tif", 2).size == (40, 60)


def test_a_small_file_of_very_many_pixels_is_not_opened(read):
    content = photo(Image.new("1", (12_000, 12_000)), "PNG")
    assert read(content, ".png").problem == pages.TOO_LARGE


def test_a_workbook_shows_values_and_points_out_a_hidden_sheet(read):
    def fill(book):
        sheet = book.add_worksheet("Fuel")
        sheet.write_row("B2", ["Diesel", 0.1 + 0.2, 1_250_000])
        book.add_worksheet("Workings").hide()

    shown, hidden = (page.sheet for page in read(workbook(fill), ".xlsx").pages)
    assert shown.rows == [["", "", "", ""], ["", "Diesel", "0.3", "1250000"]]
    assert hidden.hidden


def test_a_workbook_of_billions_of_empty_cells_is_not_opened(read):
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)

    content = workbook(fill)
    assert read(content, ".xlsx").problem == pages.TOO_LARGE


@pytest.mark.parametrize(
    "content",
    [
        'Peña,"1,5"\r\n'.encode("utf-8-sig"),
        "Peña;1,5\r\n".encode("cp1252"),
        "Peña\t1,5\r\n".encode("utf-16"),
    ],
    ids=["utf-8", "semicolons", "unicode-text"],
)
def test_a_table_is_read_however_it_was_saved(read, content):
    [sheet] = (page.sheet for page in read(content, ".csv").pages)
    assert sheet.rows == [["Peña", "1,5"]]


def test_a_long_table_counts_the_rows_left_out(read):
    [sheet] = (page.sheet for page in read(b"a,b\n" * 1000, ".csv").pages)
    assert len(sheet.rows) == pages.MAX_ROWS
    assert sheet.row_count == 1000


def test_a_kind_that_cannot_be_drawn_is_named(read):
    assert read(b"made up", ".heic").problem.startswith("A HEIC file cannot be read.")


def test_addcoms_own_fuel_report_proves_nothing(read, db, travel, printing):  # noqa: F811
    travel("2026-06-01 09:00")
    months.load()
    purchases = [months.purchase(f"F-{number}") for number in range(100, 160)]
    saved = clerk_caller().call("post", "cost-statements", months.month(fuel={"purchases": purchases}))
    client, url = web(clerk_caller().user), f"/cost-statements/{saved['id']}/report.pdf"
    client.get(url)
    papers = papers_in(read(client.get(url).getvalue(), ".pdf").pages)
    assert len(papers) > 1
    assert {(own.kind, own.amounts, len(own.costs)) for own in papers} == {(Kind.PRINTED_STATEMENT, None, 0)}
