"""Purchases as clerks paste and keep them, and PDFs that cannot be opened."""

import io
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from pypdf import PdfWriter

from addcom.claims.rules.statement import Purchase
from addcom.claims.services.costs import invoice_sheets
from addcom.core import exports, uploads
from addcom.core.errors import Invalid

BOUGHT = [
    Purchase(
        "Made-up Fuels, Inc.", "F-101", date(2026, 5, 4), Decimal("1201427665.68"), quantity=Decimal(150000)
    ),
    Purchase("Made-up Fuels, Inc.", "0102", date(2026, 5, 19), Decimal("2000.50"), quantity=Decimal("30.5")),
]
AS_KEPT = {
    "pasted without a header": "Made-up Fuels, Inc.\tF-101\t5/4/2026\t150,000\t₱1,201,427,665.68\n"
    "Made-up\xa0Fuels,  Inc.\t0102\t5/19/2026\t30.5\t2,000.50\n",
    "titles, other columns, a total and a sign-off": "Purchases, May 2026\n\n"
    "Date,SI No.,Vendor,Unit price,Qty (L),Amount (PHP)\n"
    '4-May-26,F-101,"Made-up Fuels, Inc.",1,150000,1201427665.68\n'
    '19-May-26,0102,"Made-up Fuels, Inc.",2,30.5,2000.5\n'
    ",,TOTAL,,150030.5,1201429666.18\n,,Prepared by: the clerk\n",
    "day first, with decimal commas": "supplier;invoice;date;quantity;amount\n"
    "Made-up Fuels, Inc.;F-101;4/5/2026;150.000;1.201.427.665,68\n"
    "Made-up Fuels, Inc.;0102;19/5/2026;30,5;2.000,50\n",
    "two fuels": "Fuel\tSupplier\tInvoice\tDate\tQuantity\tAmount\n"
    "Coal\tMade-up Fuels, Inc.\tF-101\t2026-05-04\t150000\t1201427665.68\n"
    "Diesel\tOther\t9\t2026-05-05\t1\t1\nCOAL\tMade-up Fuels, Inc.\t0102\t2026-05-19\t30.5\t2000.50\n",
}
HEADER = "supplier,invoice,date,quantity,amount\n"


@pytest.mark.parametrize("shape", AS_KEPT)
def test_purchases_are_read_as_they_are_kept(shape):
    assert invoice_sheets.read(AS_KEPT[shape].encode(), "pasted", "coal", pasted=True).invoices == BOUGHT


def test_a_workbook_gives_the_same():
    rows = [[own.supplier, own.invoice, own.date, own.quantity, own.amount] for own in BOUGHT]

    assert (
        invoice_sheets.read(exports.as_xlsx(HEADER.strip().split(","), rows), "may.xlsx", "coal").invoices
        == BOUGHT
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}S,1,2026-05-04,5,(100.00)\n", "line 2, column amount"),
        (f"{HEADER}S,1,2026-05-04,,100\n", "line 2, column quantity: It is empty"),
        (f"{HEADER}S,1,soon,5,100\n", "not a date"),
        (f"{HEADER}S,1,2026-05-04,5,1,000.00\n", "more cells"),
        ("supplier,invoice,date,quantity,amount,total\n", "once: amount"),
        ("a,b\n1,2\n", "no table of invoices"),
        (HEADER + "S,1,2026-05-04,5,100\n" * 501, "at most 500"),
    ],
    ids=["negative", "blank", "no date", "unquoted comma", "two amounts", "no header", "too long"],
)
def test_a_sheet_that_cannot_be_read_names_the_cause(text, cause):
    with pytest.raises(Invalid, match=cause):
        invoice_sheets.read(text.encode(), "may.csv", "coal")


def test_a_total_that_does_not_match_is_pointed_out():
    [note] = invoice_sheets.read(
        f"{HEADER}S,1,2026-05-04,5,100\nTotal,,,5,900\n".encode(), "may.csv", "coal"
    ).notes

    assert "₱900.00, but its rows come to ₱100.00" in note


def real_pdf(**passwords):
    writer, target = PdfWriter(), io.BytesIO()
    writer.add_blank_page(200, 200)
    if passwords:
        writer.encrypt(**passwords)
    writer.write(target)
    return target.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (real_pdf(user_password="secret"), "needs a password"),
        (real_pdf()[:-40], "cut short"),
        (real_pdf() + b"7 0 obj\n<< /Length 900 >>\nstream\n", "cut short"),
    ],
    ids=["password", "no end", "an update cut short"],
)
def test_a_pdf_that_a_reviewer_could_not_open_is_refused(content, cause):
    with pytest.raises(Invalid, match=cause):
        uploads.accept(SimpleUploadedFile("report.pdf", content), "documents")


@pytest.mark.parametrize(
    "content",
    [real_pdf(user_password="", owner_password="secret"), real_pdf() + bytes(5000)],
    ids=["locked against editing", "padded"],
)
def test_a_pdf_that_opens_is_accepted(content):
    _, written = uploads.accept(SimpleUploadedFile("report.pdf", content), "documents")

    assert written.size == len(content)
