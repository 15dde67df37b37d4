"""The shapes of the claims API."""

from decimal import Decimal
from typing import Annotated, Any, Literal

from ninja import Field, Schema
from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema

from addcom.claims.services.filing.new_claims import MAX_SPANS


def _no_float(value: Any) -> Any:
    if isinstance(value, float | bool):
        raise ValueError('send money as a decimal string, such as "1234.50"')
    return value


Money = Annotated[
    Decimal,
    BeforeValidator(_no_float),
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


class CostsIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    fuel: Money
    vom: Money
    startup: Money
    shutdown: Money


class ActionIn(Schema):
    reason: str | None = None
    version: int | None = Field(
        default=None, description="If given, the act is refused when the claim has changed since."
    )


class ClaimOut(Schema):
    id: int
    reference: str
    participant: str
    state: str
    version: int
    condition: str
    category: str
    period: str
    intervals: int
    received_at: str
    decided_at: str | None
    documents_due: str
    decision_due: str | None
    costs: dict[str, str] | None
    allowed_costs: dict[str, str] | None
    quantity_mwh: str | None
    amount: str | None


class SpanOut(SpanIn):
    status: str
    file_by: str | None
    reason: str


class DocumentOut(Schema):
    id: int
    kind: str
    name: str
    size: int
    sha256: str
    received_at: str
    late: bool
    counts: bool


class ClaimDetail(ClaimOut):
    spans: list[SpanOut]
    documents: list[DocumentOut]
    missing: list[str]
    warnings: list[str]
    actions: list[str]


class Filed(Schema):
    claims: list[ClaimDetail]


class ClaimPage(BaseModel):
    items: list[ClaimOut]
    count: int
