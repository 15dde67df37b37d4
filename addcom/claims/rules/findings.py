"""The checks that a claim must pass before it is approved. They are house readings."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from addcom.claims.rules.statement import Figures, Invoice, Start, letters_and_digits, rate_of
from addcom.core.numbers import round_half_up
from addcom.market.rules.conditions import MUST_DISPATCH

# For each kind: what is said when its check fails, and when it passes.
KINDS = {
    "unproved_cost": ("A cost is not proved", "Costs are proved"),
    "invoice_date": ("An invoice is of another time", "Invoices are of this period"),
    "reused_invoice": ("An invoice is used twice", "No invoice is used twice"),
    "stock_mismatch": ("The opening stock is not the last closing stock", "The stock carries over"),
    "energy_understated": ("The energy stated is too low", "The energy is stated in full"),
    "no_benchmark": ("There is no benchmark", "There is a benchmark"),
    "above_benchmark": ("A cost is above the benchmark", "Costs are within the benchmark"),
    "unusual_price": ("A fuel's price is unusual", "Fuel prices are usual"),
    "unexpected_fuel": ("Fuel is not expected of this unit", "Fuel fits the technology"),
    "unseen_start": ("A start or a stop is not in the metering", "Starts and stops are in the metering"),
    "no_contracts": ("Contracts are missing", "Contracts are loaded"),
    "doubtful_data": ("The data is doubtful", "The data is sound"),
}
BURN_NOTHING = ("hydro", "geothermal", "battery", *MUST_DISPATCH)
WHOLE_PESO = Decimal(1)  # Clerks round what they carry over, some of them to the peso.
HOUR = 12  # Intervals.
Mark = tuple[Decimal, str, str]


@dataclass(frozen=True)
class Evidence:
    label: str
    url: str
    operator_only: bool = False


@dataclass(frozen=True)
class Finding:
    """A check that failed or could not be made. `key` changes with the figures that it rests on."""

    kind: str
    text: str
    evidence: list[Evidence] = field(default_factory=list)
    operator_only: bool = False  # It rests on a rival's data, or says only that a check has yet to run.
    key: str = ""
    checked: bool = True

    @property
    def heading(self) -> str:
        """Name its kind. An approval of stored format 2 can hold kinds that no longer exist."""
        if self.kind not in KINDS:
            return self.kind.replace("_", " ").capitalize()
        failed, passed = KINDS[self.kind]
        return failed if self.checked else f"It could not be checked that {passed.lower()}"


@dataclass(frozen=True, kw_only=True)
class Accepted(Finding):
    by: str
    at: datetime
    reason: str


@dataclass(frozen=True)
class Passed:
    kind: str
    text: str  # The evidence.
    operator_only: bool = False

    @property
    def heading(self) -> str:
        return KINDS[self.kind][1]


@dataclass(frozen=True)
class Checklist:
    open: list[Finding] = field(default_factory=list)
    accepted: list[Accepted] = field(default_factory=list)
    passed: list[Passed] = field(default_factory=list)

    @property
    def keys(self) -> frozenset[str]:
        """Identify its findings, whether they are open or accepted."""
        return frozenset(finding.key for finding in [*self.open, *self.accepted])


def is_over_margin(value: Fraction | Decimal, usual: Fraction | Decimal, percent: Decimal) -> bool:
    return 100 * Fraction(value) > Fraction(usual) * (100 + Fraction(percent))


def days_outside(day: date, first: date, last: date) -> int:
    return max((first - day).days, (day - last).days, 0)


def _digits(number: str) -> str:
    return re.sub("[^0-9]", "", number).lstrip("0") or letters_and_digits(number)


def marks_of(invoice: Invoice, file: str) -> set[Mark]:
    """Pair an invoice's amount with its date, digits and file. Lines that share a pair are one invoice."""
    traits = {"date": str(invoice.date), "digits in its number": _digits(invoice.invoice), "file": file}
    amounts = {invoice.amount, invoice.pesos}
    return {(amount, name, value) for amount in amounts for name, value in traits.items() if value}


def unseen(starts: Iterable[Start], metered: Mapping[int, Decimal]) -> list[Start]:
    """Find one unit's starts and stops that lack a rise or a fall of their own in its GESQ, by slot."""
    free: dict[str, list[tuple[int, int]]] = {"startup": [], "shutdown": []}
    for before, after in pairwise(sorted(metered)):
        if (metered[before] > 0) != (metered[after] > 0):
            free["startup" if metered[after] > 0 else "shutdown"].append((before, after))
    found = []
    for start in sorted(starts, key=lambda start: start.slot):
        first, last = hour_of(start)
        own = next((step for step in free[start.kind] if first <= step[0] and step[1] <= last), None)
        if own:
            free[start.kind].remove(own)
        else:
            found.append(start)
    return found


def hour_of(start: Start) -> tuple[int, int]:
    """Give the slots whose metering can show it: the hour up to a start, or the hour after a stop."""
    return (start.slot - HOUR, start.slot) if start.kind == "startup" else (start.slot - 1, start.slot + HOUR)


@dataclass(frozen=True)
class FuelStock:
    name: str
    measure: str
    quantity: Decimal
    value: Decimal


def opening_stocks(figures: Figures, allowed: Mapping[str, Decimal]) -> list[FuelStock]:
    return [
        FuelStock(
            fuel.name, fuel.measure, fuel.opening.quantity, allowed.get(fuel.opening_key, fuel.opening.amount)
        )
        for fuel in figures.fuels
    ]


def closing_stocks(figures: Figures, allowed: Mapping[str, Decimal]) -> list[FuelStock]:
    """Value what is left as staff allowed it, so that a cut does not come back in the next period."""
    return [
        FuelStock(
            own.fuel.name, own.fuel.measure, own.fuel.closing_quantity, round_half_up(own.closing_value, 2)
        )
        for own in rate_of(figures, Decimal(0), allowed).fuels
    ]


def _by_fuel(stocks: Iterable[FuelStock]) -> dict[str, FuelStock]:
    """Sum the stocks, however each statement spells the fuel. An empty stock is no stock."""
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


def stock_mismatches(
    closed: Iterable[FuelStock], opened: Iterable[FuelStock]
) -> list[tuple[FuelStock | None, FuelStock | None]]:
    """Pair each closing stock with an opening stock that differs from it. A new name alone is no mismatch."""
    closing, opening = _by_fuel(closed), _by_fuel(opened)
    dropped = [stock for key, stock in closing.items() if key not in opening]
    found: list[tuple[FuelStock | None, FuelStock | None]] = []
    for key, now in opening.items():
        before = closing.get(key)
        if before is None:
            before = next((stock for stock in dropped if _same_stock(stock, now)), None)
            dropped = [stock for stock in dropped if stock is not before]
        if before is None or not _same_stock(before, now):
            found.append((before, now))
    return found + [(stock, None) for stock in dropped]
