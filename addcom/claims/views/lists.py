"""The list of claims, the staff's queue, and the administrator's view of what is at risk."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.models import Claim, Discrepancy, State
from addcom.claims.models.claim import AWARDED, UNDECIDED
from addcom.claims.rules.amount import Breakdown
from addcom.claims.services import findings
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs.support import Support
from addcom.claims.services.entitlements import finding, missing_data, open_events
from addcom.claims.services.filing import expiry
from addcom.claims.services.review import queue as review_queue
from addcom.claims.services.workflow import two_people
from addcom.claims.views.common import ConditionColumn, claim_due_link, condition_filter
from addcom.core import clock, exports, lists
from addcom.core.numbers import round_half_up
from addcom.core.templatetags import ui
from addcom.core.words import counted, listed
from addcom.market import current

AT_RISK_DAYS = 7
RETURNED = "returned"
RETURNED_NAMED = 10
SEARCH = ["reference", "units", "participant__code"]


class ClaimTable(tables.Table):
    reference = lists.Column("Claim", linkify=True, attrs={"td": {"class": "nowrap"}})
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    state_name = lists.BadgeColumn("State", order_by="state")
    due = lists.Column("Next deadline")
    condition = ConditionColumn()
    period = lists.Column(attrs={"td": {"class": "nowrap"}})
    units = lists.Column()
    intervals = lists.NumberColumn()
    amount = lists.MoneyColumn()
    holder = lists.Column(accessor="holder__username", verbose_name="Reviewer")

    def render_state_name(self, record: Claim) -> str:
        return ui.badge("↩ Returned", "bad") if record.returned else ui.badge(record.state_name, record.tone)

    def value_state_name(self, record: Claim) -> str:
        return "Returned" if record.returned else record.state_name

    def render_due(self, record: Claim) -> str:
        return claim_due_link(record)

    def render_units(self, value: str) -> str:
        return listed(value.split(", "), at_most=2)


class OwnTable(ClaimTable):
    class Meta:
        exclude = ["participant", "holder"]


class MarketTable(ClaimTable):
    class Meta:
        exclude = ["holder"]


class ExportColumns(tables.Table):
    """What an export adds to a list of claims, which is too wide for a page."""

    received_at = lists.DayColumn("Received")
    submitted_at = lists.DayColumn("Submitted")
    decided_at = lists.DayColumn("Decided")
    first_approver = lists.Column("First approver", accessor="approvers__0", orderable=False)
    second_approver = lists.Column("Second approver", accessor="approvers__1", orderable=False)
    quantity_mwh = lists.NumberColumn("Quantity (MWh)", places=6)
    rate = lists.Column("Rate (PhP/MWh)", accessor="breakdown", orderable=False)
    claimed_amount = lists.MoneyColumn("Amount claimed")

    def value_rate(self, value: Breakdown) -> Decimal | None:
        """Give the mean rate, weighted by quantity, with starts and stops."""
        days = [(day.cost, day.acq) for day in value.days if day.cost is not None and day.acq]
        if not days or value.amount is None:
            return None
        return round_half_up(sum(cost for cost, _ in days) / Fraction(sum(acq for _, acq in days)), 6)


class OwnExport(OwnTable, ExportColumns):
    class Meta(OwnTable.Meta):
        sequence = [*OwnTable.base_columns, "..."]


class MarketExport(MarketTable, ExportColumns):
    class Meta(MarketTable.Meta):
        sequence = [*MarketTable.base_columns, "..."]


class QueueTable(ClaimTable):
    due = lists.Column("Decide by")
    waiting = lists.Column("Waiting for", orderable=False, empty_values=())
    amount = lists.MoneyColumn(empty_values=())

    class Meta:
        exclude = ["state_name", "units", "intervals"]
        sequence = ["reference", "participant", "due", "waiting", "amount", "..."]

    @cached_property
    def failing(self) -> set[int]:
        return calculate.failing()

    def render_waiting(self, record: Claim) -> str:
        """`queue_findings` fills the empty span."""
        waiting = review_queue.waiting_for(record, self.failing)
        return format_html(
            '{} <span id="findings-{}"></span><span class="hint block">{}</span>',
            ui.badge(waiting.label, waiting.tone),
            record.pk,
            waiting.detail,
        )

    def value_waiting(self, record: Claim) -> str:
        waiting = review_queue.waiting_for(record, self.failing)
        return f"{waiting.label}: {waiting.detail}" if waiting.detail else waiting.label

    def render_amount(self, record: Claim) -> str:
        return (
            format_html('<span class="hint">{}</span>', "Not known yet")
            if record.amount is None
            else ui.peso(record.amount)
        )


class ChangedTable(ClaimTable):
    amount = lists.MoneyColumn("Approved")
    today = lists.MoneyColumn("On today's data", accessor="difference__amount")
    held_from_billing = lists.Column("Billing")
    text = lists.Column("What differs", accessor="difference__text", orderable=False)

    class Meta:
        exclude = ["state_name", "due", "units", "intervals", "holder", "condition"]

    def value_held_from_billing(self, record: Claim) -> str:
        kept_by = record.difference.kept_by
        return (
            "Held" if record.held_from_billing else f"Left as decided by {kept_by}" if kept_by else "Goes on"
        )

    def render_held_from_billing(self, record: Claim) -> str:
        return ui.badge(self.value_held_from_billing(record), "warn" if record.held_from_billing else "")


class RiskTable(ClaimTable):
    class Meta:
        exclude = ["units", "intervals"]


class PeriodFilter(django_filters.FilterSet):
    condition = condition_filter()
    period = django_filters.CharFilter(label="Period (YYYY-MM)", lookup_expr="startswith")


class ClaimFilter(PeriodFilter):
    state = django_filters.ChoiceFilter(
        label="State",
        choices=[(RETURNED, "Returned"), *State.choices[1:]],
        empty_label="Any",
        method="by_state",
    )

    def by_state(self, claims: QuerySet[Claim], name: str, value: str) -> QuerySet[Claim]:
        return returned(claims) if value == RETURNED else claims.filter(state=value)


class QueueFilter(PeriodFilter):
    held = django_filters.ChoiceFilter(
        label="Reviewer",
        choices=[("me", "Me"), ("nobody", "Nobody"), ("second", "Me, as the second approver")],
        empty_label="Anyone",
        method="by_holder",
    )

    def by_holder(self, claims: QuerySet[Claim], name: str, value: str) -> QuerySet[Claim]:
        if value == "second":
            return claims.filter(pk__in=review_queue.for_second(self.request.user))
        return claims.filter(holder=self.request.user if value == "me" else None)


def returned(claims: QuerySet[Claim]) -> QuerySet[Claim]:
    return claims.filter(state=State.FILED, returned_at__isnull=False)


def marked() -> QuerySet[Claim]:
    return Claim.objects.filter(state__in=[*AWARDED, State.DISPUTED], difference__isnull=False)


def current_claims(request: Request) -> QuerySet[Claim]:
    claims = Claim.objects.visible_to(request.user)
    expiry.catch_up_for_list(claims)
    return claims.select_related("participant", "holder")


def claim_list(request: Request) -> HttpResponseBase:
    operator, claims = request.user.is_operator, current_claims(request)
    table: type[ClaimTable] = MarketTable if operator else OwnTable
    if request.GET.get("export") in exports.WRITERS:
        table, claims = MarketExport if operator else OwnExport, claims.select_related("valuation")
    return lists.list_page(
        request,
        claims.order_by("-pk"),
        table,
        title="All claims" if operator else "Your claims",
        search=SEARCH,
        filters=ClaimFilter,
        empty="No claim has been filed yet."
        if operator
        else "You have no claims. Start from “What you can claim”.",
        template="claims/list.html",
        returned=[] if operator else list(returned(claims).order_by("due", "pk")),
        returned_named=RETURNED_NAMED,
    )


def _other_work() -> list[tuple[str, str]]:
    events = len(open_events.open_events())
    lacking = missing_data.waiting_claims().count()
    reports = Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED).count()
    disputes = Claim.objects.filter(state=State.DISPUTED).count()
    changed = marked().filter(difference__kept_by="").count()
    found = [
        (
            changed,
            f"{counted(changed, 'approved claim')} that today's data would change",
            reverse("changed_by_data"),
        ),
        (events, f"{counted(events, 'event')} with no recorded end", reverse("events")),
        (lacking, f"the missing data of {counted(lacking, 'undecided claim')}", reverse("missing_data")),
        (
            reports,
            f"{counted(reports, 'discrepancy', 'discrepancies')} to reconcile",
            f"{reverse('discrepancies')}?status=reported",
        ),
        (disputes, f"{counted(disputes, 'dispute')} with no ruling", f"{reverse('claims')}?state=disputed"),
    ]
    return [(words, url) for count, words, url in found if count]


@roles(Role.STAFF, Role.ADMIN)
def queue(request: Request) -> HttpResponseBase:
    waiting = current_claims(request).filter(state=State.UNDER_REVIEW)
    mine = review_queue.for_second(request.user) if request.user.role == Role.STAFF else []
    seconds = [(claim, first) for claim in mine if (first := two_people.waiting(claim))]
    return lists.list_page(
        request,
        waiting.select_related("calculation").order_by("due", "pk"),
        QueueTable,
        title="Queue",
        lead="Claims to decide, by time left. One that is not decided in time is deemed disapproved.",
        search=SEARCH,
        filters=QueueFilter,
        empty="Nothing is waiting for a decision. A claim appears here when its claimant submits it.",
        template="claims/queue.html",
        other_work=_other_work(),
        to_confirm=sum(first.action == "approve" for _, first in seconds),
        other_seconds=[
            (f"{claim}: {two_people.describe(first)}", two_people.form_url(claim, first))
            for claim, first in seconds
            if first.action != "approve"
        ],
    )


@roles(Role.STAFF, Role.ADMIN)
def queue_findings(request: Request) -> HttpResponse:
    """The findings of the claims on one page of the queue. The page does not wait for them."""
    asked = request.GET.getlist("claim")[: lists.PAGE_SIZE]
    ids = [int(text) for text in asked if text.isdecimal() and len(text) < 16]
    claims = review_queue.under_review().filter(pk__in=ids).select_related("calculation", "valuation")
    book = current.rulebook()
    checklists = findings.checklists(Support(claim, book) for claim in claims)
    return render(request, "claims/parts/queue_findings.html", {"checklists": checklists})


@roles(Role.STAFF, Role.ADMIN)
def changed_by_data(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        marked().select_related("participant", "difference").order_by("-held_from_billing", "pk"),
        ChangedTable,
        title="Changed by new data",
        lead="Approved claims that today's data would change. One that it would lower is not billed further "
        "until staff adjust it, or record why not.",
        search=SEARCH,
        filters=PeriodFilter,
        empty="Today's data agrees with every approved claim.",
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
