"""Two reports on claims as a whole: how promptly staff decide, and what went unclaimed."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypedDict
from urllib.parse import urlencode

import django_tables2 as tables
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.breaches.models import Breach
from addcom.claims.models import Claim
from addcom.claims.services.estimates import never_filed, worth
from addcom.claims.services.estimates.never_filed import Unclaimed
from addcom.claims.services.estimates.worth import Rates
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


SEARCH = ["participant", "condition"]


class UnclaimedTable(tables.Table):
    participant = lists.Column()
    period = lists.Column("Billing period")
    condition = ConditionColumn()
    intervals = lists.NumberColumn("Intervals", accessor="total__intervals")
    dismissed = lists.NumberColumn(
        "Of them dismissed", meaning="The participant said that it would not claim them."
    )
    mwh = lists.NumberColumn("MWh", accessor="total__mwh", places=1)
    amount = lists.MoneyColumn("Estimated worth", accessor="total__amount")
    total = lists.Column("Notes", orderable=False)

    def render_participant(self, record: Unclaimed) -> str:
        names = {"participant": record.participant, "period": record.period, "condition": record.condition}
        query = urlencode({**names, "show": "past", "certainty": "certain"})
        return format_html('<a href="{}?{}">{}</a>', reverse("entitlements"), query, record.participant)

    def render_total(self, value: worth.Total) -> str:
        notes = self.value_total(value)
        return notes and format_html('<span class="hint">{}</span>', notes)

    def value_total(self, value: worth.Total) -> str:
        return " ".join(render_to_string("claims/entitlements/caveats.html", {"total": value}).split())


def unclaimed(request: Request) -> HttpResponseBase:
    """Show one billing period, by default the latest. A participant sees its own lines."""
    periods = never_filed.periods(request.user)
    asked = request.GET.get("period", "")
    period = asked if asked in periods else next(iter(periods), "")
    rates = Rates()
    lines = never_filed.report(request.user, period, rates) if period else []
    shown = lists.matching(lines, SEARCH, request.GET.get("q", ""))
    return lists.list_page(
        request,
        lines,
        UnclaimedTable,
        title="What went unclaimed",
        lead="Entitled intervals whose filing deadline has passed. "
        "This is no breach: a unit may have run at no loss.",
        search=SEARCH,
        empty="No filing deadline has passed on an entitlement that no claim holds.",
        template="claims/entitlements/unclaimed.html",
        periods=periods,
        period=period,
        kept={"period": period},
        total=worth.total_of((row for line in shown for row in line.rows), rates),
        earlier=Breach.objects.never_filed().count() if request.user.role == Role.ADMIN else 0,
    )
