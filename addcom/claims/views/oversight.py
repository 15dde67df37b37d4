"""How promptly staff decide, by month and condition."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypedDict

import django_tables2 as tables
from django.http.response import HttpResponseBase

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.models import Claim
from addcom.claims.views.common import ConditionColumn
from addcom.core import clock, lists
from addcom.core.manila import day_of
from addcom.core.numbers import round_half_up
from addcom.market.rules.conditions import CONDITIONS

SPAN = timedelta(days=366)


class DecisionTimes(TypedDict):
    month: str
    condition: str
    decided: int
    missed: int
    on_time: Decimal
    days: Decimal | None


class TimesTable(tables.Table):
    month = lists.Column()
    condition = ConditionColumn()
    decided = lists.NumberColumn("Decided in time")
    missed = lists.NumberColumn("Deemed disapproved")
    on_time = lists.NumberColumn("On time (%)", places=1)
    days = lists.NumberColumn("Mean calendar days to decide", places=1)


def figures() -> list[DecisionTimes]:
    """A claim that was deemed disapproved counts as missed, and has no time to decide."""
    claims = Claim.objects.filter(submitted_at__isnull=False, decided_at__gte=clock.now() - SPAN)
    groups: dict[tuple[str, str], list[int | None]] = defaultdict(list)
    columns = ("condition", "submitted_at", "decided_at", "state", "dispute_record__against")
    for condition, submitted, decided, state, disputed in claims.values_list(*columns):
        outcome = disputed or state
        if outcome != "waived":
            days = None if outcome == "deemed_disapproved" else (day_of(decided) - day_of(submitted)).days
            groups[f"{day_of(decided):%Y-%m}", condition].append(days)
    rows: list[DecisionTimes] = []
    for (month, condition), outcomes in sorted(groups.items()):
        times = [days for days in outcomes if days is not None]
        rows.append(
            {
                "month": month,
                "condition": condition,
                "decided": len(times),
                "missed": len(outcomes) - len(times),
                "on_time": round_half_up(Fraction(100 * len(times), len(outcomes)), 1),
                "days": round_half_up(Fraction(sum(times), len(times)), 1) if times else None,
            }
        )
    return rows


def chart(rows: list[DecisionTimes], figure: Literal["on_time", "days"], **axis: int) -> dict[str, object]:
    months = sorted({row["month"] for row in rows})
    values = {(row["month"], row["condition"]): row[figure] for row in rows}
    datasets = [
        {"label": name, "minBarLength": 3, "data": [values.get((month, name)) for month in months]}
        for name in CONDITIONS
    ]
    options = {"skipNull": True, "scales": {"y": {"beginAtZero": True, **axis}}}
    return {"type": "bar", "data": {"labels": months, "datasets": datasets}, "options": options}


@roles(Role.ADMIN)
def decision_times(request: Request) -> HttpResponseBase:
    rows = figures()
    return lists.list_page(
        request,
        rows,
        TimesTable,
        title="Decision times",
        lead="Over the last twelve months, from complete documents to the decision.",
        search=["month", "condition"],
        empty="No claim has been decided in the last twelve months. The charts appear after the first.",
        template="claims/decision_times.html",
        charts=rows and {"on_time": chart(rows, "on_time", max=100), "days": chart(rows, "days")},
    )
