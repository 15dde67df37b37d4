"""Made-up sales invoices, laid out as Philippine ones are."""

from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.rules.statement import Purchase
from addcom.core.manila import long_date
from addcom.core.numbers import round_half_up
from addcom.demo.documents import made_up_pdf


def sales_invoice(
    bought: Purchase, fuel: str, measure: str, buyer: str = "Made-up Power"
) -> SimpleUploadedFile:
    vat = round_half_up(bought.amount * Decimal("0.12"), 2)
    totals = {"VATable Sales": bought.amount, "VAT (12%)": vat, "Total Amount Due": bought.amount + vat}
    price = round_half_up(bought.amount / bought.quantity, 2)
    lines = [
        f"{'SALES INVOICE':<44}Invoice No. {bought.invoice}",
        f"{f'Sold to: {buyer}':<44}Date: {long_date(bought.date)}",
        "",
        f"{'Description':<20}{'Quantity':>14}   {'Unit':<8}{'Unit price':>12}{'Amount':>20}",
        f"{fuel.capitalize():<20}{bought.quantity:>14,f}   {measure:<8}{price:>12,}{bought.amount:>20,.2f}",
        "",
        *(f"{'':<37}{label:<20}{f'{bought.currency} {amount:,.2f}':>20}" for label, amount in totals.items()),
    ]
    return made_up_pdf(f"invoice-{bought.invoice}", bought.supplier, lines)
