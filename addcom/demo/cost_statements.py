"""The demo's cost statements: one for each plant and billing period, with its documents."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.models import User
from addcom.claims.models import CostStatement
from addcom.claims.rules.statement import Figures, Fuel, Purchase, Start, Stock, VariableCosts
from addcom.claims.services.costs import statements
from addcom.demo.documents import in_five, made_up_pdf, sales_invoice, with_last_altered
from addcom.demo.market import UNITS
from addcom.market.rules.intervals import period_days

SUPPLIER = "Made-up Fuels"
RUNNING_HOURS = 40
NAMES = {
    "DEMO_DIESEL": "Made-up Diesel Plant",
    "DEMO_BARGE": "Made-up Barge",
    "DEMO_GAS": "Made-up Gas Plant",
}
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


def _figures(unit: str, period: str) -> Figures:
    """State a plant's honest month, in which the stock ends as it began."""
    burn, plant = BURNS[UNITS[unit][2]], plant_of(unit)
    units = [other for other in UNITS if plant_of(other) == plant]
    energy = Decimal(RUNNING_HOURS * sum(UNITS[other][3] for other in units))
    burned = energy * burn.per_mwh
    number, day = f"{plant[5]}-{period.replace('-', '')}", period_days(period)[0]
    bought = Purchase(SUPPLIER, number, day, round(burned * burn.price, 2), quantity=burned)
    stock = Stock(burned / 2, bought.amount / 2)
    fuel = Fuel(burn.fuel, burn.measure, stock, [bought], stock.quantity)
    return Figures(period, units, energy, [fuel], VariableCosts(VOM_RATE), [], NAMES[plant])


def _documents(figures: Figures, invoiced: list[Purchase]) -> list[tuple[str, UploadedFile]]:
    [fuel] = figures.fuels
    report = [
        f"Plant           {figures.name}",
        f"Billing period  {figures.period}",
        "",
        f"Opening stock   {fuel.opening.quantity:>12,} {fuel.measure}",
        f"Purchases       {fuel.available - fuel.opening.quantity:>12,} {fuel.measure}",
        f"Closing stock   {fuel.closing_quantity:>12,} {fuel.measure}",
        f"Burned          {fuel.burned:>12,} {fuel.measure}",
        f"Generated       {figures.energy_mwh:>12,} MWh",
        "",
        "Certified correct by the Vice President of Finance (made up).",
    ]
    return [
        *(("invoices", sales_invoice(own, fuel.name, fuel.measure)) for own in invoiced),
        ("vom_costs", _approved_costs()),
        ("fuel_report_vp", made_up_pdf("fuel-report", "Fuel consumption and inventory report", report)),
    ]


def _approved_costs() -> UploadedFile:
    lines = [f"Variable O&M rate   PHP {VOM_RATE}/MWh", f"Start-up cost       PHP {START_UP:,}"]
    return made_up_pdf("vom-rate", "Approved costs", lines)


def enter(clerk: User, unit: str, period: str, started_at: int, slip: str = "") -> None:
    """Make the plant's statement, or a new version of it, with the unit's start at that slot.

    `slip` is something for the reviewer to find: an invoice "listed twice", or one of five "altered".
    """
    saved = CostStatement.objects.visible_to(clerk).filter(period=period)
    found = next((own for own in saved if unit in own.units), None)
    starts = [*(found.latest.figures.starts if found else []), Start(unit, "startup", started_at, START_UP)]
    honest = _figures(unit, period)
    [fuel] = honest.fuels
    invoiced = in_five(fuel.purchases[0]) if slip == "altered" else fuel.purchases
    stated = {"listed twice": invoiced * 2, "altered": with_last_altered(invoiced)}.get(slip, invoiced)
    figures = replace(honest, fuels=[replace(fuel, purchases=stated)], starts=starts)
    statement = statements.save(clerk, figures, found.pk if found else None)
    documents = _documents(figures, invoiced)
    statements.add_documents(clerk, statement.pk, documents[-1:] if found else documents)
