"""When something about a claim's costs is worth a second look. House readings: a finding decides nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from addcom.claims.rules.statement import Figures, letters_and_digits, rate_of
from addcom.core.numbers import round_half_up

HEADINGS = {
    "pooled_costs": "Costs are pooled",
    "left_out": "Profitable intervals are left out",
    "reused_document": "A document is used twice",
    "reused_invoice": "An invoice is used twice",
    "stock_mismatch": "The opening stock differs from the last closing stock",
    "energy_understated": "The energy stated is too low",
    "unusual_rate": "The rate is unusual",
}
SHARE_OF_SCHEDULE = Fraction(4, 5)
WHOLE_PESO = Decimal(1)  # Clerks round what they carry over, some of them to the peso.


@dataclass(frozen=True)
class Evidence:
    label: str
    url: str


@dataclass(frozen=True)
class Finding:
    kind: str  # One of HEADINGS.
    text: str
    evidence: list[Evidence] = field(default_factory=list)
    operator_only: bool = False  # It rests on another participant's data.
    remedy_url: str = ""  # Where staff can act on it.

    @property
    def heading(self) -> str:
        return HEADINGS[self.kind]

    @property
    def url(self) -> str:
        return self.evidence[0].url if self.evidence else ""


@dataclass(frozen=True)
class FuelStock:
    name: str
    measure: str
    quantity: Decimal
    value: Decimal


@dataclass(frozen=True)
class StockMismatch:
    """Either side is None where that period does not list the fuel."""

    closed: FuelStock | None
    opened: FuelStock | None


def opening_stocks(figures: Figures) -> list[FuelStock]:
    return [
        FuelStock(fuel.name, fuel.measure, fuel.opening.quantity, fuel.opening.amount)
        for fuel in figures.fuels
    ]


def closing_stocks(figures: Figures) -> list[FuelStock]:
    return [
        FuelStock(
            own.fuel.name, own.fuel.measure, own.fuel.closing_quantity, round_half_up(own.closing_value, 2)
        )
        for own in rate_of(figures, Decimal(0)).fuels
    ]


def _by_fuel(stocks: Iterable[FuelStock]) -> dict[str, FuelStock]:
    """Summed over the statements, however each spells the fuel. An empty stock is no stock."""
    found: dict[str, FuelStock] = {}
    for stock in stocks:
        key = letters_and_digits(stock.name)
        earlier = found.get(key, FuelStock(stock.name, stock.measure, Decimal(0), Decimal(0)))
        found[key] = FuelStock(
            earlier.name, earlier.measure, earlier.quantity + stock.quantity, earlier.value + stock.value
        )
    return {key: stock for key, stock in found.items() if stock.quantity or stock.value}


def _same_stock(closed: FuelStock, opened: FuelStock) -> bool:
    return closed.quantity == opened.quantity and abs(closed.value - opened.value) < WHOLE_PESO


def stock_mismatches(before: list[Figures], now: list[Figures]) -> list[StockMismatch]:
    """The fuels that one period does not open as the last one closed them. A new name alone is none."""
    closing = _by_fuel(stock for figures in before for stock in closing_stocks(figures))
    opening = _by_fuel(stock for figures in now for stock in opening_stocks(figures))
    dropped = [stock for key, stock in closing.items() if key not in opening]
    found = []
    for key, opened in opening.items():
        closed = closing.get(key)
        if closed is None:
            closed = next((stock for stock in dropped if _same_stock(stock, opened)), None)
            dropped = [stock for stock in dropped if stock is not closed]
        if closed is None or not _same_stock(closed, opened):
            found.append(StockMismatch(closed, opened))
    return found + [StockMismatch(stock, None) for stock in dropped]


def is_below_metering(stated_mwh: Decimal, loaded_mwh: Decimal) -> bool:
    return stated_mwh < loaded_mwh


def is_below_schedule(stated_mwh: Decimal, scheduled_mwh: Fraction) -> bool:
    return stated_mwh < SHARE_OF_SCHEDULE * scheduled_mwh


def is_unusual(rate: Fraction, median: Fraction, factor: Decimal) -> bool:
    return rate > median * Fraction(factor)


def is_above_statement(totals: Fraction, by_statement: Fraction) -> bool:
    """Whether totals come to more than the statement gives for the same intervals, rounding aside."""
    return totals - by_statement >= WHOLE_PESO
