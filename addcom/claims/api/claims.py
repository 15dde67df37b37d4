"""The claims API."""

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Body, File, Form, Query, Router
from ninja.files import UploadedFile
from pydantic import BaseModel

from addcom.accounts.access import Request
from addcom.claims import schemas
from addcom.claims.models import Claim, State
from addcom.claims.rules.approvals import Lowering
from addcom.claims.services import guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs.support import Support
from addcom.claims.services.exports import summary
from addcom.claims.services.exports.summary import ClaimDetail, ClaimOut, DocumentOut
from addcom.claims.services.filing import documents, expiry, new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import actions, adjustments, approval, strikes
from addcom.core import files
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import stamp
from addcom.market.rules.intervals import end_time, parse_slot

router = Router(tags=["claims"])
PAGE_LIMIT = 1000


class Filed(BaseModel):
    claims: list[ClaimDetail]
    added: list[schemas.SpanIn]  # What was not asked for, but belongs to the same days.


class ClaimPage(BaseModel):
    items: list[ClaimOut]
    count: int


def own(request: Request, claim_id: int) -> int:
    return get_object_or_404(Claim.objects.visible_to(request.user), pk=claim_id).pk


def answer(request: Request, claim_id: int) -> ClaimDetail:
    """Calculate what a job has not reached yet, so that a script need not poll."""
    expiry.catch_up_for_page(Claim.objects.get(pk=claim_id))
    return summary.full(calculate.calculate_if_possible(claim_id), request.user)


@router.post("claims", response={201: Filed})
def file_claims(request: Request, body: schemas.FilingIn) -> Filed:
    """File at once, and whole days. Several conditions or billing periods make several claims."""
    wanted = [
        ClaimedRun(s.unit.strip(), parse_slot(s.first), parse_slot(s.last), body.condition)
        for s in body.spans
    ]
    claims = new_claims.file(request.user, wanted)
    added = [
        schemas.SpanIn(unit=run.unit, first=stamp(end_time(run.first)), last=stamp(end_time(run.last)))
        for run in new_claims.added(claims, wanted)
    ]
    return Filed(claims=[summary.full(claim, request.user) for claim in claims], added=added)


@router.get("claims", response=ClaimPage)
def list_claims(
    request: Request,
    state: State | None = None,
    limit: int = Query(PAGE_LIMIT, ge=1, le=PAGE_LIMIT),
    offset: int = Query(0, ge=0, le=10**9),
) -> ClaimPage:
    """Oldest first. `count` is the number on all pages."""
    claims = Claim.objects.visible_to(request.user)
    expiry.catch_up_for_list(claims, PAGE_LIMIT)
    claims = claims.filter(state=state) if state else claims
    page = claims.select_related("participant").order_by("pk")[offset : offset + limit]
    return ClaimPage(items=[summary.brief(claim) for claim in page], count=claims.count())


@router.get("claims/{int:claim_id}", response=ClaimDetail)
def get_claim(request: Request, claim_id: int) -> ClaimDetail:
    return answer(request, own(request, claim_id))


@router.post("claims/{int:claim_id}/documents", response={201: DocumentOut})
def add_document(request: Request, claim_id: int, kind: Form[str], file: File[UploadedFile]) -> DocumentOut:
    """A document that comes after the deadline is kept and marked late, and never counts."""
    [added] = documents.upload(request.user, own(request, claim_id), kind, [file])
    attached = Support(Claim.objects.get(pk=claim_id)).documents
    return summary.document(next(found for found in attached if found.document == added))


@router.get("claims/{int:claim_id}/documents/{int:document_id}")
def get_document(request: Request, claim_id: int, document_id: int) -> HttpResponseBase:
    for found in Support(Claim.objects.get(pk=own(request, claim_id))).documents:
        if summary.document_id(found) == document_id:
            return files.attachment(found.file, found.name)
    raise Http404


@router.post("claims/{int:claim_id}/actions/{name}", response=ClaimDetail)
def act(
    request: Request, claim_id: int, name: str, body: Body[schemas.ActionIn | None] = None
) -> ClaimDetail:
    """`submit`, `return`, `approve`, `disapprove`, `withdraw`, `dispute`, `adjust` or `reinstate`."""
    if name not in actions.BY_SLUG:
        raise Http404
    body = body or schemas.ActionIn()
    arguments = (request.user, own(request, claim_id), body.reason or "", body.version)
    if body.lower is not None and name != "adjust":
        raise Invalid("Only `adjust` takes `lower`.")
    try:
        if name == "approve":
            approval.approve(*arguments, body.accept)
        elif body.lower is not None:
            adjustments.adjust(*arguments, [Lowering(one.unit, one.line, one.allowed) for one in body.lower])
        else:
            actions.HANDLERS[actions.BY_SLUG[name].name](*arguments)
    except guard.Lacking as refusal:
        raise Refusal(f"{refusal} Kinds: {', '.join(refusal.kinds)}.") from None
    return answer(request, claim_id)


def _change(
    request: Request, claim_id: int, planner: strikes.Planner, body: schemas.StrikeIn
) -> schemas.ChangeOut:
    plan = planner(
        request.user, own(request, claim_id), body.unit, (parse_slot(body.first), parse_slot(body.last))
    )
    if not body.preview:
        strikes.carry_out(request.user, plan, body.reason, body.version)
    return schemas.ChangeOut(text=plan.text, before=summary.text(plan.before), after=summary.text(plan.after))


@router.post("claims/{int:claim_id}/strike", response=schemas.ChangeOut)
def strike(request: Request, claim_id: int, body: schemas.StrikeIn) -> schemas.ChangeOut:
    """Staff leave intervals out. That never raises the amount."""
    return _change(request, claim_id, strikes.plan_strike, body)


@router.post("claims/{int:claim_id}/restore", response=schemas.ChangeOut)
def restore(request: Request, claim_id: int, body: schemas.StrikeIn) -> schemas.ChangeOut:
    """Undo a strike."""
    return _change(request, claim_id, strikes.plan_restore, body)
