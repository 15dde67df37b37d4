"""The cost statement: the fuel consumption and inventory report of BSM 10.2.2 in figures, and its rate."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from addcom.core.numbers import peso
from addcom.market.rules.intervals import describe

START_KINDS = {"startup": "Start-up", "shutdown": "Shut-down"}
VOM_RATE = "vom_rate"


@dataclass(frozen=True)
class Stock:
    quantity: Decimal
    amount: Decimal


@dataclass(frozen=True)
class Invoice:
    supplier: str
    invoice: str
    date: datetime.date
    amount: Decimal
    document: int | None = None  # The statement's document that proves it.

    @property
    def identity(self) -> str:
        """The same however its supplier and number are spaced, punctuated or capitalised."""
        supplier, number = (letters_and_digits(text) for text in (self.supplier, self.invoice))
        return f"{supplier}/{number.lstrip('0') or number}"


@dataclass(frozen=True)
class Purchase(Invoice):
    quantity: Decimal = field(kw_only=True)


@dataclass(frozen=True)
class Fuel:
    name: str
    measure: str
    opening: Stock
    purchases: list[Purchase]
    closing_quantity: Decimal

    @property
    def available(self) -> Decimal:
        return self.opening.quantity + sum(purchase.quantity for purchase in self.purchases)

    @property
    def burned(self) -> Decimal:
        return self.available - self.closing_quantity


@dataclass(frozen=True)
class VariableCosts:
    """Variable O&M: a rate per MWh, as the ERC approved it, or invoices."""

    rate: Decimal | None = None
    items: list[Invoice] = field(default_factory=list)


@dataclass(frozen=True)
class Start:
    unit: str
    kind: str  # One of START_KINDS.
    slot: int
    amount: Decimal


@dataclass(frozen=True)
class Figures:
    period: str
    units: list[str]
    energy_mwh: Decimal
    fuels: list[Fuel]
    vom: VariableCosts
    starts: list[Start]


@dataclass(frozen=True)
class Line:
    """A figure in pesos that staff can lower. Its key stays the same from one version to the next."""

    key: str
    kind: str  # "opening", "purchase", VOM_RATE, "vom_item", "startup" or "shutdown"
    label: str
    amount: Decimal
    fuel: str = ""
    invoice: Invoice | None = None
    start: Start | None = None

    @property
    def cost(self) -> str:
        """Which of the four costs it is part of."""
        return "fuel" if self.fuel else self.kind if self.start else "vom"

    def written(self, amount: Decimal) -> str:
        return f"₱{amount:,f}/MWh" if self.kind == VOM_RATE else peso(amount)


@dataclass(frozen=True)
class FuelCost:
    fuel: Fuel
    value_available: Decimal
    cost: Fraction
    burned_per_mwh: Fraction

    @property
    def closing_value(self) -> Fraction:
        return Fraction(self.value_available) - self.cost


@dataclass(frozen=True)
class Rate:
    """The statement's rate, with its working."""

    fuels: list[FuelCost]
    vom: Fraction
    energy: Decimal

    @property
    def fuel(self) -> Fraction:
        return sum((own.cost for own in self.fuels), Fraction(0))

    @property
    def total(self) -> Fraction:
        return self.fuel + self.vom

    def per_mwh(self, cost: Fraction) -> Fraction:
        return cost / Fraction(self.energy) if self.energy > 0 else Fraction(0)

    @property
    def rate(self) -> Fraction:
        return self.per_mwh(self.total)


def letters_and_digits(text: str) -> str:
    return "".join(character for character in text.casefold() if character.isalnum())


def _lines(figures: Figures) -> Iterator[Line]:
    for fuel in figures.fuels:
        key = f"opening:{letters_and_digits(fuel.name)}"
        yield Line(key, "opening", f"Opening stock of {fuel.name}", fuel.opening.amount, fuel.name)
        for bought in fuel.purchases:
            label = f"Purchase of {fuel.name}: {bought.supplier}, invoice {bought.invoice}"
            yield Line(f"invoice:{bought.identity}", "purchase", label, bought.amount, fuel.name, bought)
    if figures.vom.rate is not None:
        yield Line(VOM_RATE, VOM_RATE, "Variable O&M rate", figures.vom.rate)
    for item in figures.vom.items:
        label = f"Variable O&M: {item.supplier}, invoice {item.invoice}"
        yield Line(f"invoice:{item.identity}", "vom_item", label, item.amount, invoice=item)
    for start in figures.starts:
        label = f"{START_KINDS[start.kind]} of {start.unit}, {describe(start.slot, start.slot)}"
        yield Line(f"{start.kind}:{start.unit}:{start.slot}", start.kind, label, start.amount, start=start)


def lines(figures: Figures) -> list[Line]:
    """An invoice that is listed again gets a key of its own."""
    seen: Counter[str] = Counter()
    found = []
    for line in _lines(figures):
        seen[line.key] += 1
        found.append(line if seen[line.key] == 1 else replace(line, key=f"{line.key}#{seen[line.key]}"))
    return found


def energy_of(figures: Figures, loaded_mwh: Decimal) -> Decimal:
    """The figure stated, or the sum of the positive GESQ that is loaded if that is more."""
    return max(figures.energy_mwh, loaded_mwh)


def rate_of(figures: Figures, loaded_mwh: Decimal, allowed: Mapping[str, Decimal] | None = None) -> Rate:
    """(fuel + variable O&M) / energy. `allowed` replaces the amounts of the lines that it names.

    A fuel costs the value available, times the share of the available quantity that was burned.
    """
    energy = energy_of(figures, loaded_mwh)
    values = dict.fromkeys((fuel.name for fuel in figures.fuels), Decimal(0))
    vom = Fraction(0)
    for line in lines(figures):
        amount = (allowed or {}).get(line.key, line.amount)
        if line.cost == "fuel":
            values[line.fuel] += amount
        elif line.kind == VOM_RATE:
            vom += Fraction(amount) * Fraction(energy)
        elif line.cost == "vom":
            vom += Fraction(amount)
    fuels = []
    for fuel in figures.fuels:
        burned = Fraction(fuel.burned)
        cost = Fraction(values[fuel.name]) * burned / Fraction(fuel.available) if burned else Fraction(0)
        per_mwh = burned / Fraction(energy) if energy else Fraction(0)
        fuels.append(FuelCost(fuel, values[fuel.name], cost, per_mwh))
    return Rate(fuels, vom, energy)


def differences(old: Figures, new: Figures) -> list[str]:
    """What a later version changes, in words."""
    found = []
    if old.units != new.units:
        found.append(f"The units were {', '.join(old.units)}, and are {', '.join(new.units)}.")
    before, after = _quantities(old), _quantities(new)
    for label in before.keys() & after.keys():
        if before[label] != after[label]:
            found.append(f"{label} was {before[label]:,f}, and is {after[label]:,f}.")
    found.sort()
    gone = {line.key: line for line in lines(old)}
    for line in lines(new):
        earlier = gone.pop(line.key, None)
        if earlier is None:
            found.append(f"New: {line.label}, {line.written(line.amount)}.")
        elif earlier.amount != line.amount:
            found.append(
                f"{line.label} was {line.written(earlier.amount)}, and is {line.written(line.amount)}."
            )
    return found + [f"Removed: {line.label}, {line.written(line.amount)}." for line in gone.values()]


def _quantities(figures: Figures) -> dict[str, Decimal]:
    found = {"The energy stated (MWh)": figures.energy_mwh}
    for fuel in figures.fuels:
        found[f"The opening quantity of {fuel.name}"] = fuel.opening.quantity
        found[f"The quantity of {fuel.name} bought"] = fuel.available - fuel.opening.quantity
        found[f"The closing quantity of {fuel.name}"] = fuel.closing_quantity
    return found
