"""Figures for entitled intervals that are not in a claim yet."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.claims.models import Entitlement
from addcom.claims.rules import amount, quantity
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.calculation.worksheet import Worksheet
from addcom.market import current


@dataclass(frozen=True)
class Estimate:
    period: str
    condition: str
    sheet: Worksheet
    steps: amount.Steps | None


def sheet_for(rows: Iterable[Entitlement], *, unclaimed_only: bool) -> Worksheet:
    book = current.rulebook()
    jobs = [
        (row.unit, first, last, quantity.terms_for(row.condition, row.day, book))
        for row in rows
        for first, last in (row.unclaimed if unclaimed_only else row.runs)
    ]
    return worksheet.work_out(sorted(jobs, key=lambda job: job[:2]))


def worth(rows: list[Entitlement], cost_per_mwh: Decimal | None) -> list[Estimate]:
    """What each claim that these would make is worth, if its costs come to this rate."""
    claims: dict[tuple[str, str], list[Entitlement]] = defaultdict(list)
    for row in rows:
        claims[row.period, row.condition].append(row)
    estimates = []
    for (period, condition), own in sorted(claims.items()):
        sheet, steps = sheet_for(own, unclaimed_only=True), None
        if cost_per_mwh is not None and sheet.acq is not None and sheet.earned is not None:
            steps = amount.amount_at(Fraction(cost_per_mwh), sheet.acq, sheet.earned)
        estimates.append(Estimate(period, condition, sheet, steps))
    return estimates
