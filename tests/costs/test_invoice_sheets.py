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
from addcom.market.sheets import Unanswered
from tests.market.sheets import CASES, workbook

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
    assert (
        invoice_sheets.read(AS_KEPT[shape].encode(), "pasted", "coal", measure="L", pasted=True).invoices
        == BOUGHT
    )


def test_a_workbook_gives_the_same():
    rows = [[own.supplier, own.invoice, own.date, own.quantity, own.amount] for own in BOUGHT]

    assert (
        invoice_sheets.read(exports.as_xlsx(HEADER.strip().split(","), rows), "may.xlsx", "coal").invoices
        == BOUGHT
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}S,1,2026-05-04,5,(100.00)\n", "line 2: A quantity or an amount is negative"),
        (f"{HEADER}S,1,2026-05-04,,100\n", "line 2, column quantity: The cell is blank"),
        (f"{HEADER}S,1,soon,5,100\n", "not a real date"),
        (f"{HEADER}S,1,2026-05-04,5,1,000.00\n", "The row has 6 cells"),
        ("supplier,invoice,date,quantity,amount,Amount (PHP)\n", "could be amount"),
        ("a,b\n1,2\n", "no table with the columns"),
        (HEADER + "S,1,2026-05-04,5,100\n" * 501, "limited to 500"),
    ],
    ids=["negative", "blank", "no date", "unquoted comma", "two amounts", "no header", "too long"],
)
def test_a_sheet_that_cannot_be_read_names_the_cause(text, cause):
    with pytest.raises(Invalid, match=cause):
        invoice_sheets.read(text.encode(), "may.csv", "coal")


def test_a_total_that_does_not_match_is_pointed_out():
    [*_, note] = invoice_sheets.read(
        f"{HEADER}S,1,2026-05-04,5,100\nTotal,,,5,900\n".encode(), "may.csv", "coal"
    ).notes

    assert "900.00, but its rows come to 100.00" in note


def bunker(content, **options):
    content = content if isinstance(content, bytes) else content.encode()
    return invoice_sheets.read(content, "may", "bunker", **{"measure": "L", "period": "2026-05", **options})


@pytest.mark.parametrize("name", ["right", "kilolitres", "with-vat", "in-dollars", "total-under-date"])
def test_each_worked_case_gives_the_same_purchases(name):
    invoices = bunker((CASES / "purchases" / f"{name}.csv").read_bytes()).invoices
    assert sum(one.quantity for one in invoices) == 200_000
    assert sum(one.pesos for one in invoices) == 12_000_000


@pytest.mark.parametrize(
    ("name", "cause"),
    [("struck-through.xlsx", "Row 3 is struck through"), ("diesel-only.csv", "lists “diesel”, not “bunker”")],
)
def test_a_worked_case_that_must_stop(name, cause):
    with pytest.raises(Invalid, match=cause):
        bunker((CASES / "purchases" / name).read_bytes())


@pytest.mark.parametrize(
    ("headings", "cells", "quantity", "pesos"),
    [
        ("Qty (bbl),Amount,VAT", "100,1000,120", "15898.7294928", 1000),
        ("Qty,Total Amount,VAT,UOM,Fuel", "2,1120,120,kL,HFO", "2000", 1000),
        ("Litres,Amount (USD),FX rate,Status", "2,10,56.5,Unpaid", "2", 565),
        ("Qty (L),Amount,Tax", "2 L,1000,120", "2", 1000),
        ("Qty,Amount,Description", "2,1000,For the diesel power plant", "2", 1000),
        ("Qty,VATable Sales,Zero-rated Sales,Total", "2,-,700,700", "2", 700),
    ],
)
def test_a_column_that_qualifies_an_invoice_is_read(headings, cells, quantity, pesos):
    [invoice] = bunker(f"Supplier,Invoice,Date,{headings}\nTotal,F-1,2026-05-04,{cells}\n").invoices
    assert (invoice.supplier, invoice.quantity, invoice.pesos) == ("Total", Decimal(quantity), pesos)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Qty (MT),Amount", "1,1000", "cannot convert"),
        ("Qty,Amount (incl. VAT)", "1,1120", "includes VAT"),
        ("Qty,Amount,VAT", "1,1000,50", "not 12%"),
        ("Qty,Amount,Currency", "1,1000,USD", "Exchange rate"),
        ("Qty,Amount (PHP '000)", "1,1000", "scaled"),
        ("Qty,Amount,Status", "1,1000,Cancelled", "Its status"),
        ("Qty,Amount,Remarks", "1,1120,VAT inclusive", "marked “VAT inclusive”"),
        ("Qty,Amount,Type", "1,1000,Return", "marked “Return”"),
        ("Qty,Amount,Grade", "1,1000,Diesel", "not “bunker”"),
        ("Qty (L),Amount", "1 kL,1000", "“1 kL” is not a number"),
        ("Qty,Amount,Remarks", "1,57,375.00", "split at its comma"),
        ("Qty,Amount,Description", "1,1000,Automotive diesel", "not “bunker”"),
    ],
)
def test_a_column_that_qualifies_an_invoice_is_never_passed_over(headings, cells, cause):
    with pytest.raises(Invalid, match=cause):
        bunker(f"Supplier,Invoice,Date,{headings}\nS,F-1,2026-05-04,{cells}\n")


def test_rows_of_another_fuel_are_left_out_under_a_line_that_names_it():
    rows = [
        "S,1,2026-05-04,5,100,",
        "S,2,2026-05-04,1,9,Lube oil",
        "Diesel purchases",
        "S,3,2026-05-04,5,100,",
    ]
    found = bunker("\n".join([f"{HEADER.strip()},description", *rows, ""]))
    assert [one.invoice for one in found.invoices] == ["1"]
    assert "“Diesel purchases” and “Lube oil”: 2 rows" in found.notes[-1]


def test_a_tab_of_another_month_is_left_out_and_named():
    header = HEADER.strip().split(",")
    found = bunker(
        workbook(April=[header, ["S", "A", "2026-04-04", 1, 1]], May=[header, ["S", "M", "2026-05-04", 2, 2]])
    )
    assert [one.invoice for one in found.invoices] == ["M"]
    assert "The sheet April, with 1 invoice of 4 Apr 2026, is of another period" in found.notes[0]


def test_the_period_settles_the_order_of_a_date_or_else_it_is_asked():
    assert bunker(f"{HEADER}S,1,10/05/2026,5,100\n").invoices[0].date == date(2026, 5, 10)
    either = f"{HEADER}S,1,04/05/2026,5,100\n"
    with pytest.raises(Unanswered, match="is it 5 Apr 2026 or 4 May 2026"):
        bunker(either)
    assert bunker(either, dates="day-first").invoices[0].date == date(2026, 5, 4)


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
