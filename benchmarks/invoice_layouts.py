"""Made-up invoices in nineteen layouts, as HTML. The reader was tuned on those in TUNED, and on no other."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

CENTAVO = Decimal("0.01")
SUPPLIERS = ["Made-up Fuels Inc.", "Sample Petroleum Corp.", "Example Oil Trading", "Notional Energy Co."]
BUYER = "Imaginary Power Corporation"
ADDRESS = "128 Sample Avenue, Made-up City 1605"
TIN = "VAT Reg. TIN 000-123-456-000"
MARK = "<p style='font-size:7pt'>Made up for a benchmark. This is not a real document.</p>"


@dataclass
class Sale:
    """What an invoice says. A layout changes the fields that its kind of invoice needs."""

    supplier: str
    serial: int
    day: date
    quantity: Decimal | None
    price: Decimal
    number: str = ""
    measure: str = "L"
    currency: str = "PHP"
    extra: Decimal = Decimal(0)  # What it charges besides the fuel.

    @property
    def goods(self) -> Decimal:
        return ((self.quantity or 1) * self.price).quantize(CENTAVO)

    @property
    def net(self) -> Decimal:
        return self.goods + self.extra

    @property
    def vat(self) -> Decimal:
        return (self.net * Decimal("0.12")).quantize(CENTAVO)

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat


def sale(chance: random.Random) -> Sale:
    day = date(2026, 4, 26) + timedelta(days=chance.randrange(30))
    quantity, price = Decimal(chance.randrange(40, 900) * 50), Decimal(chance.randrange(4800, 6900)) / 100
    return Sale(chance.choice(SUPPLIERS), chance.randrange(1000, 99999), day, quantity, price)


def table(*rows: list[object], style: str = "", right: int = 1, head: bool = False) -> str:
    """Write a table. Its columns from `right` on are aligned to the right, and amounts get their commas."""
    written = ""
    for y, row in enumerate(rows):
        tag = "th" if head and not y else "td"
        texts = (f"{cell:,}" if isinstance(cell, Decimal) else cell for cell in row)
        cells = (f"<{tag} class={'r' if x >= right else 'l'}>{text}</{tag}>" for x, text in enumerate(texts))
        written += f"<tr>{''.join(cells)}</tr>"
    return f"<table class='{style}'>{written}</table>"


def page(body: str, font: str = "DejaVu Sans", size: str = "A5", points: int = 8) -> str:
    return f"""<style>@page {{ size: {size}; margin: 9mm }} body {{ font: {points}pt '{font}' }}
    table {{ width: 100%; border-collapse: collapse; margin: 8pt 0 }} td, th {{ padding: 2pt 4pt }}
    td, th {{ vertical-align: top }} .r {{ text-align: right }} .l {{ text-align: left }}
    .c {{ text-align: center }} h1, h2 {{ margin: 2pt 0 }}
    .grid td, .grid th {{ border: .5pt solid }} .half {{ width: 62%; margin-left: 38% }}
    .band th {{ background: #245; color: #fff }}</style>{body}{MARK}"""


def plain_sales(s: Sale) -> str:
    s.number = f"SI-{s.serial:06}"
    return page(
        f"<h2>{s.supplier}</h2>{ADDRESS}<br>{TIN}<h2>SALES INVOICE</h2>"
        + table(
            [f"Sold to: {BUYER}", f"Invoice No.: {s.number}"], ["P.O. No. 450012", f"Date: {s.day:%B %d, %Y}"]
        )
        + table(
            ["Description", "Quantity", "Unit price", "Amount"],
            ["Diesel", f"{s.quantity:,} L", s.price, s.net],
            style="grid",
            head=True,
        )
        + table(
            ["VATable Sales", s.net],
            ["VAT (12%)", s.vat],
            ["Total Amount Due", f"₱{s.gross:,}"],
            style="half",
        )
    )


def printed_booklet(s: Sale) -> str:
    s.number, withheld = f"{s.serial:06}", (s.net / 100).quantize(CENTAVO)
    return page(
        f"<div class=c><h2>{s.supplier.upper()}</h2>{ADDRESS}<br>{TIN}</div>"
        + table(["<b>CHARGE INVOICE</b>", f"<b style='color:#b00;font-size:12pt'>No. {s.number}</b>"])
        + table([f"Sold to: {BUYER}", f"Date: {s.day:%m/%d/%Y}"], ["TIN: 000-999-888-000", "Terms: 30 days"])
        + table(
            ["QTY", "UNIT", "ARTICLES", "UNIT PRICE", "AMOUNT"],
            [s.quantity, "Liters", "Bunker fuel", (s.price * Decimal("1.12")).quantize(CENTAVO), s.gross],
            style="grid",
            right=3,
            head=True,
        )
        + table(
            ["VATable Sales", s.net, "Total Sales (VAT Inclusive)", s.gross],
            ["VAT-Exempt Sales", "", "Less: VAT", s.vat],
            ["Zero Rated Sales", "", "Amount: Net of VAT", s.net],
            ["VAT Amount", s.vat, "Less: Withholding Tax", withheld],
            ["", "", "TOTAL AMOUNT DUE", s.gross - withheld],
            style="grid",
        )
        + "100 Bklts. (50x3) 000001-105000<br>"
        "BIR Authority to Print No. 0AU0001234567 Date issued: 01/15/2025",
        "DejaVu Serif",
        points=7,
    )


def accounting_package(s: Sale) -> str:
    s.number, s.extra = str(s.serial), Decimal("4500.00")
    due = s.day + timedelta(days=30)
    return page(
        table([f"<b>{s.supplier}</b><br>{ADDRESS}", "<h1>Invoice</h1>"])
        + f"Bill To<br>{BUYER}"
        + table(
            ["Date", "Invoice #", "Terms", "Due Date"],
            [f"{s.day:%m/%d/%Y}", s.number, "Net 30", f"{due:%m/%d/%Y}"],
            style="grid",
            right=9,
            head=True,
        )
        + table(
            ["Item", "Qty", "Rate", "Amount"],
            ["Diesel, per litre", s.quantity, s.price, s.goods],
            ["Hauling", 1, s.extra, s.extra],
            style="band",
            head=True,
        )
        + table(
            ["Subtotal", s.net],
            ["Tax (12%)", s.vat],
            ["Total", s.gross],
            ["Balance Due", f"PHP {s.gross:,}"],
            style="half",
        )
    )


def till_receipt(s: Sale) -> str:
    s.number, s.quantity = f"0001-{s.serial:08}", (s.quantity or Decimal(0)) / 50
    cash = (s.gross // 1000 + 1) * 1000
    return page(
        f"<div class=c><b>{s.supplier}</b><br>{TIN}<br>MIN: 21010512345678<br>SALES INVOICE</div>"
        f"<br>SI No: {s.number}<br>{s.day:%m/%d/%y} 14:32 Pump 4<br><br>DIESEL"
        + table(
            [f"{s.quantity:.3f} L @ {s.price * Decimal('1.12'):.2f}", s.gross],
            ["TOTAL", s.gross],
            ["CASH", f"{cash:,.2f}"],
            ["CHANGE", cash - s.gross],
        )
        + table(
            ["VATable Sales", s.net], ["VAT Amount", s.vat], ["VAT Exempt", "0.00"], ["Zero-Rated", "0.00"]
        ),
        "DejaVu Sans Mono",
        "80mm 130mm",
    )


def coal_in_dollars(s: Sale) -> str:
    s.number, s.currency, s.measure = f"CI/2026/{s.serial}", "USD", "t"
    s.quantity, s.price = (s.quantity or 0) + Decimal("0.375"), s.price + 30
    return page(
        f"<h2>{s.supplier}</h2>1 Sample Quay, Singapore 049000<h2 class=c>COMMERCIAL INVOICE</h2>"
        + table(
            ["Invoice No.", f": {s.number}"],
            ["Date", f": {s.day:%d %b %Y}"],
            ["Buyer", f": {BUYER}"],
            ["B/L No.", ": 07/SMP/26"],
            right=9,
        )
        + table(
            ["Description of goods", "Quantity (MT)", "Unit price (USD)", "Amount (USD)"],
            ["Steam coal, GAR 4200", s.quantity, s.price, s.net],
            ["TOTAL", "", "", s.net],
            style="grid",
            head=True,
        )
        + "Remit to Sample Bank, account 000-123456-7",
        "DejaVu Serif",
    )


def service_bill(s: Sale) -> str:
    s.number, s.quantity, s.price, s.extra = f"B-{s.serial}", None, s.price * 1700, Decimal("12750.00")
    return page(
        f"<h1>{s.supplier}</h1>{TIN}<h2>SERVICE INVOICE</h2>"
        f"No. {s.number}<br>{s.day:%d %B %Y}<br>Customer: {BUYER}"
        + table(
            ["Particulars", "Amount"],
            ["Overhaul of engine 2, labour", s.goods],
            ["Gaskets and filters", s.extra],
            style="band",
            head=True,
        )
        + table(
            ["VATable Sales", "VAT", "Total Amount Due"],
            [s.net, s.vat, s.gross],
            style="grid",
            right=0,
            head=True,
        )
    )


def deliveries(s: Sale) -> str:
    s.number, first = f"INV-2026-{s.serial}", Decimal(1000)
    rest = (s.quantity or first) - first
    return page(
        table(
            [
                f"<h2>{s.supplier}</h2>{ADDRESS}",
                f"<h2>INVOICE</h2>Invoice number {s.number}<br>Invoice date {s.day}",
            ]
        )
        + f"Billed to: {BUYER}"
        + table(
            ["Delivered", "DR No.", "Product", "Litres", "Price/L", "Amount"],
            *(
                [
                    f"{s.day - timedelta(days=n + 1)}",
                    70410 + n,
                    "Fuel oil",
                    own,
                    s.price,
                    (own * s.price).quantize(CENTAVO),
                ]
                for n, own in enumerate([first, rest])
            ),
            ["Total", "", "", s.quantity, "", s.net],
            style="grid",
            right=3,
            head=True,
        )
        + table(["Add: 12% VAT", s.vat], ["Amount payable", s.gross], style="half"),
        size="A4",
        points=10,
    )


def dot_matrix(s: Sale) -> str:
    s.number = f"90{s.serial:08}"
    lines = [
        s.supplier.upper(), TIN.upper(), "",
        f"INVOICE NO : {s.number}     DATE : {s.day:%d-%b-%y}".upper(),
        f"CUSTOMER   : {BUYER.upper()}", "ACCOUNT NO : 5500123", "-" * 52,
        f"PRODUCT    : {'DIESEL':>20}", f"VOLUME     : {s.quantity:>16,} LTR",
        f"UNIT PRICE : {s.price:>20.4f}", "-" * 52,
        f"NET OF VAT : {s.net:>20,}", f"OUTPUT VAT : {s.vat:>20,}", f"TOTAL DUE  : {s.gross:>20,}",
    ]  # fmt: skip
    return page(
        "<pre style='font: inherit'>" + "\n".join(lines) + "</pre>", "DejaVu Sans Mono", "A5 landscape", 10
    )


def letter(s: Sale) -> str:
    s.number = f"{s.day:%y%m}-{s.serial}"
    return page(
        f"<h2 class=c>{s.supplier}</h2><p class=r>{s.day:%B %d, %Y}</p><p>{BUYER}<br>{ADDRESS}</p>"
        f"<p><b>Billing Invoice No. {s.number}</b></p><p>We bill you for {s.quantity:,} liters of diesel, "
        f"delivered under your order 88120 at P{s.price} per liter.</p>"
        + table(
            ["Amount before VAT", f"P {s.net:,}"],
            ["Value-added tax", f"P {s.vat:,}"],
            ["Please pay", f"P {s.gross:,}"],
            style="half",
        )
        + "<p>Very truly yours,<br>Credit and Collection</p>",
        "DejaVu Serif",
    )


def summary_first(s: Sale) -> str:
    s.number = f"A{s.serial:07}"
    return page(
        table(["<h1>INVOICE</h1>", f"<b>{s.supplier}</b><br>{ADDRESS}<br>Tel. (02) 8000 0000"])
        + table(
            ["INVOICE NUMBER", "DATE OF ISSUE", "AMOUNT DUE"],
            [s.number, f"{s.day:%b %d, %Y}", f"Php {s.gross:,}"],
            style="band",
            right=9,
            head=True,
        )
        + f"Client<br>{BUYER}"
        + table(
            ["#", "Description", "Unit cost", "Qty", "UOM", "Line total"],
            [1, "Low sulphur fuel oil", s.price, s.quantity, "L", s.net],
            right=2,
            head=True,
        )
        + table(
            ["Sub-total", s.net],
            ["Discount", "0.00"],
            ["VAT 12%", s.vat],
            ["Grand total", s.gross],
            style="half",
        )
    )


def zero_rated_husk(s: Sale) -> str:
    s.number, s.measure, s.price = f"{s.serial:05}", "kg", (s.price / 20).quantize(CENTAVO)
    return page(
        f"<h2>{s.supplier}</h2>{TIN}"
        + table(
            ["<h2>Sales Invoice</h2>", f"Nº {s.number}"],
            [f"Registered name: {BUYER}", f"Date {s.day:%m-%d-%Y}"],
        )
        + table(
            ["Item description", "Quantity", "Unit price", "Amount"],
            ["Rice husk", f"{s.quantity:,} kg", s.price, s.net],
            style="grid",
            head=True,
        )
        + table(
            ["VATable Sales", "-"],
            ["VAT", "-"],
            ["Zero-Rated Sales", s.net],
            ["VAT-Exempt Sales", "-"],
            ["TOTAL AMOUNT DUE", s.net],
            style="grid half",
        )
    )


def tax_column(s: Sale) -> str:
    s.number = f"PH{s.serial}-26"
    return page(
        table(
            [
                f"Supplier:<br><b>{s.supplier}</b><br>{TIN}",
                f"Customer:<br>{BUYER}",
                f"<h2>TAX INVOICE</h2>Document no. {s.number}<br>"
                f"Document date {s.day:%d.%m.%Y}<br>"
                "Order no. 3000451",
            ],
            right=2,
        )
        + table(
            ["Material", "Description", "Quantity", "Price", "Net value", "VAT", "Gross value"],
            [400112, "Automotive diesel oil", f"{s.quantity:,.2f} L", s.price, s.net, s.vat, s.gross],
            style="grid",
            right=2,
            head=True,
        )
        + table(
            ["Total net value", s.net], ["Total VAT", s.vat], ["Invoice total PHP", s.gross], style="half"
        ),
        size="A4 landscape",
        points=10,
    )


def gas_in_dollars(s: Sale) -> str:
    s.number, s.currency, s.measure, s.price = f"GS {s.serial}", "USD", "MMBtu", s.price / 5
    return page(
        f"<div class=r><h2>{s.supplier}</h2>{ADDRESS}</div><h1>Invoice</h1>"
        + table(
            ["To", BUYER],
            ["Invoice ref.", s.number],
            ["Issued", f"{s.day:%d/%m/%Y}"],
            ["Contract", "GSA-2019-04"],
            right=9,
        )
        + table(
            ["Natural gas delivered", f"{s.quantity:,} MMBtu"],
            ["Contract price", f"US$ {s.price:.4f}/MMBtu"],
            ["<b>Total payable</b>", f"<b>US$ {s.net:,}</b>"],
            style="grid",
        )
    )


def depot_form(s: Sale) -> str:
    s.number = f"DP{s.serial:07}"
    boxes = [
        f"<small>{name}</small><br><b>{value}</b>"
        for name, value in [
            ("Sales invoice no.", s.number),
            ("Invoice date", f"{s.day:%d-%b-%Y}"),
            ("Plant", "2210"),
            ("Truck", "ABC 1234"),
        ]
    ]
    return page(
        f"<h1>{s.supplier}</h1>{ADDRESS} · {TIN}"
        + table(
            boxes,
            [f"<small>Sold-to party</small><br>{BUYER}", "", "<small>Seal</small><br>884120", ""],
            style="grid",
            right=9,
        )
        + table(
            ["Product", "Observed vol.", "Temp.", "Billed qty (L)", "Price per L", "Amount"],
            ["Industrial diesel", (s.quantity or 0) + 85, "31.5", s.quantity, f"{s.price:.4f}", s.net],
            style="grid",
            head=True,
        )
        + table(
            ["Total sales, VAT exclusive", s.net],
            ["Add 12% VAT", s.vat],
            ["<b>Total amount due</b>", s.gross],
            style="half",
        ),
        size="A5 landscape",
    )


def parts_shop(s: Sale) -> str:
    s.number, s.quantity, s.price = f"{s.serial:06}", None, s.price * 300
    s.extra = Decimal("2400.00")
    return page(
        f"<div class=c><h2>{s.supplier}</h2>Non-VAT Reg. TIN 000-123-456-000<br>{ADDRESS}</div>"
        + table(
            ["<u>CASH INVOICE</u>", f"<big>№ {s.number}</big>"],
            [f"SOLD TO <u>{BUYER}</u>", f"DATE <u>{s.day:%b. %d, %Y}</u>"],
        )
        + table(
            ["Qty.", "Unit", "Description", "U/Price", "Amount"],
            [1, "set", "Injector nozzles 6L32", s.goods, s.goods],
            [4, "pcs", "O-ring 120 mm", "600.00", s.extra],
            ["", "", "", "TOTAL ₱", s.net],
            style="grid",
            right=3,
            head=True,
        )
        + "<p class=c>This document is not valid for claim of input tax.</p>",
        "DejaVu Serif",
    )


def side_panel(s: Sale) -> str:
    s.number = f"{s.day:%Y}/{s.serial:06}"
    facts = [
        ("Invoice", f"#{s.number}"),
        ("Issued on", f"{s.day:%d %b %Y}"),
        ("Pay by", "30 Jun 2026"),
        ("For", BUYER),
    ]
    panel = "".join(f"<p><span style='color:#666'>{name}</span><br>{value}</p>" for name, value in facts)
    goods = table(
        ["Item", "Total"], [f"Bunker fuel<br>{s.quantity:,} L × ₱{s.price}", f"₱{s.net:,}"], head=True
    )
    totals = table(
        ["Subtotal", f"₱{s.net:,}"], ["VAT 12%", f"₱{s.vat:,}"], ["<b>Total</b>", f"<b>₱{s.gross:,}</b>"]
    )
    return page(f"<h1>{s.supplier}</h1>" + table([panel, goods + totals], right=9))


def with_discount(s: Sale) -> str:
    s.number, s.extra = f"CSI-{s.serial}", Decimal("-5000.00")
    withheld = (s.net / 100).quantize(CENTAVO)
    return page(
        table([f"<h2>{s.supplier}</h2>{TIN}", f"<h2>CREDIT INVOICE</h2>Invoice No. {s.number}"])
        + table(
            ["Customer", BUYER, "Date", f"{s.day:%Y/%m/%d}"],
            ["Address", "Made-up City", "Terms", "15 days"],
            right=9,
        )
        + table(
            ["Nature of goods", "Quantity", "Unit cost", "Amount"],
            ["Diesel (liters)", s.quantity, s.price, s.goods],
            style="band",
            head=True,
        )
        + table(
            ["Total sales", s.goods],
            ["Less: discount", -s.extra],
            ["VATable sales", s.net],
            ["Add: VAT", s.vat],
            ["Less: withholding tax", withheld],
            ["Total amount due", s.gross - withheld],
            style="half",
        )
    )


def european_spares(s: Sale) -> str:
    s.number, s.currency, s.quantity, s.price = f"RE-{s.serial}", "EUR", None, s.price * 210
    amount = f"{s.net:,}".translate(str.maketrans(",.", ".,"))
    return page(
        f"<p class=r><b>{s.supplier}</b><br>Musterstrasse 1, 20095 Hamburg</p>"
        f"{BUYER}<br>Philippines<h2>Invoice {s.number}</h2>"
        + table(["Date:", f"{s.day:%d.%m.%Y}", "Customer no.:", "10442"], right=9)
        + table(
            ["Pos.", "Description", "Qty", "Price €", "Total €"],
            [10, "Turbocharger cartridge", "1 pc", amount, amount],
            right=2,
            head=True,
        )
        + table(
            ["Net total", f"{amount} €"],
            ["VAT 0% (export)", "0,00 €"],
            ["Invoice amount", f"{amount} €"],
            style="half",
        ),
        size="A4",
        points=10,
    )


def local_coal(s: Sale) -> str:
    s.number, s.measure = f"{s.serial:08}", "t"
    s.quantity, s.price = (s.quantity or 0) / 10 + Decimal("0.42"), s.price * 70
    return page(
        f"<h2 class=c>{s.supplier.upper()}</h2><p class=c>{ADDRESS}<br>{TIN}</p>"
        + table(
            ["<b>BILLING INVOICE</b>", f"BI No. {s.number}"],
            [f"Bill to: {BUYER}", f"Billing date: {s.day:%B %d, %Y}"],
        )
        + table(
            ["Vessel", "Barge Sample 7"],
            ["Cargo", "Coal, 5,300 kcal/kg"],
            ["Weight per draft survey", f"{s.quantity:,.3f} MT"],
            ["Price per MT", f"PHP {s.price:,}"],
            ["Cargo value", f"PHP {s.net:,}"],
            ["12% VAT", f"PHP {s.vat:,}"],
            ["Amount due", f"PHP {s.gross:,}"],
            style="grid",
        ),
        "DejaVu Sans Condensed",
    )


Layout = Callable[[Sale], str]
TUNED: list[Layout] = [
    plain_sales,
    printed_booklet,
    accounting_package,
    till_receipt,
    coal_in_dollars,
    service_bill,
]
TUNED += [deliveries, dot_matrix, letter, summary_first, zero_rated_husk, tax_column, gas_in_dollars]
HELD_OUT: list[Layout] = [depot_form, parts_shop, side_panel, with_discount, european_spares, local_coal]
