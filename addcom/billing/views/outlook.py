"""What lies ahead: for a claimant, for a member, and for the whole market."""

from collections import Counter
from datetime import date
from decimal import Decimal

import django_tables2 as tables
from django.http.response import HttpResponseBase

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.billing.services import outlook
from addcom.billing.views.common import CategoryColumn, code_column
from addcom.core import lists
from addcom.core.numbers import to_centavos
from addcom.core.templatetags import ui
from addcom.core.templatetags.ui import ChartSpec
from addcom.market.rules.intervals import shift_period

SERIES = {"Collected": "good", outlook.BILLED: "series-1", outlook.SCHEDULED: "muted", outlook.QUEUED: "warn"}
PERIODS_BEHIND = 6


class StepTable(tables.Table):
    period = code_column()
    claimant = lists.Column("Claimant", accessor="claim__participant__code")
    claim = code_column(
        "Claim", accessor="claim__reference", linkify=lambda record: record.claim.get_absolute_url()
    )
    status = lists.BadgeColumn()
    due = lists.DayColumn("Due from members")
    amount = lists.MoneyColumn()
    collected = lists.MoneyColumn()
    note = lists.Column("Detail", orderable=False)

    def render_due(self, value: date, record: outlook.Step) -> str:
        return ui.day(value) if record.amount > 0 else ui.UNKNOWN


class OwnStepTable(StepTable):
    class Meta:
        exclude = ["claimant"]


class InstalmentTable(tables.Table):
    period = code_column()
    due = lists.DayColumn()
    claimant = lists.Column()
    category = CategoryColumn()
    claim_period = code_column("Period of use")
    customer = lists.Column()
    instalment = lists.NumberColumn()
    instalments = lists.NumberColumn("Of")
    amount = lists.MoneyColumn()


def _chart(steps: list[outlook.Step]) -> ChartSpec:
    centavos: Counter[tuple[str, str]] = Counter()
    for step in steps:
        for name, amount in outlook.amounts(step).items():
            centavos[name, step.period] += to_centavos(amount)
    last_billed = max(
        (step.period for step in steps if step.stage == outlook.BILLED), default=steps[0].period
    )
    periods = [max(steps[0].period, shift_period(last_billed, 1 - PERIODS_BEHIND))]
    while periods[-1] < steps[-1].period:
        periods.append(shift_period(periods[-1], 1))
    datasets = [
        {
            "label": outlook.LABELS.get(name, name),
            "tone": tone,
            "data": [centavos[name, one] / 100 for one in periods],
        }
        for name, tone in SERIES.items()
    ]
    scales = {"x": {"stacked": True}, "y": {"stacked": True, "title": {"display": True, "text": "Pesos"}}}
    return {"type": "bar", "data": {"labels": periods, "datasets": datasets}, "options": {"scales": scales}}


def money(request: Request) -> HttpResponseBase:
    user = request.user
    steps = outlook.of_claimant(user.organisation_id)
    return lists.list_page(
        request,
        sorted(steps, key=lambda step: step.status in ("Collected", "Cancelled", outlook.CREDITED)),
        StepTable if user.is_operator else OwnStepTable,
        title="Periods ahead" if user.is_operator else "Money coming",
        lead="Each approved claim, by the period that bills it. What the members pay goes out in payouts.",
        search=["period", "claim__reference", "claim__participant__code", "status"],
        empty="Nothing yet. A claim appears here once it is approved.",
        template="billing/money.html",
        spec=steps and _chart(steps),
        **outlook.summary(steps),
    )


@roles(Role.PARTICIPANT)
def instalments(request: Request) -> HttpResponseBase:
    assert request.user.organisation is not None
    rows = outlook.instalments_ahead(request.user.organisation)
    sums: dict[str, Decimal] = {}
    for row in rows:
        sums[row["period"]] = sums.get(row["period"], 0) + row["amount"]
    return lists.list_page(
        request,
        rows,
        InstalmentTable,
        title="Instalments ahead",
        lead="What is left of the shares that are billed in instalments. A customer that changes member "
        "takes its instalments with it, and new claims can add to these.",
        search=["period", "claimant", "customer"],
        empty="None of your customers has an instalment still to be billed.",
        template="billing/instalments.html",
        sums=sums,
    )
