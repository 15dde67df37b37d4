"""Money coming in: payments, one at a time or from a file."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.core import signing
from django.db.models import Count, QuerySet, Sum
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.billing.forms import CertificateForm, PaymentFileForm, PaymentForm, ReasonForm
from addcom.billing.models import ZERO, Payment, Remittance, Statement
from addcom.billing.services import payment_file, payments
from addcom.billing.views import statements
from addcom.billing.views.common import CategoryColumn, code_column
from addcom.core import clock, exports, files, lists, shapes
from addcom.core.errors import Invalid, Refusal
from addcom.core.forms import Cleaned, attempt
from addcom.core.numbers import peso
from addcom.core.web import bound, form_page
from addcom.core.words import counted

SALT = "payment entries"  # Of the signature on those that a preview carries.


class PaymentTable(tables.Table):
    reference = lists.Column(linkify=True)
    statement = code_column(
        "Statement", accessor="statement__number", linkify=lambda record: record.statement.get_absolute_url()
    )
    member = lists.Column("Member", accessor="member__code")
    paid_on = lists.DayColumn()
    status = lists.BadgeColumn(order_by="reversed_at")
    amount = lists.MoneyColumn()
    withheld = lists.MoneyColumn("Tax withheld")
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
    kind = lists.Column("As")
    amount = lists.MoneyColumn("From this payment")


class PaymentFilter(django_filters.FilterSet):
    since = lists.DayFilter("paid_on", "gte", label="Paid from")
    until = lists.DayFilter("paid_on", "lte", label="Paid until")
    status = django_filters.ChoiceFilter(
        label="Status",
        empty_label="Any",
        choices=[
            ("recorded", "Recorded"),
            ("reversed", "Reversed"),
            ("credit", "Kept as credit"),
            ("certificate", "Certificate owed"),
        ],
        method="with_status",
    )

    def with_status(self, rows: Any, _: str, value: str) -> QuerySet[Payment]:
        if value == "certificate":
            return rows.lacking_certificate()
        if value == "credit":
            return rows.filter(unused__gt=0)
        return rows.filter(reversed_at__isnull=value == "recorded")


def listing(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Payment.objects.visible_to(request.user).select_related("statement", "member").order_by("-pk"),
        PaymentTable,
        title="Payments",
        search=["reference", "statement__number", "member__code"],
        empty="No payment has been recorded. Staff record one on its statement's page, or many from a file."
        if request.user.is_operator
        else "No payment of yours has been recorded. Each appears here once the Market Operator has it.",
        filters=PaymentFilter,
        template="billing/payments.html",
        uncertified=Payment.objects.visible_to(request.user)
        .lacking_certificate()
        .aggregate(count=Count("pk"), tax=Sum("withheld")),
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


def _announce(request: Request, recorded: list[Payment]) -> None:
    level = messages.WARNING if any(payment.unused for payment in recorded) else messages.SUCCESS
    messages.add_message(request, level, payments.summary(recorded))


@roles(Role.STAFF)
def record(request: Request, pk: int) -> HttpResponse:
    statement = statements.visible(request, pk)

    unpaid = Statement.objects.filter(member=statement.member).unpaid().order_by("pk")
    owed = sum((one.balance for one in unpaid), ZERO)

    def act(values: Cleaned) -> None:
        entry = payments.Entry(
            f"{statement} {values['others']}",
            values["reference"],
            values["amount"],
            values["paid_on"],
            values["withheld"] or ZERO,
            values["certificate"],
        )
        _announce(request, payments.record(request.user, [entry]))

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
        shown=lambda: unpaid.values("pk", "balance"),
    )


def _unsigned(text: str) -> list[payments.Entry]:
    try:
        return shapes.from_json(list[payments.Entry], signing.loads(text, salt=SALT))
    except signing.BadSignature:
        raise Invalid("This preview cannot be read. Choose the file again.") from None


def _preview(request: Request, entries: list[payments.Entry], notes: list[str]) -> HttpResponse:
    transfers = payments.check(entries)
    context = {
        "title": "Check the payments",
        "notes": notes,
        "transfers": sorted(transfers, key=lambda one: not (one.excess or one.unnamed)),
        "amount": sum(one.payment.amount for one in transfers),
        "withheld": sum(one.payment.withheld for one in transfers),
        "excess": sum(one.excess for one in transfers),
        "entries": signing.dumps(shapes.to_json(list[payments.Entry], entries), salt=SALT, compress=True),
        "seen": payments.fingerprint(transfers),
    }
    return render(request, "billing/payments_preview.html", context)


@roles(Role.STAFF)
def upload(request: Request) -> HttpResponse:
    """Read a file and preview it. The preview's form carries the entries back, to be recorded."""
    if "entries" in request.POST:
        entries = _unsigned(request.POST["entries"])
        try:
            recorded = payments.record(request.user, entries, request.POST.get("seen") or "none")
        except Refusal as refusal:
            return _preview(request, entries, [str(refusal)])
        _announce(request, recorded)
        return redirect("payments")
    form = PaymentFileForm(**bound(request))

    def read(values: Cleaned) -> HttpResponse:
        return _preview(request, *payment_file.read(values["file"], values["file"].name, values["dates"]))

    page = attempt(form, read)
    context = {
        "form": form,
        "title": "Record payments from a file",
        "lead": "You see what each row would pay before anything is recorded.",
        "button": "Preview the payments",
        "back": reverse("payments"),
        "most": payment_file.MAX_PAYMENTS,
    }
    return page or render(request, "billing/upload.html", context)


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
        ReasonForm(**bound(request)),
        lambda values: payments.reverse(request.user, found.pk, values["reason"]),
        title=f"Reverse the payment {found}",
        lead=f"What the {peso(found.amount)} paid is owed again, and comes off the claimants' accounts. "
        "The payment stays on record, and the member can read your reason.",
        button="Reverse the payment",
        back=found.get_absolute_url(),
        done="The payment is reversed.",
    )


@roles(Role.STAFF)
def certificate(request: Request, pk: int) -> HttpResponse:
    found = _visible(request, pk)
    return form_page(
        request,
        CertificateForm(**bound(request), initial={"certificate": found.certificate}),
        lambda values: payments.add_certificate(request.user, pk, values["certificate"]),
        title=f"Record the certificate for {found}",
        lead=f"{found.member} withheld {peso(found.withheld)} as tax.",
        button="Record the certificate",
        back=found.get_absolute_url(),
        done="The certificate is recorded.",
    )
