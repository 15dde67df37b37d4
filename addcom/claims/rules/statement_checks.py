"""What a cost statement must satisfy by itself, before it is stored."""

import re
from collections import Counter
from decimal import Decimal

from addcom.claims.rules import statement
from addcom.claims.rules.statement import LARGEST, MAX_NAME, PESOS, START_KINDS, Figures, Fuel, Invoice, Line
from addcom.core.errors import Invalid
from addcom.market.rules.intervals import YEARS, describe, first_slot, last_slot, period_days

MAX_UNITS = 100
MAX_FUELS = 10
MAX_LINES = 500


def check_number(label: str, value: Decimal, places: int) -> None:
    if not statement.is_in_range(value, places):
        raise Invalid(f"{label}: enter a number from 0 to under {LARGEST:,}, with at most {places} decimals.")


def check_line_amount(line: Line, amount: Decimal) -> None:
    check_number(line.label, amount, 6 if line.kind == statement.VOM_RATE else 2)


def _check_name(label: str, text: str) -> None:
    if not (statement.letters_and_digits(text) and text.isprintable() and len(text) <= MAX_NAME):
        raise Invalid(f"{label}: enter one line of 1 to {MAX_NAME} characters.")


def _repeated(names: list[str]) -> str:
    return next((name for name, count in Counter(names).items() if count > 1), "")


def _check_invoice(invoice: Invoice) -> None:
    _check_name("The supplier of an invoice", invoice.supplier)
    _check_name(f"The number of an invoice from {invoice.supplier}", invoice.invoice)
    what, rate = f"invoice {invoice.invoice}", invoice.exchange_rate
    if invoice.date.year not in YEARS:
        raise Invalid(f"The date of {what} is outside {YEARS[0]} to {YEARS[-1]}.")
    check_number(f"The amount of {what}", invoice.amount, 2)
    if not re.fullmatch("[A-Z]{3}", invoice.currency):
        raise Invalid(f"The currency of {what}: enter a code of three letters, such as USD.")
    if rate is not None:
        check_number(f"The exchange rate of {what}", rate, 9)
    if invoice.currency == PESOS and rate not in (None, 1):
        raise Invalid(f"There is an exchange rate for {what}, which is in pesos. Give its currency.")
    if invoice.currency != PESOS and not rate:
        raise Invalid(f"Give the exchange rate that was paid for {what}, in pesos per {invoice.currency}.")


def _check_fuel(fuel: Fuel) -> None:
    _check_name("The name of a fuel", fuel.name)
    _check_name(f"The measure of {fuel.name}, such as L or t", fuel.measure)
    check_number(f"The opening quantity of {fuel.name}", fuel.opening.quantity, 9)
    check_number(f"The closing quantity of {fuel.name}", fuel.closing_quantity, 9)
    for purchase in fuel.purchases:
        _check_invoice(purchase)
        check_number(f"The quantity of invoice {purchase.invoice}", purchase.quantity, 9)
    if fuel.burned < 0:
        raise Invalid(
            f"The closing quantity of {fuel.name}, {fuel.closing_quantity:,f} {fuel.measure}, is above the "
            f"{fuel.available:,f} {fuel.measure} that was available."
        )


def _check_starts(figures: Figures) -> None:
    first_day, last_day = period_days(figures.period)
    seen = set()
    for start in figures.starts:
        what = f"The {START_KINDS[start.kind].lower()} of {start.unit}"
        if start.unit not in figures.units:
            raise Invalid(f"{what} is of a unit that the statement does not cover.")
        if not first_slot(first_day) <= start.slot <= last_slot(last_day):
            raise Invalid(f"{what} is outside the billing period {figures.period}.")
        if (start.unit, start.kind, start.slot) in seen:
            raise Invalid(f"{what} at {describe(start.slot, start.slot)} is listed twice.")
        seen.add((start.unit, start.kind, start.slot))


def check(figures: Figures) -> None:
    period_days(figures.period)
    if figures.name:
        _check_name("The plant's name", figures.name)
    if not 1 <= len(figures.units) <= MAX_UNITS:
        raise Invalid(f"A cost statement covers from 1 to {MAX_UNITS} units.")
    if unit := _repeated(figures.units):
        raise Invalid(f"{unit} is listed twice.")
    count = sum(len(fuel.purchases) for fuel in figures.fuels) + len(figures.vom.items) + len(figures.starts)
    if len(figures.fuels) > MAX_FUELS or count > MAX_LINES:
        raise Invalid(f"A cost statement can have {MAX_FUELS} fuels, and {MAX_LINES} invoices and starts.")
    check_number("The energy generated (MWh)", figures.energy_mwh, 9)
    for fuel in figures.fuels:
        _check_fuel(fuel)
    if name := _repeated([statement.letters_and_digits(fuel.name) for fuel in figures.fuels]):
        raise Invalid(f"The fuel {name} is listed twice.")
    if figures.vom.rate is not None and figures.vom.items:
        raise Invalid("Give variable O&M as a rate or as invoices, not both.")
    for item in figures.vom.items:
        _check_invoice(item)
    _check_starts(figures)
    for line in statement.lines(figures):
        check_line_amount(line, line.amount)
