"""The claims API."""

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Body, File, Form, Query, Router
from ninja.files import UploadedFile

from addcom.accounts.access import Request
from addcom.claims import schemas
from addcom.claims.models import Claim, Document, State
from addcom.claims.services.calculation import figures
from addcom.claims.services.calculation.revisions import Lowering
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.exports import shapes, summary
from addcom.claims.services.filing import documents, new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import actions, adjustments, deductions
from addcom.core import files
from addcom.core.errors import Invalid
from addcom.market.rules.intervals import parse_day, parse_slot

router = Router(tags=["claims"])
PAGE_LIMIT = 1000


def own(request: Request, claim_id: int) -> int:
    return get_object_or_404(Claim.objects.visible_to(request.user), pk=claim_id).pk


def answer(request: Request, claim_id: int) -> shapes.ClaimDetail:
    """A script should not have to poll, so figures that a job has not reached yet are calculated now."""
    expiry.catch_up_if_free(Claim.objects.get(pk=claim_id))
    return summary.full(figures.calculate_if_possible(claim_id), request.user)


@router.post("claims", response={201: schemas.Filed})
def file_claims(request: Request, body: schemas.FilingIn) -> dict[str, list[shapes.ClaimDetail]]:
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
) -> dict[str, object]:
    """Oldest first. `count` is the number on all pages."""
    claims = Claim.objects.visible_to(request.user)
    expiry.catch_up_some_if_free(claims, PAGE_LIMIT)
    claims = claims.filter(state=state) if state else claims
    page = claims.select_related("participant").order_by("pk")[offset : offset + limit]
    return {"items": [summary.brief(claim) for claim in page], "count": claims.count()}


@router.get("claims/{int:claim_id}", response=schemas.ClaimDetail)
def get_claim(request: Request, claim_id: int) -> shapes.ClaimDetail:
    return answer(request, own(request, claim_id))


@router.post("claims/{int:claim_id}/documents", response={201: schemas.DocumentOut})
def add_document(
    request: Request, claim_id: int, kind: Form[str], file: File[UploadedFile]
) -> shapes.DocumentFacts:
    """A document that comes after the deadline is kept and marked late, and never counts."""
    return summary.document(documents.upload(request.user, own(request, claim_id), kind, [file])[0])


@router.get("claims/{int:claim_id}/documents/{int:document_id}")
def get_document(request: Request, claim_id: int, document_id: int) -> HttpResponseBase:
    found = get_object_or_404(
        Document.objects.visible_to(request.user), claim_id=own(request, claim_id), pk=document_id
    )
    return files.attachment(found.file, found.name)


@router.put("claims/{int:claim_id}/costs", response=schemas.ClaimDetail)
def put_costs(request: Request, claim_id: int, body: schemas.AnyCostsIn) -> shapes.ClaimDetail:
    """Totals for each unit, or four for the whole claim. They are for the intervals that it now holds."""
    sent = body.model_dump()
    if "units" in sent:
        totals.enter_by_unit(request.user, own(request, claim_id), sent["units"])
    else:
        totals.enter(request.user, own(request, claim_id), sent)
    return answer(request, claim_id)


@router.post("claims/{int:claim_id}/actions/{name}", response=schemas.ClaimDetail)
def act(
    request: Request, claim_id: int, name: str, body: Body[schemas.ActionIn | None] = None
) -> shapes.ClaimDetail:
    """`submit`, `return`, `approve`, `disapprove`, `withdraw`, `dispute`, `adjust` or `reinstate`."""
    if name not in actions.ACTIONS:
        raise Http404
    body = body or schemas.ActionIn()
    arguments = (request.user, own(request, claim_id), body.reason or "", body.version)
    if body.lower is None:
        _, perform = actions.ACTIONS[name]
        perform(*arguments)
    elif name == "adjust":
        adjustments.adjust(*arguments, [Lowering(one.cost, one.allowed, one.unit) for one in body.lower])
    else:
        raise Invalid("Only `adjust` takes `lower`.")
    return answer(request, claim_id)


def _deduct(
    request: Request, claim_id: int, planner: deductions.Planner, body: schemas.DeductionIn
) -> schemas.ChangeOut:
    plan = deductions.preview(request.user, own(request, claim_id), planner)
    if not body.preview:
        deductions.carry_out(request.user, claim_id, planner, body.reason, body.version)
    before, after = (None if amount is None else f"{amount:f}" for amount in (plan.before, plan.after))
    return schemas.ChangeOut(text=plan.text, before=before, after=after)


@router.post("claims/{int:claim_id}/strike", response=schemas.ChangeOut)
def strike(request: Request, claim_id: int, body: schemas.StrikeIn) -> schemas.ChangeOut:
    """Staff leave intervals out. These take their share of any totals with them."""
    return _deduct(
        request,
        claim_id,
        deductions.striking(body.unit, (parse_slot(body.first), parse_slot(body.last))),
        body,
    )


@router.post("claims/{int:claim_id}/restore", response=schemas.ChangeOut)
def restore(request: Request, claim_id: int, body: schemas.StrikeIn) -> schemas.ChangeOut:
    """Undo a strike."""
    return _deduct(
        request,
        claim_id,
        deductions.restoring(body.unit, (parse_slot(body.first), parse_slot(body.last))),
        body,
    )


@router.post("claims/{int:claim_id}/cuts", response=schemas.ChangeOut)
def lower(request: Request, claim_id: int, body: schemas.CutIn) -> schemas.ChangeOut:
    return _deduct(request, claim_id, deductions.lowering(body.cost, body.allowed, body.unit), body)


@router.post("claims/{int:claim_id}/cuts/{int:cut_id}/lift", response=schemas.ChangeOut)
def lift_cut(request: Request, claim_id: int, cut_id: int, body: schemas.DeductionIn) -> schemas.ChangeOut:
    return _deduct(request, claim_id, deductions.lifting_cut(cut_id), body)


@router.post("claims/{int:claim_id}/set-offs", response=schemas.ChangeOut)
def set_off(request: Request, claim_id: int, body: schemas.SetOffIn) -> schemas.ChangeOut:
    """Set off the surplus of a `left_out` finding."""
    return _deduct(
        request, claim_id, deductions.setting_off(body.unit, parse_day(body.day), body.amount), body
    )


@router.post("claims/{int:claim_id}/set-offs/{int:set_off_id}/lift", response=schemas.ChangeOut)
def lift_set_off(
    request: Request, claim_id: int, set_off_id: int, body: schemas.DeductionIn
) -> schemas.ChangeOut:
    return _deduct(request, claim_id, deductions.lifting_set_off(set_off_id), body)
