"""Money going out: the claimants' accounts, payouts, and remittance advices."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.billing.forms import PayoutForm, ReasonForm, RepaymentForm
from addcom.billing.models import ZERO, Payment, Payout, Remittance
from addcom.billing.services import payouts, positions, statement_files
from addcom.billing.views.common import CategoryColumn, code_column, known_format
from addcom.billing.views.payments import PaymentTable
from addcom.claims.models import Claim
from addcom.core import exports, files, lists
from addcom.core.errors import Refusal
from addcom.core.forms import attempt
from addcom.core.numbers import peso
from addcom.core.web import bound, form_page


class AccountTable(tables.Table):
    claimant = lists.Column(accessor="claimant__code", linkify=lambda record: record.get_absolute_url())
    collected = lists.MoneyColumn("Cash collected")
    above_approved = lists.MoneyColumn(
        meaning="Collected for claims that were lowered. It pays the credit notes."
    )
    paid_out = lists.MoneyColumn()
    balance = lists.MoneyColumn(meaning="What the next payout can pay. Below 0, the claimant owes it back.")
    withheld = lists.MoneyColumn("Tax withheld", meaning="A tax credit of the claimant's, and no cash.")


class AccountEntryTable(tables.Table):
    at = lists.DayColumn("When")
    what = lists.Column()
    advice = code_column(
        accessor="advice__number", linkify=lambda record: record.advice and record.advice.get_absolute_url()
    )
    withheld = lists.MoneyColumn("Tax withheld")
    amount = lists.MoneyColumn("Cash")
    balance = lists.MoneyColumn()

    class Meta:
        orderable = False


class PayoutTable(tables.Table):
    number = code_column("Payout", linkify=True, order_by="pk")
    status = lists.BadgeColumn(order_by="state")
    prepared_at = lists.DayColumn("Prepared")
    prepared_by = lists.Column(accessor="prepared_by__username", verbose_name="Prepared by")
    released_by = lists.Column(accessor="released_by__username", verbose_name="Released by")
    amount = lists.MoneyColumn()


class RestsOnTable(PaymentTable):
    recorded_by = lists.Column("Recorded by", accessor="recorded_by__username", default="A command")

    class Meta:
        exclude = ["unused"]


class RemittanceTable(tables.Table):
    number = code_column("Advice", linkify=True)
    claimant = lists.Column("Payee", accessor="participant__code")
    issued_at = lists.DayColumn("Issued")
    kind = lists.Column("What", orderable=False)
    withheld = lists.MoneyColumn("Tax withheld")
    amount = lists.MoneyColumn()


class RowTable(tables.Table):
    claim = code_column(
        "Claim",
        accessor="award__claim__reference",
        linkify=lambda record: record.award.claim.get_absolute_url(),
    )
    unit = lists.Column("Unit", accessor="award__unit", default="All")
    category = CategoryColumn(
        "Category", accessor="award__claim__category", order_by="award__claim__condition"
    )
    run_id = code_column("Billed in")
    kind = lists.Column("What", orderable=False)
    collected = lists.MoneyColumn()
    withheld = lists.MoneyColumn("Tax withheld")
    amount = lists.MoneyColumn("To the claimant")


class RemittanceFilter(django_filters.FilterSet):
    since = lists.DayFilter("issued_at__date", "gte", label="Issued from")
    until = lists.DayFilter("issued_at__date", "lte", label="Issued until")


def accounts(request: Request) -> HttpResponseBase:
    found = positions.accounts(Claim.objects.visible_to(request.user))
    if found and not request.user.is_operator:
        return account(request, found[0].claimant.pk)
    return lists.list_page(
        request,
        found,
        AccountTable,
        title="Claimants' accounts" if request.user.is_operator else "Your account",
        lead="The cash collected for a claimant, up to what is approved, less what has been paid out.",
        search=["claimant__code"],
        empty="Nothing yet. An account opens with the first approved claim.",
    )


def _account(request: Request, pk: int) -> positions.Account:
    for found in positions.accounts(Claim.objects.visible_to(request.user).filter(participant=pk)):
        return found
    raise Http404


def account(request: Request, pk: int) -> HttpResponseBase:
    found = _account(request, pk)
    return lists.list_page(
        request,
        positions.account_entries(found.claimant)[::-1],
        AccountEntryTable,
        title=f"Account of {found.claimant}",
        lead="The cash collected, up to what is approved, less what has been paid out. The newest is first.",
        search=["what", "advice"],
        empty="Nothing has been collected yet.",
        template="billing/account.html",
        account=found,
    )


@roles(Role.STAFF)
def repay(request: Request, pk: int) -> HttpResponse:
    found = _account(request, pk)
    owed = max(-found.balance, ZERO)
    return form_page(
        request,
        RepaymentForm(**bound(request), initial={"amount": owed}),
        lambda values: payouts.record_repayment(request.user, found.claimant, **values),
        title=f"Record a repayment by {found.claimant}",
        lead=f"It owes back {peso(owed)}. Record only money that has arrived.",
        button="Record the repayment",
        back=found.get_absolute_url(),
        done="The repayment is recorded.",
    )


@roles(Role.STAFF, Role.ADMIN)
def listing(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Payout.objects.select_related("prepared_by", "released_by").order_by("-pk"),
        PayoutTable,
        title="Payouts",
        lead="Money leaves only in a payout, which one member of staff prepares and another releases.",
        search=["prepared_by__username", "released_by__username"],
        empty="There is none yet. Prepare one once the members have paid.",
        template="billing/payouts.html",
        waiting=payouts.waiting(),
        bank=payouts.bank_balance(),
        due=sum(one.amount for one in payouts.due() if not one.is_refund),
    )


def _with_payments(request: Request, payments: QuerySet[Payment], **context: Any) -> HttpResponseBase:
    return lists.list_page(
        request,
        payments.select_related("member", "statement", "recorded_by").order_by("paid_on", "pk"),
        RestsOnTable,
        search=["reference", "member__code"],
        empty="It rests on no new payment, only on credit notes or on earlier payments.",
        bank=payouts.bank_balance(),
        **context,
    )


@roles(Role.STAFF)
def prepare(request: Request) -> HttpResponseBase:
    if waiting := payouts.waiting():
        return redirect(waiting)
    due = payouts.due()
    form = PayoutForm(due, **bound(request))
    prepared = attempt(
        form,
        lambda values: payouts.prepare(request.user, values.get("claimants", []), values.get("refunds", [])),
        lambda: [one.item for one in payouts.due()],
    )
    if prepared:
        messages.success(request, "The payout is prepared. No money leaves until a colleague releases it.")
        return redirect(prepared)
    context = {
        "title": "Prepare a payout",
        "template": "billing/prepare_payout.html",
        "form": form,
        "due": due,
    }
    return _with_payments(request, payouts.payments_behind(due), **context)


@roles(Role.STAFF, Role.ADMIN)
def payout(request: Request, pk: int) -> HttpResponseBase:
    found, changed = get_object_or_404(Payout, pk=pk), ""
    is_prepared = found.state == Payout.State.PREPARED
    try:
        if is_prepared:
            payouts.still_due(found)
    except Refusal as refusal:
        changed = str(refusal)
    advices = {
        (one.is_refund, one.participant.code): one for one in found.advices.select_related("participant")
    }
    return _with_payments(
        request,
        found.payments.all(),
        title=f"Payout {found}",
        template="billing/payout.html",
        payout=found,
        items=[item | {"advice": advices.get((item["is_refund"], item["payee"]))} for item in found.items],
        changed=changed,
        repayments=payouts.repayments_behind(found) if is_prepared else [],
        entries=audit.history(found, request.user),
    )


@roles(Role.STAFF)
@require_POST
def decide(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(Payout, pk=pk)
    if request.POST.get("action") == "release":
        payouts.release(request.user, pk)
        messages.success(
            request, "The payout is released, and its advices are issued. Give the bank its list."
        )
    else:
        payouts.cancel(request.user, pk)
        messages.success(request, "The payout is cancelled. No money left.")
    return redirect(found)


@roles(Role.STAFF, Role.ADMIN)
def bank_list(request: Request, pk: int, kind: str) -> HttpResponseBase:
    found = get_object_or_404(Payout, pk=pk)
    if kind not in exports.WRITERS:
        raise Http404
    content = exports.WRITERS[kind](payouts.BANK_COLUMNS, payouts.bank_list(found))
    return files.attachment(content, f"{found}.{kind}")


def remittances(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Remittance.objects.visible_to(request.user).select_related("participant").order_by("-pk"),
        RemittanceTable,
        title="Remittance advices",
        lead="Money that was paid out or refunded. A negative advice is money that came back.",
        search=["number", "participant__code"],
        empty="There is none yet. Advices are issued when a payout is released.",
        filters=RemittanceFilter,
    )


def _advice(request: Request, pk: int) -> Remittance:
    return get_object_or_404(Remittance.objects.visible_to(request.user), pk=pk)


def remittance(request: Request, pk: int) -> HttpResponseBase:
    advice = _advice(request, pk)
    return lists.list_page(
        request,
        statement_files.rows_of(advice),
        RowTable,
        title=f"Remittance advice {advice}",
        search=["award__claim__reference", "run__period"],
        empty="A refund has no rows by claim.",
        template="billing/remittance.html",
        advice=advice,
        collected=sum(advice.rows.values_list("collected", flat=True)),
    )


def download_remittance(request: Request, pk: int, kind: str) -> HttpResponseBase:
    advice = _advice(request, pk)
    return files.attachment(statement_files.remittance_file(advice, known_format(kind)), f"{advice}.{kind}")


@roles(Role.STAFF)
def reverse_repayment(request: Request, pk: int) -> HttpResponse:
    advice = _advice(request, pk)
    return form_page(
        request,
        ReasonForm(**bound(request)),
        lambda values: payouts.reverse_repayment(request.user, pk, values["reason"]),
        title=f"Reverse the repayment on {advice}",
        lead=f"{advice.participant} owes the {peso(-advice.amount)} again, and can read your reason.",
        button="Reverse the repayment",
        back=advice.get_absolute_url(),
        done="The repayment is reversed.",
    )
