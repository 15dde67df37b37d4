"""What the claims API takes."""

from decimal import Decimal
from typing import Annotated, Literal

from ninja import Field, Schema
from pydantic import BeforeValidator, WithJsonSchema

from addcom.claims.rules.statement import refuse_float
from addcom.claims.services.filing.new_claims import MAX_SPANS

Money = Annotated[
    Decimal,
    BeforeValidator(refuse_float),
    WithJsonSchema({"type": "string", "pattern": r"^[0-9]{1,12}(\.[0-9]{1,2})?$"}),
]
Time = Annotated[str, Field(max_length=40, examples=["2026-06-25 14:00"])]


class SpanIn(Schema):
    unit: str = Field(max_length=64, pattern=r"^[^\x00]+$")
    first: Time
    last: Time


class FilingIn(Schema):
    condition: Literal["AP", "SEC", "PSM", "MRU", "MOT"]
    spans: list[SpanIn] = Field(max_length=MAX_SPANS)


class LoweringIn(Schema):
    unit: str = Field(max_length=64)
    line: str = Field(max_length=700, description="A line of the cost statement that serves the unit.")
    allowed: Annotated[Decimal, BeforeValidator(refuse_float), Field(ge=0, max_digits=18, decimal_places=6)]


class ActionIn(Schema):
    reason: str | None = None
    version: int | None = Field(
        default=None, description="If given, the act is refused when the claim has changed since."
    )
    accept: list[str] = Field(
        default=[],
        max_length=100,
        description="Only for `approve`: the kinds of finding that the reason answers.",
    )
    lower: list[LoweringIn] | None = Field(
        default=None, max_length=100, description="Only for `adjust`: lines to lower for cause."
    )


class StrikeIn(SpanIn):
    reason: str = ""
    version: int | None = None
    preview: bool = Field(default=False, description="Give the amount before and after, and change nothing.")


class ChangeOut(Schema):
    text: str
    before: str | None
    after: str | None
