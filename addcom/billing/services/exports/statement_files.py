"""Statements and remittance advices as files. Their figures are those fixed when each was issued."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple, TypedDict

from django.db.models import Count, QuerySet, Sum

from addcom.billing.models import Line, Payout, Portion, Recovery, Remittance, Statement
from addcom.billing.rules import categories, tiles
from addcom.billing.services.collection.allocations import LINE_ORDER
from addcom.core import exports, pdf
from addcom.core.words import counted
from addcom.market.rules.intervals import describe

FORMATS = ("pdf", *exports.WRITERS)
MAX_PDF_LINES = 1000  # Past this a PDF has a row for each recovery.
MAX_SPANS = 6  # Of a recovery's intervals.


class LineFacts(TypedDict):
    """All that a member learns of a claim: never its reference, units, costs or whole amount."""

    claimant: str
    category: str
    claim_period: str
    customer: str
    member_then: str
    instalment: int
    instalments: int
    share: Decimal | None
    consumption_mwh: Decimal | None
    rate_impact: Decimal | None
    threshold: Decimal
    amount: Decimal
    reverses: str | None
    category_name: str
    share_mwh: Decimal | None


class PayoutFacts(TypedDict):
    """It names no member and no customer: what they consume and when they pay is theirs."""

    claim: str
    category: str
    claim_period: str
    period_billed: str
    amount: Decimal
    collected: Decimal
    kind: str
    category_name: str
    unit: str


class Intervals(NamedTuple):
    """Where and when the consumption was measured that shares a recovery."""

    recovery: Recovery
    size: int
    spans: str


LINE_COLUMNS = tuple(LineFacts.__annotations__)
PAYOUT_COLUMNS = tuple(PayoutFacts.__annotations__)


def lines_of(statement: Statement) -> QuerySet[Line]:
    return statement.lines.select_related("recovery__participant").order_by(*LINE_ORDER)


def line_facts(line: Line, statement: Statement) -> LineFacts:
    recovery = line.recovery
    return LineFacts(
        claimant=recovery.participant.code,
        category=recovery.category,
        claim_period=recovery.claim_period,
        customer=line.customer,
        member_then=line.member_then,
        instalment=line.instalment,
        instalments=line.instalments,
        share=line.share,
        consumption_mwh=Decimal(line.consumption_mwh) if line.shares else None,
        rate_impact=line.rate_impact,
        threshold=Decimal(recovery.threshold),
        amount=line.amount,
        reverses=str(statement.corrects) if line.reverses_id else None,
        category_name=recovery.category_name,
        share_mwh=line.mwh_behind_share,
    )


def payouts_of(advice: Remittance) -> QuerySet[Payout]:
    return advice.payouts.select_related("award__claim").order_by("award__claim_id", "run_id", "pk")


def payout_facts(payout: Payout) -> PayoutFacts:
    claim = payout.award.claim
    return PayoutFacts(
        claim=claim.reference,
        category=claim.category,
        claim_period=claim.period,
        period_billed=payout.run_id,
        amount=payout.amount,
        collected=payout.collected,
        kind=payout.kind,
        category_name=categories.NAMES[claim.category],
        unit=payout.award.unit,
    )


def intervals_behind(statement: Statement) -> Iterator[Intervals]:
    billed = statement.lines.values("recovery")
    regions = defaultdict(list)
    for pk, own in Portion.objects.filter(recovery__in=billed).values_list("recovery_id", "award__regions"):
        regions[pk].append(own)
    recoveries = Recovery.objects.filter(pk__in=billed).select_related("participant")
    for recovery in sorted(recoveries, key=lambda one: one.key):
        area = tiles.area(*regions[recovery.pk])
        spans = [f"{region.title()}, {describe(first, last)}" for region, first, last in area[:MAX_SPANS]]
        if len(area) > MAX_SPANS:
            spans.append(f"and {counted(len(area) - MAX_SPANS, 'more span')}")
        yield Intervals(recovery, sum(last - first + 1 for _, first, last in area), "; ".join(spans))


def _statement_rows(statement: Statement) -> Iterator[list[Any]]:
    head = [statement.number, statement.run_id, statement.member.code, statement.due]
    for line in lines_of(statement).iterator():
        yield [*head, *line_facts(line, statement).values()]


def statement_file(statement: Statement, kind: str) -> bytes:
    if kind != "pdf":
        header = ["statement", "period", "billed_to", "due", *LINE_COLUMNS]
        return exports.WRITERS[kind](header, _statement_rows(statement))
    count = statement.lines.count()
    context = {
        "statement": statement,
        "count": count,
        "intervals": list(intervals_behind(statement)),
        "thresholds": thresholds_of(statement),
    }
    if count <= MAX_PDF_LINES:
        context["lines"] = lines_of(statement)
    else:
        sums = statement.lines.values_list(*LINE_ORDER[:3]).annotate(Count("pk"), Sum("amount"))
        context["sums"] = [
            (claimant, categories.NAMES[category], *rest)
            for claimant, category, *rest in sums.order_by(*LINE_ORDER[:3])
        ]
    return pdf.render("pdf/billing_statement.html", context)


def thresholds_of(statement: Statement) -> list[str]:
    return sorted(statement.lines.values_list("recovery__threshold", flat=True).distinct())


def remittance_file(advice: Remittance, kind: str) -> bytes:
    rows = [payout_facts(payout) for payout in payouts_of(advice)]
    if kind == "pdf":
        context = {"advice": advice, "rows": rows, "collected": sum(row["collected"] for row in rows)}
        return pdf.render("pdf/billing_remittance.html", context)
    head = [advice.number, advice.issued_at, advice.participant.code]
    header = ["advice", "issued_at", "claimant", *PAYOUT_COLUMNS]
    return exports.WRITERS[kind](header, ([*head, *row.values()] for row in rows))
