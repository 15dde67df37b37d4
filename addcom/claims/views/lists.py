"""The list of claims, the staff's queue, and the administrator's view of what is at risk."""

from datetime import timedelta
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.utils.text import Truncator

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.models import Claim, Discrepancy, Entitlement, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.entitlements import finding
from addcom.claims.views.common import claim_due_link, condition_filter
from addcom.core import clock, lists
from addcom.core.templatetags import ui

AT_RISK_DAYS = 7
SEARCH = ["reference", "units", "participant__code"]


class ClaimTable(tables.Table):
    reference = lists.Column("Claim", linkify=True, attrs={"td": {"class": "nowrap"}})
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    state_name = lists.BadgeColumn("State", order_by="state")
    due = lists.Column("Next deadline")
    condition = lists.Column()
    period = lists.Column(attrs={"td": {"class": "nowrap"}})
    units = lists.Column()
    intervals = lists.NumberColumn()
    amount = lists.MoneyColumn()
    holder = lists.Column(accessor="holder__username", verbose_name="Held by")

    def render_due(self, record: Claim) -> str:
        return claim_due_link(record)

    def render_condition(self, value: str) -> str:
        return ui.term(value)

    def render_units(self, value: str) -> str:
        return Truncator(value).words(2)


class OwnTable(ClaimTable):
    class Meta:
        exclude = ["participant", "holder"]


class MarketTable(ClaimTable):
    class Meta:
        exclude = ["holder"]


class QueueTable(ClaimTable):
    class Meta:
        exclude = ["state_name", "units"]


class RiskTable(ClaimTable):
    class Meta:
        exclude = ["units", "intervals"]


class PeriodFilter(django_filters.FilterSet):
    condition = condition_filter()
    period = django_filters.CharFilter(label="Period (YYYY-MM)", lookup_expr="startswith")


class ClaimFilter(PeriodFilter):
    state = django_filters.ChoiceFilter(label="State", choices=State.choices[1:], empty_label="Any")


class QueueFilter(PeriodFilter):
    held = django_filters.ChoiceFilter(
        label="Held by",
        choices=[("me", "Me"), ("nobody", "Nobody")],
        empty_label="Anyone",
        method="by_holder",
    )

    def by_holder(self, claims: QuerySet[Claim], name: str, value: str) -> QuerySet[Claim]:
        return claims.filter(holder=self.request.user if value == "me" else None)


def current_claims(request: Request) -> QuerySet[Claim]:
    claims = Claim.objects.visible_to(request.user)
    expiry.catch_up_all(claims, most=lists.PAGE_SIZE)
    return claims.select_related("participant", "holder")


def claim_list(request: Request) -> HttpResponseBase:
    operator = request.user.is_operator
    return lists.list_page(
        request,
        current_claims(request).order_by("-pk"),
        MarketTable if operator else OwnTable,
        title="All claims" if operator else "Your claims",
        search=SEARCH,
        filters=ClaimFilter,
        empty="No claim has been filed yet."
        if operator
        else "You have no claims. Start from “What you can claim”.",
        template="claims/list.html",
    )


def _other_work() -> dict[str, Any]:
    return {
        "discrepancies": Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED).count(),
        "disputes": Claim.objects.filter(state=State.DISPUTED).count(),
        "open_events": Entitlement.objects.filter(is_open=True).exists(),
    }


@roles(Role.STAFF, Role.ADMIN)
def queue(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        current_claims(request).filter(state=State.UNDER_REVIEW).order_by("due", "pk"),
        QueueTable,
        title="Queue",
        lead="Claims to decide, by time left. One that is not decided in time is deemed disapproved.",
        search=SEARCH,
        filters=QueueFilter,
        empty="Nothing is waiting for a decision. A claim appears here when its claimant submits it.",
        template="claims/queue.html",
        **_other_work(),
    )


@roles(Role.ADMIN)
def at_risk(request: Request) -> HttpResponseBase:
    week = clock.today(), clock.today() + timedelta(days=AT_RISK_DAYS)
    return lists.list_page(
        request,
        current_claims(request).filter(state__in=UNDECIDED, due__lte=week[1]).order_by("due", "pk"),
        RiskTable,
        title="About to be breached",
        lead=f"Deadlines in the next {AT_RISK_DAYS} days. A filed claim waits on its claimant; "
        "one under review, on staff.",
        search=SEARCH,
        filters=ClaimFilter,
        empty=f"No claim has a deadline in the next {AT_RISK_DAYS} days.",
        template="claims/at_risk.html",
        unfiled=finding.unclaimed(request.user).filter(file_by__range=week).count(),
        reports=Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED, reconcile_due__lte=week[1]),
    )
