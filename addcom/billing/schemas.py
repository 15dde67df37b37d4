"""The shapes of the billing API. Money and quantities are decimal strings."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Annotated, Any

from ninja import Field, Schema
from pydantic import BeforeValidator, create_model

from addcom.billing.models import Payment, Remittance, Statement
from addcom.billing.services import statement_files
from addcom.billing.services.payments import towards
from addcom.claims.schemas import Money
from addcom.core.manila import stamp

Stamp = Annotated[str, BeforeValidator(lambda at: at if isinstance(at, str) else stamp(at))]


@cache
def page_of(item: type[Schema]) -> type[Schema]:
    name = f"{item.__name__.removesuffix('Out')}Page"
    return create_model(name, __base__=Schema, items=(list[item], ...), count=(int, ...))  # type: ignore[valid-type]


class StatementOut(Schema):
    id: int
    number: str
    period: str = Field(alias="run_id")
    member: str = Field(alias="member.code")
    issued_at: Stamp
    due: date | None
    status: str
    amount: Decimal
    paid: Decimal
    credited: Decimal
    balance: Decimal
    unused: Decimal = Field(description="Of a credit note: what has not yet been taken off a statement.")
    unpaid_before: Decimal | None
    credit_before: Decimal | None
    instalments_ahead: dict[str, Decimal] = Field(description="By period, as they stood when it was issued.")
    pesos_per_kwh: Decimal | None = Field(description="Over the member's consumption in the period.")
    is_correction: bool
    reason: str

    @staticmethod
    def resolve_status(statement: Statement) -> str:
        return statement.status.lower().replace(" ", "_")

    @staticmethod
    def resolve_is_correction(statement: Statement) -> bool:
        return statement.corrects_id is not None


class ShareOut(Schema):
    claim: str
    unit: str
    pesos_per_mwh: str | None = Field(description="What every customer bears.")
    mwh: str | None = Field(description="What this customer consumed in the unit's region and intervals.")
    share: Decimal | None
    amount: Decimal


class LineOut(Schema):
    id: int
    claimant: str
    category: str
    claim_period: str
    customer: str
    member_then: str
    instalment: int
    instalments: int
    share: Decimal | None
    consumption_mwh: str | None
    rate_impact: Decimal | None = Field(description="PhP/kWh, rounded up. Null if nothing was consumed.")
    threshold: str
    amount: Decimal
    reverses: str | None
    category_name: str
    share_mwh: str | None = Field(description="What the customer consumed in the claim's intervals.")
    kind: str
    shares: list[ShareOut]


class PaymentOut(Schema):
    id: int
    statement_id: int
    statement: str = Field(alias="statement.number")
    reference: str
    amount: Decimal
    withheld: Decimal
    certificate: str
    unused: Decimal = Field(description="What is kept as the member's credit.")
    paid_on: date
    recorded_at: Stamp
    reversed_at: Stamp | None
    reversal_reason: str


class StatementDetail(StatementOut):
    lines: list[LineOut]
    payments: list[PaymentOut]

    @staticmethod
    def resolve_payments(statement: Statement) -> list[Payment]:
        return list(towards(statement))

    @staticmethod
    def resolve_lines(statement: Statement) -> list[dict[str, object]]:
        def plain(facts: Mapping[str, object]) -> dict[str, object]:
            return {
                name: f"{value:f}" if isinstance(value, Decimal) else value for name, value in facts.items()
            }

        sharing, found = statement_files.Sharing(statement), []
        for line in statement_files.lines_of(statement):
            own = sharing.of(line)
            facts = plain(statement_files.line_facts(line, statement, own))
            found.append({"id": line.pk, **facts, "shares": [plain(one._asdict()) for one in own]})
        return found


class RemittanceRowOut(Schema):
    claim: str
    category: str
    claim_period: str
    period_billed: str
    amount: Decimal
    collected: Decimal
    kind: str
    category_name: str
    unit: str
    withheld: Decimal


class RemittanceOut(Schema):
    id: int
    number: str
    claimant: str = Field(alias="participant.code")
    issued_at: Stamp
    amount: Decimal
    withheld: Decimal
    kind: str


class RemittanceDetail(RemittanceOut):
    rows: list[RemittanceRowOut]

    @staticmethod
    def resolve_rows(advice: Remittance) -> list[dict[str, Any]]:
        return [statement_files.row_facts(row) for row in statement_files.rows_of(advice)]


class PayoutItem(Schema):
    payee: str
    is_refund: bool
    amount: Decimal
    withheld: Decimal


class PayoutOut(Schema):
    id: int
    state: str
    amount: Decimal
    payees: list[PayoutItem] = Field(alias="items")
    payments: list[PaymentOut] = Field(description="Those that it rests on.")
    prepared_by: str = Field(alias="prepared_by.username")
    released_by: str | None = Field(None, alias="released_by.username")


class AccountOut(Schema):
    claimant: str = Field(alias="claimant.code")
    collected: Decimal
    above_approved: Decimal
    paid_out: Decimal
    balance: Decimal
    withheld: Decimal


class StepOut(Schema):
    period: str
    status: str
    due: date
    amount: Decimal
    collected: Decimal | None
    note: str


class Timeline(Schema):
    items: list[StepOut]
    owed_back: Decimal


class PostingOut(Schema):
    entry: str
    date: date
    account: str
    party: str
    document: str
    description: str
    debit: Decimal | None
    credit: Decimal | None


class Paging(Schema):
    limit: int = Field(1000, ge=1, le=1000)
    offset: int = Field(0, ge=0, le=10**9)


class PaymentIn(Schema):
    amount: Money
    reference: str
    withheld: Money | None = Field(None, description="The tax that the member withheld, besides the amount.")
    certificate: str | None = None
    paid_on: str | None = Field(None, max_length=40, description="Such as 2026-08-25. Today if left out.")
    others: list[str] = Field([], max_length=100, description="The numbers of other statements that it pays.")


class CertificateIn(Schema):
    certificate: str


class PayoutIn(Schema):
    claimants: list[str] | None = Field(None, max_length=1000, description="Codes. All of them if left out.")
    refunds: list[str] = Field(
        [], max_length=1000, description="The codes of members whose credit is refunded."
    )


class ReasonIn(Schema):
    reason: str


class CorrectionIn(ReasonIn):
    billed_to: str = Field("", max_length=64)
    member_then: str = Field("", max_length=64)
    amount: Money | None = None
    rest_to: str = Field("", max_length=64)
