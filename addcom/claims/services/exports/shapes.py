"""The shapes of a claim as plain data. Money, rates and quantities are decimal strings."""

from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.


class ClaimBrief(TypedDict):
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


class SpanFacts(TypedDict):
    unit: str
    first: str
    last: str
    status: str
    file_by: str | None
    reason: str


class DocumentFacts(TypedDict):
    id: int
    kind: str
    name: str
    size: int
    sha256: str
    received_at: str
    late: bool
    counts: bool


class DayFacts(TypedDict):
    day: str
    intervals: int
    quantity_mwh: str | None
    rate: str | None
    earned: str | None
    set_off: str
    amount: str | None


class UnitFacts(TypedDict):
    unit: str
    quantity_mwh: str | None
    amount: str | None
    rate: str | None
    costs_from: str | None
    days: list[DayFacts]


class FindingFacts(TypedDict):
    kind: str
    text: str
    url: str


class DeductionFacts(TypedDict):
    kind: str
    id: int
    text: str
    reason: str


class AdjustmentFacts(TypedDict):
    made_at: str
    before: str
    after: str
    reason: str


class StatementUsed(TypedDict):
    id: int
    version: int


class ClaimDetail(ClaimBrief):
    units: list[UnitFacts]
    findings: list[FindingFacts]
    deductions: list[DeductionFacts]
    adjustments: list[AdjustmentFacts]
    cost_statements: list[StatementUsed]
    spans: list[SpanFacts]
    documents: list[DocumentFacts]
    missing: list[str]
    warnings: list[str]
    calculation_error: str | None
    actions: list[str]
