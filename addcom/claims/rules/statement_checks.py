"""What a cost statement must satisfy by itself, before it is stored."""

from collections import Counter
from decimal import Decimal

from addcom.claims.rules.statement import (
    START_KINDS,
    VOM_RATE,
    Figures,
    Fuel,
    Line,
    letters_and_digits,
    lines,
)
from addcom.core.errors import Invalid
from addcom.market.rules.intervals import YEARS, describe, first_slot, last_slot, period_days

MAX_UNITS = 100
MAX_FUELS = 10
MAX_LINES = 500
MAX_NAME = 100
LARGEST = Decimal(10) ** 12


def check_number(label: str, value: Decimal, places: int) -> None:
    if not (value.is_finite() and 0 <= value < LARGEST and value == round(value, places)):
        raise Invalid(f"{label}: enter a number from 0 to under {LARGEST:,}, with at most {places} decimals.")


def check_line_amount(line: Line, amount: Decimal) -> None:
    check_number(line.label, amount, 6 if line.kind == VOM_RATE else 2)


def _check_name(label: str, text: str) -> None:
    if not (letters_and_digits(text) and text.isprintable() and len(text) <= MAX_NAME):
        raise Invalid(f"{label}: enter one line of 1 to {MAX_NAME} characters.")


def _repeated(names: list[str]) -> str:
    return next((name for name, count in Counter(names).items() if count > 1), "")


def _check_fuel(fuel: Fuel) -> None:
    _check_name("The name of a fuel", fuel.name)
    _check_name(f"The measure of {fuel.name}, such as L or t", fuel.measure)
    check_number(f"The opening quantity of {fuel.name}", fuel.opening.quantity, 9)
    check_number(f"The closing quantity of {fuel.name}", fuel.closing_quantity, 9)
    for purchase in fuel.purchases:
        check_number(f"The quantity of invoice {purchase.invoice[:MAX_NAME]}", purchase.quantity, 9)
    if fuel.burned < 0:
        raise Invalid(
            f"The closing quantity of {fuel.name}, {fuel.closing_quantity:,f} {fuel.measure}, is above the "
            f"{fuel.available:,f} {fuel.measure} that was available."
        )


def _check_starts(figures: Figures) -> None:
    first_day, last_day = period_days(figures.period)
    for start in figures.starts:
        if start.kind not in START_KINDS:
            raise Invalid(f"The kind of a start must be {' or '.join(START_KINDS)}.")
        what = f"The {START_KINDS[start.kind].lower()} of {start.unit} at {describe(start.slot, start.slot)}"
        if start.unit not in figures.units:
            raise Invalid(f"{what} is of a unit that the statement does not cover.")
        if not first_slot(first_day) <= start.slot <= last_slot(last_day):
            raise Invalid(f"{what} is outside the billing period {figures.period}.")
        if (
            sum(
                (other.unit, other.kind, other.slot) == (start.unit, start.kind, start.slot)
                for other in figures.starts
            )
            > 1
        ):
            raise Invalid(f"{what} is listed twice.")


def check(figures: Figures) -> None:
    period_days(figures.period)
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
    if name := _repeated([letters_and_digits(fuel.name) for fuel in figures.fuels]):
        raise Invalid(f"The fuel {name} is listed twice.")
    if figures.vom.rate is not None and figures.vom.items:
        raise Invalid("Give variable O&M as a rate or as invoices, not both.")
    _check_starts(figures)
    for line in lines(figures):
        if line.invoice:
            _check_name("The supplier of an invoice", line.invoice.supplier)
            _check_name(f"The number of an invoice from {line.invoice.supplier}", line.invoice.invoice)
            if line.invoice.date.year not in YEARS:
                raise Invalid(f"{line.label}: its date is outside {YEARS[0]} to {YEARS[-1]}.")
        check_line_amount(line, line.amount)
