"""Statements and remittance advices as files. They hold only what was fixed when each was issued."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.db.models import Count, QuerySet, Sum

from addcom.billing.models import Line, Payout, Remittance, Statement
from addcom.billing.services.payments import LINE_ORDER
from addcom.core import exports, pdf
from addcom.core.numbers import from_centavos

FORMATS = ("pdf", *exports.WRITERS)
MAX_PDF_LINES = 1000  # Past this a PDF has a row for each recovery.
LINE_COLUMNS = (
    *("claimant", "category", "claim_period", "customer", "member_then", "instalment", "instalments"),
    *("share", "consumption_mwh", "rate_impact", "threshold", "amount", "reverses"),
)
PAYOUT_COLUMNS = ("claim", "category", "claim_period", "period_billed", "amount")


def lines_of(statement: Statement) -> QuerySet[Line]:
    return statement.lines.select_related("recovery__participant").order_by(*LINE_ORDER)


def line_facts(line: Line, statement: Statement) -> dict[str, Any]:
    """All that a member learns of a claim: never its reference, units, costs or whole amount."""
    return {
        **line.recovery.key._asdict(),
        "customer": line.customer,
        "member_then": line.member_then,
        "instalment": line.instalment,
        "instalments": line.instalments,
        "share": from_centavos(sum(line.shares)) if line.shares else None,
        "consumption_mwh": Decimal(line.consumption_mwh) if line.shares else None,
        "rate_impact": line.rate_impact,
        "threshold": Decimal(line.recovery.threshold),
        "amount": line.amount,
        "reverses": str(statement.corrects) if line.reverses_id else None,
    }


def payouts_of(advice: Remittance) -> QuerySet[Payout]:
    return advice.payouts.select_related("award__claim").order_by("award__claim_id", "run_id", "pk")


def payout_facts(payout: Payout) -> dict[str, Any]:
    """It names no member and no customer: what they consume and when they pay is theirs."""
    claim = payout.award.claim
    values = claim.reference, claim.category, claim.period, payout.run_id, payout.amount
    return dict(zip(PAYOUT_COLUMNS, values, strict=True))


def _statement_rows(statement: Statement) -> Iterator[list[Any]]:
    head = [statement.number, statement.run_id, statement.member.code, statement.due]
    for line in lines_of(statement).iterator():
        yield [*head, *line_facts(line, statement).values()]


def statement_file(statement: Statement, kind: str) -> bytes:
    if kind != "pdf":
        header = ["statement", "period", "billed_to", "due", *LINE_COLUMNS]
        return exports.WRITERS[kind](header, _statement_rows(statement))
    context: dict[str, Any] = {"statement": statement, "count": statement.lines.count()}
    if context["count"] <= MAX_PDF_LINES:
        context["lines"] = lines_of(statement)
    else:
        sums = statement.lines.values_list(*LINE_ORDER[:3]).annotate(Count("pk"), Sum("amount"))
        context["sums"] = sums.order_by(*LINE_ORDER[:3])
    return pdf.render("pdf/billing_statement.html", context)


def remittance_file(advice: Remittance, kind: str) -> bytes:
    rows = [payout_facts(payout) for payout in payouts_of(advice)]
    if kind == "pdf":
        return pdf.render("pdf/billing_remittance.html", {"advice": advice, "rows": rows})
    head = [advice.number, advice.issued_at, advice.participant.code]
    header = ["advice", "issued_at", "claimant", *PAYOUT_COLUMNS]
    return exports.WRITERS[kind](header, ([*head, *row.values()] for row in rows))
