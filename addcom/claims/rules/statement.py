"""The cost statement: the fuel consumption and inventory report of BSM 10.2.2 in figures, and its rate.

`Figures` is its one schema: the API takes and gives it, and a version stores it.
"""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    AliasChoices,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    WithJsonSchema,
    model_serializer,
    model_validator,
    with_config,
)

from addcom.core.manila import stamp
from addcom.core.numbers import peso, round_half_up
from addcom.market.rules.intervals import describe, end_time, parse_day, parse_slot

START_KINDS = {"startup": "Start-up", "shutdown": "Shut-down"}
VOM_RATE = "vom_rate"
PESOS = "PHP"
MAX_NAME = 100
LARGEST = Decimal(10) ** 12
# A misspelt field is refused, since passing it over would drop a cost in silence.
STRICT = ConfigDict(extra="forbid", str_strip_whitespace=True, serialize_by_alias=True)


def is_in_range(value: Decimal, places: int) -> bool:
    return value.is_finite() and 0 <= value < LARGEST and value == round(value, places)


def refuse_float(value: Any) -> Any:
    if isinstance(value, float | bool):
        raise ValueError('send a number as a decimal string, such as "1234.50"')
    return value


def _drop_padding(value: Decimal) -> Decimal:
    """Drop zeros past the ninth decimal. `statement_checks` refuses a number that is out of range."""
    if not is_in_range(value, 9):
        return value
    written, needed = (-int(own.as_tuple().exponent) for own in (value, value.normalize()))
    return abs(round(value, written if 0 <= written <= 9 else max(needed, 0)))


Number = Annotated[
    Decimal,
    BeforeValidator(refuse_float),
    AfterValidator(_drop_padding),
    PlainSerializer(lambda value: f"{value:f}", str),
    WithJsonSchema({"type": "string", "pattern": r"^[0-9]{1,12}(\.[0-9]{1,9})?$"}),
]
Name = Annotated[str, Field(max_length=MAX_NAME)]
Day = Annotated[
    datetime.date, BeforeValidator(lambda value: parse_day(value) if isinstance(value, str) else value)
]
IntervalEnd = Annotated[  # Stored format 2 has the slot's number.
    int,
    Field(validation_alias=AliasChoices("interval_end", "slot"), serialization_alias="interval_end"),
    BeforeValidator(lambda value: parse_slot(value) if isinstance(value, str) else value),
    PlainSerializer(lambda slot: stamp(end_time(slot)), str),
    WithJsonSchema({"type": "string", "examples": ["2026-06-25 14:00"]}),
]
UNLESS_EMPTY = Field(exclude_if=lambda value: not value)


@with_config(STRICT)
@dataclass(frozen=True)
class Stock:
    quantity: Number
    amount: Number


@with_config(STRICT)
@dataclass(frozen=True)
class Invoice:
    """`amount` is net of VAT, in its currency. `document` is the id of the statement's that shows it."""

    supplier: Name
    invoice: Name
    date: Day
    amount: Number
    document: Annotated[int | None, UNLESS_EMPTY] = None
    currency: Annotated[
        Name,
        Field(exclude_if=lambda code: code == PESOS),
        BeforeValidator(lambda code: str(code or PESOS).upper()),
    ] = PESOS
    exchange_rate: Annotated[Number | None, UNLESS_EMPTY] = None

    @property
    def pesos(self) -> Decimal:
        if self.exchange_rate is None:
            return self.amount
        return round_half_up(Fraction(self.amount) * Fraction(self.exchange_rate), 2)

    @property
    def conversion(self) -> str:
        """Show how a foreign amount becomes pesos."""
        if self.currency == PESOS:
            return ""
        return f"{self.currency} {self.amount:,.2f} at ₱{self.exchange_rate:f}"

    @property
    def identity(self) -> str:
        """Name it the same however its supplier and number are spaced, punctuated or capitalised."""
        supplier, number = (letters_and_digits(text) for text in (self.supplier, self.invoice))
        return f"{supplier}/{number.lstrip('0') or number}"


@dataclass(frozen=True)
class Purchase(Invoice):
    quantity: Number = field(kw_only=True)


@with_config(STRICT)
@dataclass(frozen=True)
class Fuel:
    name: Name
    measure: Name
    opening: Stock
    purchases: Annotated[list[Purchase], Field(default_factory=list)]
    closing_quantity: Number

    @property
    def opening_key(self) -> str:
        return f"opening:{letters_and_digits(self.name)}"

    @property
    def available(self) -> Decimal:
        return self.opening.quantity + sum(purchase.quantity for purchase in self.purchases)

    @property
    def burned(self) -> Decimal:
        return self.available - self.closing_quantity


@with_config(STRICT)
@dataclass(frozen=True)
class VariableCosts:
    """Variable O&M: a rate per MWh, as the ERC approved it, or invoices."""

    rate: Number | None = None
    items: list[Invoice] = field(default_factory=list)

    @model_serializer(mode="wrap")
    def _write_one_form(self, write: SerializerFunctionWrapHandler) -> Any:
        unused = "rate" if self.rate is None else "items"
        return {name: value for name, value in write(self).items() if name != unused}

    @model_validator(mode="before")
    @classmethod
    def _require_a_form(cls, sent: Any) -> Any:
        if not isinstance(sent, dict):
            return sent
        given = {name: value for name, value in sent.items() if value is not None}
        if not given:
            raise ValueError("give a rate or items; for no variable O&M, give an empty list of items")
        return given


@with_config(STRICT)
@dataclass(frozen=True)
class Start:
    unit: Name
    kind: Literal["startup", "shutdown"]
    slot: IntervalEnd
    amount: Number


@with_config(STRICT)
@dataclass(frozen=True)
class Figures:
    """One plant's costs for one billing period. `name` is what its owner calls the plant."""

    period: Annotated[Name, Field(examples=["2026-05"])]
    units: list[Name]
    energy_mwh: Number
    fuels: list[Fuel]
    vom: VariableCosts
    starts: list[Start] = field(default_factory=list)
    name: Annotated[Name, UNLESS_EMPTY] = ""


def as_sent(figures: Figures) -> dict[str, Any]:
    """Write the figures as the API takes them."""
    return TypeAdapter(Figures).dump_python(figures, mode="json")


def certified(figures: Figures) -> Figures:
    """Keep what a fuel report certifies: not the plant's name, nor which document shows which invoice."""
    fuels = [
        replace(fuel, purchases=[replace(own, document=None) for own in fuel.purchases])
        for fuel in figures.fuels
    ]
    vom = replace(figures.vom, items=[replace(own, document=None) for own in figures.vom.items])
    return replace(figures, fuels=fuels, vom=vom, name="")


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
    quantity: Decimal = Decimal(0)  # Of fuel, in its measure.
    measure: str = ""

    @property
    def cost(self) -> str:
        """Name which of the four costs it is part of."""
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

    @property
    def by_cost(self) -> dict[str, Fraction]:
        return {"fuel": self.per_mwh(self.fuel), "vom": self.per_mwh(self.vom)}


def letters_and_digits(text: str) -> str:
    return "".join(character for character in text.casefold() if character.isalnum())


def plain(quantity: Fraction | Decimal, places: int = 6) -> str:
    """Write a quantity without the zeros that say nothing: 4,100.5."""
    return f"{round_half_up(quantity, places).normalize():,f}"


def _lines(figures: Figures) -> Iterator[Line]:
    for fuel in figures.fuels:
        of_fuel, stock = partial(Line, fuel=fuel.name, measure=fuel.measure), fuel.opening
        label = f"Opening stock of {fuel.name}"
        yield of_fuel(fuel.opening_key, "opening", label, stock.amount, quantity=stock.quantity)
        for own in fuel.purchases:
            key = f"invoice:{own.identity}"
            label = f"Purchase of {fuel.name}: {own.supplier}, invoice {own.invoice}"
            yield of_fuel(key, "purchase", label, own.pesos, invoice=own, quantity=own.quantity)
    if figures.vom.rate is not None:
        yield Line(VOM_RATE, VOM_RATE, "Variable O&M rate", figures.vom.rate)
    for item in figures.vom.items:
        label = f"Variable O&M: {item.supplier}, invoice {item.invoice}"
        yield Line(f"invoice:{item.identity}", "vom_item", label, item.pesos, invoice=item)
    for start in figures.starts:
        label = f"{START_KINDS[start.kind]} of {start.unit}, {describe(start.slot, start.slot)}"
        yield Line(f"{start.kind}:{start.unit}:{start.slot}", start.kind, label, start.amount, start=start)


def lines(figures: Figures) -> list[Line]:
    """List the lines. An invoice that is listed again gets a key of its own."""
    seen: Counter[str] = Counter()
    found = []
    for line in _lines(figures):
        seen[line.key] += 1
        found.append(line if seen[line.key] == 1 else replace(line, key=f"{line.key}#{seen[line.key]}"))
    return found


def energy_of(figures: Figures, loaded_mwh: Decimal) -> Decimal:
    """Take the figure stated, or the sum of the positive GESQ that is loaded if that is more."""
    return max(figures.energy_mwh, loaded_mwh)


def rate_of(figures: Figures, loaded_mwh: Decimal, allowed: Mapping[str, Decimal] | None = None) -> Rate:
    """Work out (fuel + variable O&M) / energy. `allowed` replaces the amounts of the lines that it names.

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
    """Say what a later version changes."""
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
