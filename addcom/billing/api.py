"""The billing API. Lists are oldest first, and `count` is the number on all pages."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Literal, TypedDict

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Query, Router, Status

from addcom.accounts.access import Request, require
from addcom.accounts.models import Role
from addcom.billing import schemas
from addcom.billing.models import ZERO, Line, Payment, Payout, Remittance, Statement
from addcom.billing.schemas import page_of
from addcom.billing.services import (
    corrections,
    journal,
    outlook,
    payments,
    payouts,
    positions,
    statement_files,
)
from addcom.claims.models import Claim
from addcom.core import clock, files
from addcom.market.rules.intervals import parse_day, period_days

router = Router(tags=["billing"])


class Page(TypedDict):
    items: Iterable[object]
    count: int


class Timeline(TypedDict):
    items: list[dict[str, object]]
    owed_back: Decimal


def page(rows: QuerySet[Any], paging: schemas.Paging) -> Page:
    return {"items": rows.order_by("pk")[paging.offset : paging.offset + paging.limit], "count": rows.count()}


def own_statement(request: Request, statement_id: int) -> Statement:
    return get_object_or_404(Statement.objects.visible_to(request.user), pk=statement_id)


@router.get("statements", response=page_of(schemas.StatementOut))
def list_statements(
    request: Request, paging: Query[schemas.Paging], period: str | None = None, unpaid: bool = False
) -> Page:
    rows = Statement.objects.visible_to(request.user)
    if period is not None:
        period_days(period)
        rows = rows.filter(run=period)
    return page((rows.unpaid() if unpaid else rows).select_related("member"), paging)


@router.get("statements/{int:statement_id}", response=schemas.StatementDetail)
def get_statement(request: Request, statement_id: int) -> Statement:
    return own_statement(request, statement_id)


@router.get("statements/{int:statement_id}/file")
def get_statement_file(
    request: Request, statement_id: int, format: Literal["pdf", "csv", "xlsx", "shares", "intervals"] = "pdf"
) -> HttpResponseBase:
    found = own_statement(request, statement_id)
    return files.attachment(
        statement_files.statement_file(found, format), statement_files.file_name(found, format)
    )


@router.post("statements/{int:statement_id}/payments", response={201: schemas.PaymentOut})
def record_payment(request: Request, statement_id: int, body: schemas.PaymentIn) -> Payment:
    """For staff. A reference is recorded once. An excess pays other statements, or is kept as a credit."""
    number = " ".join([own_statement(request, statement_id).number, *body.others])
    paid_on = clock.today() if body.paid_on is None else parse_day(body.paid_on)
    entry = payments.Entry(
        number, body.reference, body.amount, paid_on, body.withheld or ZERO, body.certificate or ""
    )
    return payments.record(request.user, [entry])[0]


@router.post(
    "statements/{int:statement_id}/lines/{int:line_id}/corrections",
    response={201: page_of(schemas.StatementOut), 200: page_of(schemas.StatementOut)},
)
def correct_line(
    request: Request, statement_id: int, line_id: int, body: schemas.CorrectionIn
) -> Status[Page]:
    """For staff. The first person gets a 200. The same call from another carries it out."""
    line = get_object_or_404(Line, statement=own_statement(request, statement_id), pk=line_id)
    issued = corrections.correct(request.user, line.pk, **body.model_dump())
    return Status(201 if issued else 200, Page(items=issued, count=len(issued)))


@router.get("payments", response=page_of(schemas.PaymentOut))
def list_payments(request: Request, paging: Query[schemas.Paging]) -> Page:
    return page(Payment.objects.visible_to(request.user).select_related("statement"), paging)


@router.get("payments/{int:payment_id}", response=schemas.PaymentOut)
def get_payment(request: Request, payment_id: int) -> Payment:
    return get_object_or_404(Payment.objects.visible_to(request.user), pk=payment_id)


@router.post("payments/{int:payment_id}/reverse", response=schemas.PaymentOut)
def reverse_payment(request: Request, payment_id: int, body: schemas.ReasonIn) -> Payment:
    """For staff. The payment stays on record, and its reference can be used again."""
    return payments.reverse(request.user, get_payment(request, payment_id).pk, body.reason)


@router.post("payments/{int:payment_id}/certificate", response=schemas.PaymentOut)
def add_certificate(request: Request, payment_id: int, body: schemas.CertificateIn) -> Payment:
    """For staff: the number of the certificate for the tax that was withheld."""
    return payments.add_certificate(request.user, get_payment(request, payment_id).pk, body.certificate)


@router.get("claimant-accounts", response=page_of(schemas.AccountOut))
def list_accounts(request: Request, paging: Query[schemas.Paging]) -> Page:
    found = positions.accounts(Claim.objects.visible_to(request.user))
    return {"items": found[paging.offset : paging.offset + paging.limit], "count": len(found)}


@router.get("payouts", response=page_of(schemas.PayoutOut))
def list_payouts(request: Request, paging: Query[schemas.Paging]) -> Page:
    require(request.user, Role.STAFF, Role.ADMIN)
    rows = Payout.objects.select_related("prepared_by", "released_by").prefetch_related("payments__statement")
    return page(rows, paging)


@router.post("payouts", response={201: schemas.PayoutOut})
def prepare_payout(request: Request, body: schemas.PayoutIn) -> Payout:
    """For staff. No money leaves until another member of staff releases it."""
    return payouts.prepare(request.user, body.claimants, body.refunds)


@router.post("payouts/{int:payout_id}/{slug:action}", response=schemas.PayoutOut)
def decide_payout(request: Request, payout_id: int, action: Literal["release", "cancel"]) -> Payout:
    require(request.user, Role.STAFF)
    act = payouts.release if action == "release" else payouts.cancel
    return act(request.user, get_object_or_404(Payout, pk=payout_id).pk)


@router.get("remittances", response=page_of(schemas.RemittanceOut))
def list_remittances(request: Request, paging: Query[schemas.Paging]) -> Page:
    return page(Remittance.objects.visible_to(request.user).select_related("participant"), paging)


@router.get("remittances/{int:remittance_id}", response=schemas.RemittanceDetail)
def get_remittance(request: Request, remittance_id: int) -> Remittance:
    return get_object_or_404(Remittance.objects.visible_to(request.user), pk=remittance_id)


@router.get("claims/{int:claim_id}/billing", response=schemas.Timeline)
def get_timeline(request: Request, claim_id: int) -> Timeline:
    """When a claim's money is billed, and how much of it is collected."""
    claim = Claim.objects.visible_to(request.user).filter(pk=claim_id)
    steps = outlook.of_claim(get_object_or_404(claim))
    return {
        "items": [{**vars(step), "status": step.status.lower().replace(" ", "_")} for step in steps],
        "owed_back": positions.owed_back(claim),
    }


@router.get("journal/{slug:period}", response=page_of(schemas.PostingOut))
def get_journal(request: Request, period: str, paging: Query[schemas.Paging]) -> Page:
    """For staff and administrators: an issued period's journal, in double entry."""
    require(request.user, Role.STAFF, Role.ADMIN)
    postings = journal.of_period(period)
    return {"items": postings[paging.offset : paging.offset + paging.limit], "count": len(postings)}
