"""Findings in a claim's own amount: costs that are pooled, and intervals that are left out."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.urls import reverse
from django.utils.http import urlencode

from addcom.claims.models import SetOff
from addcom.claims.rules.amount import DayAmount
from addcom.claims.rules.findings import Evidence, Finding
from addcom.claims.services.costs.findings.case import Case, per_mwh
from addcom.claims.services.workflow import deductions
from addcom.core.manila import long_date
from addcom.core.numbers import peso
from addcom.core.words import counted
from addcom.market.rules import runs
from addcom.market.rules.intervals import trading_day


def pooled_costs(case: Case) -> Iterator[Finding]:
    pooled = [row for row in case.totals if not row.unit]
    covered = {
        (unit, trading_day(first))
        for row in pooled
        for unit, own in row.intervals.items()
        for first, _ in runs.by_day(own)
    }
    if len(covered) > 1:
        units, days = len({unit for unit, _ in covered}), len({day for _, day in covered})
        total = sum((amount for row in pooled for amount in row.amounts.values()), Decimal(0))
        text = (
            f"Four totals of {peso(total)} in all cover {counted(units, 'unit')} and "
            f"{counted(days, 'trading day')}. They share one rate, and one's gain is netted against "
            "another's loss. A cost statement, or totals by unit, would give each its own amount."
        )
        yield Finding("pooled_costs", text, [Evidence("The totals", case.anchor("costs"))])


def _set_off_elsewhere(case: Case, days: list[DayAmount]) -> dict[tuple[str, date], Decimal]:
    others = SetOff.objects.filter(
        lifted_at=None,
        unit__in={day.unit for day in days},
        day__in={day.day for day in days},
        claim__condition=case.claim.condition,
    )
    found: dict[tuple[str, date], Decimal] = defaultdict(Decimal)
    for other in others.exclude(claim=case.claim).exclude(claim__state__in=deductions.NOT_LIVE):
        found[other.unit, other.day] += other.amount
    return found


def left_out(case: Case) -> Iterator[Finding]:
    claim, days = case.claim, [day for day in case.working.days if day.surplus > day.set_off]
    elsewhere = _set_off_elsewhere(case, days) if days else {}
    for day in days:
        taken = day.set_off + elsewhere.get((day.unit, day.day), Decimal(0))
        if taken >= day.surplus:
            continue
        text = (
            f"On {long_date(day.day)}, {day.unit} had other {claim.condition} intervals, which this claim "
            f"does not count. Those priced above its rate of {per_mwh(day.rate or Fraction(0))} earned "
            f"{peso(day.surplus)} more than they cost."
        )
        if taken:
            text += f" {peso(taken)} of that is set off, and {peso(day.surplus - taken)} is not."
        due = claim.amount if day.amount is None else day.amount
        if due == 0:
            text += " Nothing is due for that day, so there is nothing to set it against."
        query = urlencode({"unit": day.unit, "day": day.day.isoformat()})
        evidence = Evidence("Those intervals", f"{reverse('claim_left_out', args=[claim.pk])}?{query}")
        remedy = f"{reverse('claim_set_off', args=[claim.pk])}?{query}" if due else ""
        yield Finding("left_out", text, [evidence], remedy_url=remedy)
