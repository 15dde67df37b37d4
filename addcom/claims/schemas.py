"""The shapes of the claims API."""

from decimal import Decimal
from typing import Annotated, Any, Literal

from ninja import Field, Schema
from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, RootModel, Tag, WithJsonSchema

from addcom.claims.services.exports import shapes
from addcom.claims.services.filing.new_claims import MAX_SPANS


def no_float(value: Any) -> Any:
    if isinstance(value, float | bool):
        raise ValueError('send a number as a decimal string, such as "1234.50"')
    return value


Money = Annotated[
    Decimal,
    BeforeValidator(no_float),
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


class UnitCostsIn(BaseModel):
    """These replace any earlier totals. A unit that is left out takes its costs from its cost statement."""

    model_config = ConfigDict(extra="forbid")

    units: dict[str, CostsIn] = Field(max_length=1000)


def _form_of_costs(body: Any) -> str:
    by_unit = "units" in body if isinstance(body, dict) else isinstance(body, UnitCostsIn)
    return "by unit" if by_unit else "pooled"


class AnyCostsIn(RootModel):
    root: Annotated[
        Annotated[CostsIn, Tag("pooled")] | Annotated[UnitCostsIn, Tag("by unit")],
        Discriminator(_form_of_costs),
    ]


class LoweringIn(Schema):
    cost: Literal["fuel", "vom", "startup", "shutdown"]
    allowed: Money
    unit: str = Field(default="", max_length=64, description="Empty for the whole claim.")


class ActionIn(Schema):
    reason: str | None = None
    version: int | None = Field(
        default=None, description="If given, the act is refused when the claim has changed since."
    )
    lower: list[LoweringIn] | None = Field(
        default=None, max_length=100, description="Only for `adjust`: costs to lower for cause."
    )


class DeductionIn(Schema):
    reason: str = ""
    version: int | None = None
    preview: bool = Field(default=False, description="Give the amount before and after, and change nothing.")


class StrikeIn(SpanIn, DeductionIn):
    pass


class CutIn(LoweringIn, DeductionIn):
    pass


class SetOffIn(DeductionIn):
    unit: str = Field(max_length=64)
    day: str = Field(max_length=40, examples=["2026-06-25"])
    amount: Money | None = Field(default=None, description="By default, all that the claim can bear.")


class ChangeOut(Schema):
    text: str
    before: str | None
    after: str | None


class ClaimOut(Schema):
    id: int
    reference: str
    participant: str
    state: str
    version: int
    returned: bool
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
    units: list[shapes.UnitFacts]
    findings: list[shapes.FindingFacts]
    deductions: list[shapes.DeductionFacts]
    adjustments: list[shapes.AdjustmentFacts]
    cost_statements: list[shapes.StatementUsed]
    calculation_error: str | None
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
