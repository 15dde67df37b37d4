"""The demo's cost statements: one for each plant and billing period, with its documents."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.models import User
from addcom.claims.models import CostStatement
from addcom.claims.rules.statement import Figures, Fuel, Purchase, Start, Stock, VariableCosts
from addcom.claims.services.costs import statements
from addcom.demo.documents import made_up_pdf
from addcom.demo.market import UNITS
from addcom.market.rules.intervals import period_days

SUPPLIER = "Made-up Fuels"
ENERGY_MWH = Decimal(4000)
VOM_RATE = Decimal("620.00")
START_UP = Decimal("18500.00")


class Burn(NamedTuple):
    fuel: str
    measure: str
    per_mwh: Decimal
    price: Decimal


BURNS = {
    "oil": Burn("bunker", "L", Decimal(230), Decimal("58.25")),
    "gas": Burn("natural gas", "MMBtu", Decimal(8), Decimal("1560.00")),
}


def plant_of(unit: str) -> str:
    return unit.rpartition("_")[0]


def _figures(unit: str, period: str, *, invoice_twice: bool) -> Figures:
    """The stock ends each period as it began, so one statement leads into the next."""
    burn, plant = BURNS[UNITS[unit][2]], plant_of(unit)
    half = ENERGY_MWH * burn.per_mwh / 2
    numbers = [1, 1 if invoice_twice else 2]
    purchases = [
        Purchase(
            SUPPLIER,
            f"{plant[5]}-{period.replace('-', '')}-{number}",
            period_days(period)[0] + timedelta(days=number - 1),
            round(half * burn.price, 2),
            quantity=half,
        )
        for number in numbers
    ]
    fuel = Fuel(burn.fuel, burn.measure, Stock(half, round(half * burn.price, 2)), purchases, half)
    units = [other for other in UNITS if plant_of(other) == plant]
    return Figures(period, units, ENERGY_MWH, [fuel], VariableCosts(VOM_RATE), [])


def _documents(figures: Figures) -> list[tuple[str, UploadedFile]]:
    [fuel], plant = figures.fuels, plant_of(figures.units[0])
    head = [f"Plant           {plant}", f"Billing period  {figures.period}", ""]
    report = [
        f"Opening stock   {fuel.opening.quantity:>12,} {fuel.measure}",
        f"Purchases       {fuel.available - fuel.opening.quantity:>12,} {fuel.measure}",
        f"Closing stock   {fuel.closing_quantity:>12,} {fuel.measure}",
        f"Burned          {fuel.burned:>12,} {fuel.measure}",
        f"Generated       {figures.energy_mwh:>12,} MWh",
        "",
        "Certified correct by the Vice President of Finance (made up).",
    ]
    found: list[tuple[str, UploadedFile]] = [
        (
            "fuel_report_vp",
            made_up_pdf("fuel-report", "Fuel consumption and inventory report", head + report),
        ),
        (
            "vom_costs",
            made_up_pdf("vom-rate", "Variable O&M", [*head, f"Approved rate   PhP {VOM_RATE}/MWh"]),
        ),
    ]
    for bought in dict.fromkeys(fuel.purchases):
        lines = [
            f"Date            {bought.date}",
            f"{fuel.name:16}{bought.quantity:,} {fuel.measure}",
            f"Amount due      PhP {bought.amount:,}",
        ]
        found.append(
            (
                "invoices",
                made_up_pdf(
                    f"invoice-{bought.invoice}", f"{SUPPLIER}: invoice {bought.invoice}", head + lines
                ),
            )
        )
    return found


def enter(clerk: User, unit: str, period: str, started_at: int, *, invoice_twice: bool = False) -> None:
    """Make the plant's statement if it has none, and add the unit's start at that slot."""
    saved = CostStatement.objects.visible_to(clerk).filter(period=period)
    found = next((own for own in saved if unit in own.units), None)
    figures = _figures(unit, period, invoice_twice=invoice_twice)
    starts = [*(found.latest.figures.starts if found else []), Start(unit, "startup", started_at, START_UP)]
    statement = statements.save(clerk, replace(figures, starts=starts), found.pk if found else None)
    if found is None:
        statements.add_documents(clerk, statement.pk, _documents(figures))
