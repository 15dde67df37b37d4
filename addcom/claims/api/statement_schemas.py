"""The shapes of a cost statement in the API."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from addcom.claims.rules import statement
from addcom.claims.rules.statement_checks import MAX_FUELS, MAX_LINES, MAX_NAME, MAX_UNITS
from addcom.claims.schemas import Money, Time, no_float
from addcom.market.rules.intervals import parse_day, parse_slot

Number = Annotated[
    Decimal,
    BeforeValidator(no_float),
    WithJsonSchema({"type": "string", "pattern": r"^[0-9]{1,12}(\.[0-9]{1,6})?$"}),
]
Name = Annotated[str, Field(max_length=MAX_NAME)]


class Strict(BaseModel):
    """A misspelt field is refused, since passing it over would drop a cost in silence."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)


class StockIn(Strict):
    quantity: Number
    amount: Money


class InvoiceIn(Strict):
    supplier: Name
    invoice: Name
    date: str = Field(max_length=40, examples=["2026-05-04"])
    amount: Money
    document: int | None = Field(
        default=None, description="The id of the statement's document that proves it."
    )

    def plain(self) -> statement.Invoice:
        return statement.Invoice(
            self.supplier, self.invoice, parse_day(self.date), self.amount, self.document
        )


class PurchaseIn(InvoiceIn):
    quantity: Number

    def plain(self) -> statement.Purchase:
        return statement.Purchase(**vars(super().plain()), quantity=self.quantity)


class FuelIn(Strict):
    name: Name
    measure: Name
    opening: StockIn
    purchases: list[PurchaseIn] = Field(default=[], max_length=MAX_LINES)
    closing_quantity: Number

    def plain(self) -> statement.Fuel:
        opening = statement.Stock(self.opening.quantity, self.opening.amount)
        return statement.Fuel(
            self.name, self.measure, opening, [own.plain() for own in self.purchases], self.closing_quantity
        )


class VomIn(Strict):
    rate: Number | None = None
    items: list[InvoiceIn] | None = Field(default=None, max_length=MAX_LINES)

    @model_validator(mode="after")
    def has_a_form(self) -> Self:
        if self.rate is None and self.items is None:
            raise ValueError("give a rate or items; for no variable O&M, give an empty list of items")
        return self


class StartIn(Strict):
    unit: Name
    kind: Literal["startup", "shutdown"]
    interval_end: Time
    amount: Money


class StatementFigures(Strict):
    period: str = Field(max_length=7, examples=["2026-05"])
    units: list[Name] = Field(max_length=MAX_UNITS)
    energy_mwh: Number
    fuels: list[FuelIn] = Field(max_length=MAX_FUELS)
    vom: VomIn
    starts: list[StartIn] = Field(default=[], max_length=MAX_LINES)

    def plain(self) -> statement.Figures:
        return statement.Figures(
            self.period,
            self.units,
            self.energy_mwh,
            [fuel.plain() for fuel in self.fuels],
            statement.VariableCosts(self.vom.rate, [item.plain() for item in self.vom.items or []]),
            [
                statement.Start(own.unit, own.kind, parse_slot(own.interval_end), own.amount)
                for own in self.starts
            ],
        )


class StatementIn(StatementFigures):
    version: int | None = Field(
        default=None, description="If given, it is refused when a later version exists."
    )

    @model_validator(mode="before")
    @classmethod
    def drop_what_was_answered(cls, body: object) -> object:
        """So that an answer can be edited and sent back."""
        answered = StatementOut.model_fields.keys() - cls.model_fields.keys()
        return (
            {name: value for name, value in body.items() if name not in answered}
            if isinstance(body, dict)
            else body
        )


class StatementDocumentOut(BaseModel):
    id: int
    kind: str
    name: str
    size: int
    sha256: str
    received_at: str


class LineOut(BaseModel):
    line: str
    label: str
    claimed: str
    allowed: str
    cut: int | None


class StatementOut(BaseModel):
    id: int
    reference: str
    participant: str
    version: int
    period: str
    units: list[str]
    energy_mwh: str
    fuels: list[dict[str, object]]
    vom: dict[str, object]
    starts: list[dict[str, str]]
    rate: str | None = Field(
        description="PhP/MWh, after staff's cuts. Null while the metering cannot be read."
    )
    lines: list[LineOut]
    documents: list[StatementDocumentOut]


class StatementPage(BaseModel):
    items: list[StatementOut]
    count: int


class LiftIn(Strict):
    reason: str = ""


class LineCutIn(LiftIn):
    line: str = Field(max_length=1000)
    allowed: Number
    version: int | None = Field(
        default=None, description="The version that has the line; by default the latest."
    )
