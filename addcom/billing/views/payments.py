"""Payments, and the remittance advices that pass them on."""

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Organisation, Role
from addcom.billing.forms import PaymentFileForm, PaymentForm, RepaymentForm, ReversalForm
from addcom.billing.models import ZERO, Payment, Remittance, Statement
from addcom.billing.services.books import positions
from addcom.billing.services.collection import payment_file, payments
from addcom.billing.services.collection.remittances import record_repayment
from addcom.billing.services.exports import statement_files
from addcom.billing.views import statements
from addcom.billing.views.common import CategoryColumn, code_column, known_format
from addcom.claims.models import Claim
from addcom.core import clock, exports, files, lists
from addcom.core.forms import Cleaned
from addcom.core.numbers import peso
from addcom.core.web import bound, form_page
from addcom.core.words import counted


class PaymentTable(tables.Table):
    reference = lists.Column(linkify=True)
    statement = code_column(
        "Statement", accessor="statement__number", linkify=lambda record: record.statement.get_absolute_url()
    )
    member = lists.Column("Member", accessor="statement__member__code")
    paid_on = lists.DayColumn()
    status = lists.BadgeColumn(order_by="reversed_at")
    amount = lists.MoneyColumn()
    unused = lists.MoneyColumn(
        "Kept as credit", meaning="What was paid above all that was owed. It comes off the next statement."
    )


class AllocationTable(tables.Table):
    statement = code_column(
        "Statement",
        accessor="line__statement__number",
        linkify=lambda record: record.line.statement.get_absolute_url(),
    )
    claimant = lists.Column("Claimant", accessor="line__recovery__participant__code")
    category = CategoryColumn(accessor="line__recovery__category")
    claim_period = code_column("Period of use", accessor="line__recovery__claim_period")
    customer = lists.Column(accessor="line__customer")
    billed = lists.MoneyColumn("Billed", accessor="line__amount")
    amount = lists.MoneyColumn("From this payment")


class RemittanceTable(tables.Table):
    number = code_column("Advice", linkify=True)
    claimant = lists.Column("Claimant", accessor="participant__code")
    issued_at = lists.DayColumn("Issued")
    kind = lists.Column("What", orderable=False)
    amount = lists.MoneyColumn()


class PayoutTable(tables.Table):
    claim = code_column(
        "Claim",
        accessor="award__claim__reference",
        linkify=lambda record: record.award.claim.get_absolute_url(),
    )
    unit = lists.Column("Unit", accessor="award__unit", default="All")
    category = CategoryColumn(
        "Category", accessor="award__claim__category", order_by="award__claim__condition"
    )
    claim_period = code_column("Period of the claim", accessor="award__claim__period")
    run_id = code_column("Billed in")
    kind = lists.Column("What", orderable=False)
    collected = lists.MoneyColumn()
    amount = lists.MoneyColumn("To the claimant")


class PaymentFilter(django_filters.FilterSet):
    since = lists.DayFilter("paid_on", "gte", label="Paid from")
    until = lists.DayFilter("paid_on", "lte", label="Paid until")
    status = django_filters.ChoiceFilter(
        label="Status",
        empty_label="Any",
        choices=[("recorded", "Recorded"), ("reversed", "Reversed"), ("credit", "Kept as credit")],
        method="with_status",
    )

    def with_status(self, rows: QuerySet[Payment], _: str, value: str) -> QuerySet[Payment]:
        if value == "credit":
            return rows.filter(unused__gt=0)
        return rows.filter(reversed_at__isnull=value == "recorded")


class RemittanceFilter(django_filters.FilterSet):
    since = lists.DayFilter("issued_at__date", "gte", label="Issued from")
    until = lists.DayFilter("issued_at__date", "lte", label="Issued until")


def listing(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Payment.objects.visible_to(request.user).select_related("statement__member").order_by("-pk"),
        PaymentTable,
        title="Payments",
        search=["reference", "statement__number", "statement__member__code"],
        empty="No payment has been recorded. Staff record one on its statement's page, or many from a file."
        if request.user.is_operator
        else "No payment of yours has been recorded. Each appears here once the Market Operator has it.",
        filters=PaymentFilter,
        template="billing/payments.html",
    )


def _visible(request: Request, pk: int) -> Payment:
    return get_object_or_404(Payment.objects.visible_to(request.user), pk=pk)


def payment(request: Request, pk: int) -> HttpResponseBase:
    found = _visible(request, pk)
    return lists.list_page(
        request,
        found.allocations.filter(amount__gt=0)
        .select_related("line__recovery__participant", "line__statement")
        .order_by("pk"),
        AllocationTable,
        title=f"Payment {found}",
        search=["line__statement__number", "line__recovery__participant__code", "line__customer"],
        empty="None of it has gone to a statement.",
        template="billing/payment.html",
        payment=found,
        advices=Remittance.objects.visible_to(request.user)
        .filter(payments=found)
        .select_related("participant"),
    )


@roles(Role.STAFF)
def record(request: Request, pk: int) -> HttpResponse:
    statement = statements.visible(request, pk)

    unpaid = list(Statement.objects.filter(member=statement.member).unpaid().order_by("due", "pk"))
    owed = sum((one.balance for one in unpaid), ZERO)

    def act(values: Cleaned) -> None:
        entry = payments.Entry(
            f"{statement} {values['others']}", values["reference"], values["amount"], values["paid_on"]
        )
        [recorded] = payments.record(request.user, [entry])
        if recorded.unused:
            messages.info(
                request, f"{peso(recorded.unused)} of it is kept as a credit of {statement.member}."
            )

    lead = f"{statement.member} has {peso(statement.balance)} left to pay on this statement"
    if owed != statement.balance:
        lead += f", and {peso(owed)} in all, on {counted(len(unpaid), 'statement')}"
    initial = {"amount": f"{statement.balance:,}", "paid_on": clock.today()}
    return form_page(
        request,
        PaymentForm(**bound(request), initial=initial, owed=owed),
        act,
        title=f"Record a payment towards {statement}",
        lead=f"{lead}.",
        button="Record the payment",
        back=statement.get_absolute_url(),
        done="The payment is recorded, and each claimant has its remittance advice.",
    )


@roles(Role.STAFF)
def upload(request: Request) -> HttpResponse:
    def act(values: Cleaned) -> None:
        entries, notes = payment_file.read_upload(values["file"])
        recorded = payments.record(request.user, entries)
        level = messages.WARNING if any(payment.unused for payment in recorded) else messages.SUCCESS
        messages.add_message(request, level, payments.summary(recorded))
        for note in notes:
            messages.warning(request, note)

    return form_page(
        request,
        PaymentFileForm(**bound(request)),
        act,
        title="Record payments from a file",
        lead="Every payment in the file is recorded, or none is.",
        button="Record the payments",
        back=reverse("payments"),
        template="billing/upload.html",
        most=payment_file.MAX_PAYMENTS,
    )


@roles(Role.STAFF)
def template(request: Request, kind: str) -> HttpResponseBase:
    if kind not in exports.WRITERS:
        raise Http404
    return files.attachment(exports.WRITERS[kind](payment_file.HEADER, []), f"payments.{kind}")


@roles(Role.STAFF)
def reverse_payment(request: Request, pk: int) -> HttpResponse:
    found = _visible(request, pk)
    return form_page(
        request,
        ReversalForm(**bound(request)),
        lambda values: payments.reverse(request.user, found.pk, values["reason"]),
        title=f"Reverse the payment {found}",
        lead=f"What the {peso(found.amount)} paid is owed again, and is taken back from the claimants. "
        "The payment stays on record.",
        button="Reverse the payment",
        back=found.get_absolute_url(),
        done="The payment is reversed.",
    )


def remittances(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Remittance.objects.visible_to(request.user).select_related("participant").order_by("-pk"),
        RemittanceTable,
        title="Remittance advices",
        lead="What was collected and passed on. A negative advice is a reversed payment, or money paid back.",
        search=["number", "participant__code"],
        empty="There is none yet. An advice is issued whenever a member's payment is recorded.",
        filters=RemittanceFilter,
        template="billing/remittances.html",
        owed_back=positions.owed_back_by_claimant(Claim.objects.visible_to(request.user)),
    )


@roles(Role.STAFF)
def repay(request: Request, pk: int) -> HttpResponse:
    claimant = get_object_or_404(Organisation, pk=pk)
    owed = sum(positions.owed_back(claimant.claims.all()).values(), ZERO)
    return form_page(
        request,
        RepaymentForm(**bound(request), initial={"amount": owed}),
        lambda values: record_repayment(request.user, claimant.pk, values["amount"], values["reference"]),
        title=f"Record a repayment by {claimant}",
        lead=f"It owes back {peso(owed)}. Record only money that has arrived: this cannot be undone. "
        "Otherwise it is set off against the claimant's next remittances.",
        button="Record the repayment",
        back=reverse("remittances"),
        done="The repayment is recorded.",
    )


def _advice(request: Request, pk: int) -> Remittance:
    return get_object_or_404(Remittance.objects.visible_to(request.user), pk=pk)


def remittance(request: Request, pk: int) -> HttpResponseBase:
    advice = _advice(request, pk)
    return lists.list_page(
        request,
        statement_files.payouts_of(advice),
        PayoutTable,
        title=f"Remittance advice {advice}",
        search=["award__claim__reference", "run__period"],
        empty="",
        template="billing/remittance.html",
        advice=advice,
        collected=sum(advice.payouts.values_list("collected", flat=True)),
    )


def download_remittance(request: Request, pk: int, kind: str) -> HttpResponseBase:
    advice = _advice(request, pk)
    return files.attachment(statement_files.remittance_file(advice, known_format(kind)), f"{advice}.{kind}")
