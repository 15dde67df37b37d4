"""A unit's benchmark: what it usually burns and spends. It is a house reading."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.claims.rules.statement import Figures, letters_and_digits, lines, rate_of

FuelKey = tuple[str, str]


@dataclass(frozen=True)
class Burn:
    name: str
    measure: str
    per_mwh: Fraction

    @property
    def key(self) -> FuelKey:
        return letters_and_digits(self.name), letters_and_digits(self.measure)


@dataclass(frozen=True)
class FuelUse(Burn):
    price: Fraction  # Pesos per measure.


@dataclass(frozen=True)
class Standard:
    """The figures of a benchmark. `starts` has the cost of a "startup" and a "shutdown", where known."""

    fuels: list[Burn]
    vom: Fraction  # PhP/MWh
    starts: dict[str, Decimal]


def fuel_use(figures: Figures, loaded_mwh: Decimal, allowed: Mapping[str, Decimal]) -> list[FuelUse]:
    """Work out each fuel's burn and price. A cut lowers the price; one to nothing takes the quantity out."""
    found = []
    for own in rate_of(figures, loaded_mwh, allowed).fuels:
        refused = [
            line for line in lines(figures) if line.fuel == own.fuel.name and allowed.get(line.key) == 0
        ]
        if kept := Fraction(own.fuel.available - sum(line.quantity for line in refused)):
            per_mwh = own.burned_per_mwh * kept / Fraction(own.fuel.available)
            found.append(
                FuelUse(own.fuel.name, own.fuel.measure, per_mwh, Fraction(own.value_available) / kept)
            )
    return found


def standard_from(
    figures: Figures, unit: str, loaded_mwh: Decimal, allowed: Mapping[str, Decimal]
) -> Standard:
    """Take a unit's benchmark from a statement, as allowed. Its dearest start and stop count."""
    rate = rate_of(figures, loaded_mwh, allowed)
    starts: dict[str, Decimal] = {}
    for line in lines(figures):
        if line.start and line.start.unit == unit and (amount := allowed.get(line.key, line.amount)):
            starts[line.kind] = max(amount, starts.get(line.kind, amount))
    used = fuel_use(figures, loaded_mwh, allowed)
    fuels = [Burn(own.name, own.measure, own.per_mwh) for own in used if own.per_mwh]
    return Standard(fuels, rate.per_mwh(rate.vom), starts)


def fuel_cost_of(standard: Standard, figures: Figures) -> Fraction:
    """Price the benchmark's quantities for a MWh at the statement's prices, as claimed.

    As allowed, a cut would lower both sides of the comparison, and could never close the finding.
    """
    prices = {own.key: own.price for own in fuel_use(figures, Decimal(0), {})}
    return sum((burn.per_mwh * prices.get(burn.key, 0) for burn in standard.fuels), Fraction(0))
