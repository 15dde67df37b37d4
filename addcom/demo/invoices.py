"""Made-up sales invoices, laid out as Philippine ones are."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.rules.statement import Purchase
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.core.numbers import round_half_up
from addcom.demo.documents import made_up_pdf


def sales_invoice(bought: Purchase, fuel: str, measure: str) -> SimpleUploadedFile:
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


def write(folder: Path) -> Path:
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
