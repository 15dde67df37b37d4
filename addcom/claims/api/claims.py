"""The claims API."""

from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Body, File, Form, Query, Router
from ninja.files import UploadedFile

from addcom.accounts.access import Request
from addcom.claims import schemas
from addcom.claims.models import Claim, Document, State
from addcom.claims.services.calculation import figures
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.exports import summary
from addcom.claims.services.filing import documents, new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import actions
from addcom.core import files
from addcom.market.rules.intervals import parse_slot

router = Router(tags=["claims"])
PAGE_LIMIT = 1000


def own(request: Request, claim_id: int) -> int:
    return get_object_or_404(Claim.objects.visible_to(request.user), pk=claim_id).pk


def answer(request: Request, claim_id: int) -> dict[str, Any]:
    """A script should not have to poll, so figures that a job has not reached yet are calculated now."""
    expiry.catch_up(claim_id)
    return summary.full(figures.calculate(claim_id), request.user)


@router.post("claims", response={201: schemas.Filed})
def file_claims(request: Request, body: schemas.FilingIn) -> dict[str, Any]:
    """File at once. A filing that spans several conditions or billing periods makes several claims."""
    wanted = [
        ClaimedRun(s.unit.strip(), parse_slot(s.first), parse_slot(s.last), body.condition)
        for s in body.spans
    ]
    return {"claims": [summary.full(claim, request.user) for claim in new_claims.file(request.user, wanted)]}


@router.get("claims", response=schemas.ClaimPage)
def list_claims(
    request: Request,
    state: State | None = None,
    limit: int = Query(PAGE_LIMIT, ge=1, le=PAGE_LIMIT),
    offset: int = Query(0, ge=0, le=10**9),
) -> dict[str, Any]:
    """Oldest first. `count` is the number on all pages."""
    claims = Claim.objects.visible_to(request.user)
    expiry.catch_up_all(claims)
    claims = claims.filter(state=state) if state else claims
    page = claims.select_related("participant").order_by("pk")[offset : offset + limit]
    return {"items": [summary.brief(claim) for claim in page], "count": claims.count()}


@router.get("claims/{int:claim_id}", response=schemas.ClaimDetail)
def get_claim(request: Request, claim_id: int) -> dict[str, Any]:
    return answer(request, own(request, claim_id))


@router.post("claims/{int:claim_id}/documents", response={201: schemas.DocumentOut})
def add_document(
    request: Request, claim_id: int, kind: Form[str], file: File[UploadedFile]
) -> dict[str, Any]:
    """A document that comes after the deadline is kept and marked late, and never counts."""
    return summary.document(documents.upload(request.user, own(request, claim_id), kind, [file])[0])


@router.get("claims/{int:claim_id}/documents/{int:document_id}")
def get_document(request: Request, claim_id: int, document_id: int) -> HttpResponseBase:
    found = get_object_or_404(
        Document.objects.visible_to(request.user), claim_id=own(request, claim_id), pk=document_id
    )
    return files.attachment(found.file, found.name)


@router.put("claims/{int:claim_id}/costs", response=schemas.ClaimDetail)
def put_costs(request: Request, claim_id: int, body: schemas.CostsIn) -> dict[str, Any]:
    return answer(request, totals.enter(request.user, own(request, claim_id), body.model_dump()).pk)


@router.post("claims/{int:claim_id}/actions/{name}", response=schemas.ClaimDetail)
def act(
    request: Request, claim_id: int, name: str, body: Body[schemas.ActionIn | None] = None
) -> dict[str, Any]:
    """`submit`, `return`, `approve`, `disapprove`, `withdraw`, `dispute` or `reinstate`."""
    if name not in actions.ACTIONS:
        raise Http404
    body = body or schemas.ActionIn()
    actions.ACTIONS[name][1](request.user, own(request, claim_id), body.reason or "", body.version)
    return answer(request, claim_id)
