"""The demo's documents, invoices and advisories. They need no Pango, and say that they are made up."""

import ctypes
import io
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.rules.statement import Purchase
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.core.numbers import round_half_up
from addcom.core.uploads import PDFIUM
from addcom.market.ingest.published import COLUMNS

A4 = (595, 842)
MARGIN = 56
MARK = "MADE UP FOR THE ADDCOM DEMO. This is not a real document."
MESSAGES = {  # Newest first, as the System Operator lists them.
    "16:08:12": "SO-initiated Market Intervention for the Luzon Grid was lifted today at 1558H."
    " Market operations resumed starting interval 1605H.",
    "15:31:40": "DEMO_GAS_1 online at 1529H, at 90MW (Unplanned Outage)",
    "14:53:05": "SO-initiated Market Intervention is issued today for Luzon Grid starting interval 1450H"
    " due to a generation deficiency.",
}


def made_up_pdf(name: str, title: str, lines: list[str]) -> SimpleUploadedFile:
    import pypdfium2
    from pypdfium2 import raw

    rows = [
        (MARK, b"Helvetica", 9),
        (title, b"Helvetica-Bold", 16),
        *((line, b"Courier", 10) for line in lines),
    ]
    target = io.BytesIO()
    with PDFIUM:
        document = pypdfium2.PdfDocument.new()
        page, height = document.new_page(*A4), A4[1] - MARGIN
        for text, font, size in rows:
            row = raw.FPDFPageObj_NewTextObj(document, font, size)
            encoded = ctypes.create_string_buffer(f"{text or ' '}\0".encode("utf-16-le"))
            raw.FPDFText_SetText(row, ctypes.cast(encoded, raw.FPDF_WIDESTRING))
            height -= 2 * size
            raw.FPDFPageObj_Transform(row, 1, 0, 0, 1, MARGIN, height)
            raw.FPDFPage_InsertObject(page, row)
        page.gen_content()
        document.save(target)
        document.close()
    return SimpleUploadedFile(f"made-up-{name}.pdf", target.getvalue())


def sales_invoice(bought: Purchase, fuel: str, measure: str) -> SimpleUploadedFile:
    """Lay out a sales invoice as Philippine ones are."""
    vat = round_half_up(bought.amount * Decimal("0.12"), 2)
    totals = {"VATable Sales": bought.amount, "VAT (12%)": vat, "Total Amount Due": bought.amount + vat}
    price = round_half_up(bought.amount / bought.quantity, 2)
    lines = [
        f"{'SALES INVOICE':<44}Invoice No. {bought.invoice}",
        f"{'Sold to: Made-up Power':<44}Date: {long_date(bought.date)}",
        "",
        f"{'Description':<20}{'Quantity':>14}   {'Unit':<8}{'Unit price':>12}{'Amount':>20}",
        f"{fuel.capitalize():<20}{bought.quantity:>14,f}   {measure:<8}{price:>12,}{bought.amount:>20,.2f}",
        "",
        *(f"{'':<37}{label:<20}{f'{bought.currency} {amount:,.2f}':>20}" for label, amount in totals.items()),
    ]
    return made_up_pdf(f"invoice-{bought.invoice}", bought.supplier, lines)


def in_five(bought: Purchase) -> list[Purchase]:
    """Part a purchase into five deliveries of different sizes, on successive days."""
    return [
        replace(
            bought,
            invoice=f"{bought.invoice}-{number + 1}",
            date=bought.date + timedelta(days=number),
            amount=round_half_up(bought.amount * share / 100, 2),
            quantity=bought.quantity * share / 100,
        )
        for number, share in enumerate((10, 15, 20, 25, 30))
    ]


def with_last_altered(purchases: list[Purchase]) -> list[Purchase]:
    return [*purchases[:-1], replace(purchases[-1], amount=purchases[-1].amount + 90_000)]


def write_invoices(folder: Path) -> Path:
    """Write five invoices of the last few days, for a visitor to drop on a cost statement."""
    whole = Purchase(
        "Made-up Fuels Inc.",
        "SI-7040",
        clock.today() - timedelta(days=12),
        Decimal(5_825_000),
        quantity=Decimal(100_000),
    )
    folder = folder / "made-up-invoices"
    folder.mkdir(exist_ok=True)
    for number, bought in enumerate(in_five(whole), 1):
        (folder / f"scan-{number}.pdf").write_bytes(sales_invoice(bought, "bunker", "L").read())
    return folder


def write_advisories(folder: Path) -> Path:
    """Write a file for the inbox that announces an intervention yesterday, a day without prices."""
    day = clock.today() - timedelta(days=1)
    lines = [f"{','.join(COLUMNS)},"]
    for time, text in MESSAGES.items():
        sent = f"{day:%m/%d/%Y} {time}"
        heading = f"[Made up] Luzon Grid-{sent[:-3]}:"
        lines.append(f"{sent},L{time.replace(':', '')},{sent},0,{heading} {text},")
    path = folder / "made-up-advisories.csv"
    path.write_text("\n".join([*lines, "EOF", ""]), newline="\r\n")
    return path
