"""Statements: the list, one statement, its files, corrections, and what is overdue."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html, strip_tags
from django.views.decorators.http import require_POST

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.billing.forms import CorrectionForm
from addcom.billing.models import Correction, Line, Statement
from addcom.billing.rules.dates import AGES
from addcom.billing.services import (
    allocations,
    consumption,
    corrections,
    payments,
    statement_files,
    statement_mail,
)
from addcom.billing.views.common import CategoryColumn, code_column, known_format, period_filter
from addcom.core import clock, exports, files, lists, market_operator
from addcom.core.errors import Refusal
from addcom.core.forms import Cleaned
from addcom.core.templatetags import ui
from addcom.core.web import bound, form_page

SEARCH = ["number", "member__code"]


class StatementTable(tables.Table):
    number = code_column("Statement", linkify=True)
    member = lists.Column("Member", accessor="member__code")
    run_id = code_column("Period")
    status = lists.BadgeColumn(order_by=("balance", "due"))
    due = lists.DayColumn()
    amount = lists.MoneyColumn()
    paid = lists.MoneyColumn()
    balance = lists.MoneyColumn("Left to pay")


class OwnTable(StatementTable):
    class Meta:
        exclude = ["member"]


class OverdueTable(StatementTable):
    days_overdue = lists.NumberColumn(order_by="-due")

    class Meta:
        exclude = ["status"]
        sequence = ["number", "member", "run_id", "due", "days_overdue", "..."]


class LineTable(tables.Table):
    sharing: statement_files.Sharing
    claimant = lists.Column("Claimant", accessor="recovery__participant__code")
    category = CategoryColumn(accessor="recovery__category")
    claim_period = code_column("Period of use", accessor="recovery__claim_period")
    customer = lists.Column()
    member_then = lists.Column("Member at time of use")
    breakdown = lists.Column(
        "How the share comes about",
        empty_values=(),
        orderable=False,
        meaning="The customer's MWh in a unit's region and intervals, times the pesos per MWh that all bear.",
    )
    share = lists.MoneyColumn(orderable=False, meaning="The customer's whole part of the claim, by MWh used.")
    rate_impact = lists.Column("Rate impact (₱/kWh)", attrs=lists.NUMERIC, orderable=False, empty_values=())
    instalment = code_column()
    amount = lists.MoneyColumn()
    standing = lists.Column("Correction", accessor="is_reversed", orderable=False, exclude_from_export=True)

    def render_breakdown(self, record: Line) -> str:
        context = {"line": record, "shares": self.sharing.of(record), "link": self.request.user.is_operator}
        return render_to_string("billing/shares.html", context)

    def value_breakdown(self, record: Line) -> str:
        return " ".join(strip_tags(self.render_breakdown(record)).split())

    def render_instalment(self, record: Line) -> str:
        return f"{record.which}, lowered" if record.is_lowered else record.which

    def value_instalment(self, record: Line) -> str:
        return record.which

    def render_rate_impact(self, record: Line) -> str:
        return record.impact_in_words

    def render_standing(self, value: bool, record: Line) -> str:
        if value or record.reverses_id:
            return ui.badge("Reversed" if value else "Reversal")
        if self.request.user.role != Role.STAFF or record.is_credit:
            return ui.UNKNOWN
        link = '<a href="{}" aria-label="Correct the line of {} for {}">Correct</a>'
        url = reverse("correct_line", args=[record.pk])
        return format_html(link, url, record.recovery.participant, record.customer)


class ShownLineTable(LineTable):
    """To fit a screen, four columns stand under their neighbours. An export keeps them apart."""

    customer = lists.Column(
        meaning="The member at time of use supplied the customer when the energy was used. "
        "It is named where that was another member."
    )

    class Meta:
        exclude = ["category", "claim_period", "member_then", "rate_impact"]
        sequence = ["claimant", "customer", "breakdown", "share", "instalment", "amount", "..."]

    def render_claimant(self, value: str, record: Line) -> str:
        return _with_hint(value, f"{record.recovery.category_name}, {record.recovery.claim_period}")

    def render_customer(self, value: str, record: Line) -> str:
        if record.member_then == record.statement.member.code:
            return value
        return _with_hint(value, f"Member at time of use: {record.member_then}")

    def render_instalment(self, record: Line) -> str:
        if not record.shares:
            return record.which
        impact = record.impact_in_words if record.rate_impact is None else f"₱{record.impact_in_words}/kWh"
        return _with_hint(super().render_instalment(record), impact)


def _with_hint(text: str, hint: str) -> str:
    return format_html('<span>{}<br><span class="hint">{}</span></span>', text, hint)


class StatementFilter(django_filters.FilterSet):
    period = period_filter("run__period")
    status = django_filters.ChoiceFilter(
        label="Status",
        empty_label="Any",
        choices=[
            ("unpaid", "Left to pay"),
            ("overdue", "Overdue"),
            ("paid", "Paid"),
            ("credit_notes", "Credit notes"),
            ("corrections", "Corrections"),
            ("unmailed", "Not mailed"),
        ],
        method="with_status",
    )

    def with_status(self, rows: Any, _: str, value: str) -> QuerySet[Statement]:
        by_status = {
            "unpaid": rows.unpaid(),
            "overdue": rows.overdue(),
            "paid": rows.filter(balance=0, paid__gt=0),
            "credit_notes": rows.filter(amount__lt=0),
            "corrections": rows.exclude(corrects=None),
            "unmailed": rows.filter(to_mail=True),
        }
        return by_status[value]


def _aged(age: str) -> Q:
    fewest, most = (clock.today() - timedelta(days=days) for days in AGES[age])
    return Q(due__range=(most, fewest))


class AgeFilter(django_filters.FilterSet):
    period = period_filter("run__period")
    age = django_filters.ChoiceFilter(
        label="Overdue by", empty_label="Any", choices=[(age, age) for age in AGES], method="with_age"
    )

    def with_age(self, rows: QuerySet[Statement], _: str, value: str) -> QuerySet[Statement]:
        return rows.filter(_aged(value))


def statements(request: Request) -> HttpResponseBase:
    user = request.user
    rows = Statement.objects.visible_to(user)
    empty = (
        "No statement has been issued yet. Preview and issue a period under Billing periods."
        if user.is_operator
        else f"No statement has been issued to {user.organisation}. You will get a notice when one is."
    )
    return lists.list_page(
        request,
        rows.select_related("member").order_by("-run_id", "pk"),
        StatementTable if user.is_operator else OwnTable,
        title="Statements" if user.is_operator else "Your statements",
        lead="Each member's share of the additional compensation that generators were granted.",
        search=SEARCH,
        empty=empty,
        filters=StatementFilter,
        template="billing/statements.html",
        owed=rows.aggregate(
            left=Sum("balance"), overdue=Sum("balance", filter=Q(due__lt=clock.today()), default=Decimal(0))
        ),
        credit=sum(allocations.credit_held(rows).values()),
        next_due=rows.unpaid().filter(due__gte=clock.today()).order_by("due").first(),
    )


@roles(Role.STAFF, Role.ADMIN)
def overdue(request: Request) -> HttpResponseBase:
    rows = Statement.objects.visible_to(request.user).overdue()
    sums = {"count": Count("pk"), "total": Sum("balance", default=Decimal(0))}
    return lists.list_page(
        request,
        rows.select_related("member").order_by("due", "pk"),
        OverdueTable,
        title="Overdue",
        lead="Statements with something left to pay after their due date, the oldest first.",
        search=SEARCH,
        empty="Nothing is overdue.",
        filters=AgeFilter,
        template="billing/overdue.html",
        ages={age: rows.filter(_aged(age)).aggregate(**sums) for age in AGES},
    )


def visible(request: Request, pk: int) -> Statement:
    return get_object_or_404(Statement.objects.visible_to(request.user).select_related("member"), pk=pk)


def statement(request: Request, pk: int) -> HttpResponseBase:
    found, user = visible(request, pk), request.user
    own = Statement.objects.visible_to(user)
    table = LineTable if request.GET.get("export") in exports.WRITERS else ShownLineTable
    attributes: dict[str, object] = {"sharing": statement_files.Sharing(found)}
    if found.unused or not (found.credited or user.role == Role.STAFF):
        attributes["standing"] = None  # The column would be empty.
    return lists.list_page(
        request,
        statement_files.lines_of(found),
        type(table.__name__, (table,), attributes),
        title=f"{found.kind} {found}",
        search=["recovery__participant__code", "recovery__claim_period", "customer", "member_then"],
        empty="",
        template="billing/statement.html",
        statement=found,
        thresholds=statement_files.thresholds_of(found),
        operator=found.issuer,
        operator_today=market_operator.details(),
        proposals=Correction.objects.filter(line__statement=found) if user.is_operator else [],
        refunds=found.refunds.select_related("remittance"),
        corrected=own.filter(pk=found.corrects_id or 0).first(),
        corrections=own.filter(corrects=found).select_related("member").order_by("pk"),
        payments=payments.towards(found),
        uses=allocations.uses_of(found),
        entries=audit.history(found, user),
    )


def download(request: Request, pk: int, kind: str) -> HttpResponseBase:
    found = visible(request, pk)
    content = statement_files.statement_file(found, known_format(kind, *statement_files.BREAKDOWNS))
    return files.attachment(content, statement_files.file_name(found, kind))


@roles(Role.STAFF)
@require_POST
def mail_again(request: Request, pk: int) -> HttpResponse:
    found = visible(request, pk)
    statement_mail.send_again(request.user, found)
    messages.success(request, "It is being mailed again. Its history will say to whom it went.")
    return redirect(found)


@roles(Role.STAFF)
def correct(request: Request, pk: int) -> HttpResponse:
    line = get_object_or_404(Line.objects.visible_to(request.user), pk=pk)
    if "withdraw" in request.POST:
        corrections.withdraw(request.user, line)
        messages.success(request, "The proposed correction is withdrawn.")
        return redirect(line.statement)
    if why := corrections.why_not(line):
        raise Refusal(why)
    first, new = Correction.objects.filter(line=line).first(), []
    initial = {
        "billed_to": line.statement.member.code,
        "member_then": line.member_then,
        "amount": line.amount,
    }
    if first:
        initial = {**first.terms, "reason": first.reason}
        with suppress(Refusal), consumption.reading() as market:  # The form gives the reason when it is sent.
            new = corrections.new_lines(first, market)

    def act(values: Cleaned) -> None:
        if corrections.correct(request.user, line.pk, **values):
            messages.success(request, "The line is reversed and billed again.")
        else:
            messages.warning(
                request, "Nothing has changed yet: a second member of staff must confirm the correction."
            )

    is_second = first and first.proposed_by_id != request.user.pk
    return form_page(
        request,
        CorrectionForm(**bound(request), initial=initial),
        act,
        title=f"Correct a line of {line.statement}",
        lead="The statement stays as issued. A credit note reverses the line, and it is billed again.",
        button="Confirm the correction" if is_second else "Propose the correction",
        back=line.statement.get_absolute_url(),
        template="billing/correct.html",
        line=line,
        first=first,
        new=new,
    )
