"""Statements and remittance advices as files. Their figures are those fixed when each was issued."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, QuerySet, Sum

from addcom.billing.models import Amendment, Line, Portion, Remittance, RemittanceRow, Statement
from addcom.billing.rules import shares
from addcom.billing.rules.queue import CATEGORIES
from addcom.billing.services.allocations import LINE_ORDER
from addcom.core import exports, pdf
from addcom.core.numbers import from_centavos
from addcom.market.rules.intervals import describe, end_time

FORMATS = ("pdf", *exports.WRITERS)
MAX_PDF_LINES = 1000  # Past this a PDF has a row for each recovery.
MAX_SPANS = 6  # A PDF lists a unit's intervals if they make no more spans.


class Share(NamedTuple):
    """A customer's share of one unit's award: the rate times its MWh, to within a centavo."""

    claim: str
    unit: str
    pesos_per_mwh: Decimal | None
    mwh: Decimal | None
    share: Decimal | None
    amount: Decimal  # What the line bills of it.
    url: str  # Of the claim, which only the operator and the claimant can open.


class Sharing:
    """The awards behind a statement's lines, from which each share can be worked out again."""

    def __init__(self, statement: Statement) -> None:
        portions = Portion.objects.filter(recovery__in=statement.lines.values("recovery"))
        self.portions: dict[int, list[Portion]] = defaultdict(list)
        self._urls: dict[int, str] = {}
        for portion in portions.select_related("award__claim", "recovery__participant"):
            self.portions[portion.recovery_id].append(portion)
            self._urls[portion.pk] = portion.award.claim.get_absolute_url()
        shared_again = Amendment.objects.filter(credited_in=statement.run_id, adjustment=None).order_by("pk")
        self._new_rates = dict(shared_again.values_list("award", "rate"))

    def of(self, line: Line) -> list[Share]:
        found = []
        for at, portion in enumerate(self.portions[line.recovery_id]):
            if line.parts[at] or (line.shares and line.shares[at]):
                rate = self._new_rates.get(portion.pk) if line.kind == Line.Kind.DIFFERENCE else portion.rate
                found.append(
                    Share(
                        claim=portion.award.claim.reference,
                        unit=portion.award.unit,
                        pesos_per_mwh=Decimal(rate) if rate and line.weights else None,
                        mwh=shares.as_mwh(line.weights[at]) if line.weights else None,
                        share=from_centavos(line.shares[at]) if line.shares else None,
                        amount=from_centavos(line.parts[at]),
                        url=self._urls[portion.pk],
                    )
                )
        return found

    def areas(self) -> Iterator[tuple[str, str, shares.Area]]:
        """Give each claim and unit with the intervals whose consumption shares it."""
        awards = [portion.award for own in self.portions.values() for portion in own]
        yield from sorted(
            {(award.claim.reference, award.unit, shares.area(award.regions)) for award in awards}
        )


def lines_of(statement: Statement) -> QuerySet[Line]:
    lines = statement.lines.annotate(is_reversed=Exists(Line.objects.filter(reverses=OuterRef("pk"))))
    return lines.select_related("recovery__participant").order_by(*LINE_ORDER)


def line_facts(line: Line, statement: Statement, own: list[Share]) -> dict[str, Any]:
    """Give a line's columns. Where it has several shares, the last three list each."""
    recovery = line.recovery
    return {
        "claimant": recovery.participant.code,
        "category": recovery.category,
        "claim_period": recovery.claim_period,
        "customer": line.customer,
        "member_then": line.member_then,
        "instalment": line.instalment,
        "instalments": line.instalments,
        "share": line.share,
        "consumption_mwh": Decimal(line.consumption_mwh) if line.shares else None,
        "rate_impact": line.rate_impact,
        "threshold": Decimal(recovery.threshold),
        "amount": line.amount,
        "reverses": str(statement.corrects) if line.reverses_id else None,
        "category_name": recovery.category_name,
        "share_mwh": line.mwh_behind_share,
        "kind": line.kind,
        "claims": "; ".join(one.claim for one in own),
        "pesos_per_mwh": "; ".join(f"{one.pesos_per_mwh:f}" for one in own if one.pesos_per_mwh is not None),
        "mwh": "; ".join(f"{one.mwh:f}" for one in own if one.mwh is not None),
    }


def shares_file(statement: Statement) -> bytes:
    sharing = Sharing(statement)
    rows = (
        [line.customer, line.which, *one[:-1]]
        for line in lines_of(statement).iterator()
        for one in sharing.of(line)
    )
    return exports.as_csv(["customer", "instalment", *Share._fields[:-1]], rows)


def intervals_file(statement: Statement) -> bytes:
    rows = (
        (claim, unit, region, end_time(slot))
        for claim, unit, area in Sharing(statement).areas()
        for region, first, last in area
        for slot in range(first, last + 1)
    )
    return exports.as_csv(["claim", "unit", "region", "interval_end"], rows)


BREAKDOWNS = {"shares": shares_file, "intervals": intervals_file}


def _in_words(area: shares.Area) -> str:
    if len(area) <= MAX_SPANS:
        return "; ".join(f"{region.title()}, {describe(first, last)}" for region, first, last in area)
    return f"{len(area):,} spans. The statement's page has them all, under Intervals."


def _statement_pdf(statement: Statement) -> bytes:
    sharing, count = Sharing(statement), statement.lines.count()
    reversals = list(Statement.objects.filter(corrects=statement, amount__lt=0).order_by("pk"))
    context: dict[str, object] = {
        "statement": statement,
        "operator": statement.issuer,
        "count": count,
        "reversals": reversals,
        "is_reversed": len(reversals) == count,
        "thresholds": thresholds_of(statement),
        "intervals": [
            (claim, unit, sum(last - first + 1 for _, first, last in area), _in_words(area))
            for claim, unit, area in sharing.areas()
        ],
    }
    if count <= MAX_PDF_LINES:
        context["lines"] = [(line, sharing.of(line)) for line in lines_of(statement)]
    else:
        sums = statement.lines.values_list(*LINE_ORDER[:3]).annotate(Count("pk"), Sum("amount"))
        context["sums"] = [
            (claimant, CATEGORIES[category], *rest)
            for claimant, category, *rest in sums.order_by(*LINE_ORDER[:3])
        ]
    return pdf.render("pdf/billing_statement.html", context)


def _table(kind: str, rows: list[dict[str, Any]]) -> bytes:
    return exports.WRITERS[kind](list(rows[0]), (list(row.values()) for row in rows))


def statement_file(statement: Statement, kind: str) -> bytes:
    if kind in BREAKDOWNS:
        return BREAKDOWNS[kind](statement)
    if kind == "pdf":
        return _statement_pdf(statement)
    head = {
        "statement": statement,
        "period": statement.run_id,
        "billed_to": statement.member,
        "due": statement.due,
    }
    end, sharing = {"statement_pesos_per_kwh": statement.pesos_per_kwh}, Sharing(statement)
    return _table(
        kind, [head | line_facts(one, statement, sharing.of(one)) | end for one in lines_of(statement)]
    )


def file_name(statement: Statement, kind: str) -> str:
    return f"{statement}-{kind}.csv" if kind in BREAKDOWNS else f"{statement}.{kind}"


def thresholds_of(statement: Statement) -> list[str]:
    return sorted(statement.lines.values_list("recovery__threshold", flat=True).distinct())


def rows_of(advice: Remittance) -> QuerySet[RemittanceRow]:
    return advice.rows.select_related("award__claim").order_by("award__claim_id", "award", "pk")


def row_facts(row: RemittanceRow) -> dict[str, Any]:
    """Give the columns of an advice's row, which name no member and no customer."""
    claim = row.award.claim
    return {
        "claim": claim.reference,
        "category": claim.category,
        "claim_period": claim.period,
        "period_billed": row.run_id,
        "amount": row.amount,
        "collected": row.collected,
        "kind": row.kind,
        "category_name": CATEGORIES[claim.category],
        "unit": row.award.unit,
        "withheld": row.withheld,
    }


def remittance_file(advice: Remittance, kind: str) -> bytes:
    rows = [row_facts(row) for row in rows_of(advice)]
    if kind == "pdf":
        context = {"advice": advice, "rows": rows, "collected": sum(row["collected"] for row in rows)}
        return pdf.render("pdf/billing_remittance.html", context)
    head = {"advice": advice, "issued_at": advice.issued_at, "claimant": advice.participant}
    return _table(kind, [head | row for row in rows or [{"amount": advice.amount, "kind": advice.kind}]])
