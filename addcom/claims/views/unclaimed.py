"""The report of what went unclaimed."""

from urllib.parse import urlencode

import django_tables2 as tables
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request
from addcom.accounts.models import Role
from addcom.breaches.models import Breach
from addcom.claims.services.estimates import never_filed, worth
from addcom.claims.services.estimates.never_filed import Unclaimed
from addcom.claims.services.estimates.rates import Rates
from addcom.claims.views.common import ConditionColumn
from addcom.core import lists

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


def report(request: Request) -> HttpResponseBase:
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
