"""The cost statements API."""

from decimal import Decimal

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import File, Form, Query, Router
from ninja.files import UploadedFile

from addcom.accounts.access import Request, require
from addcom.accounts.models import Role
from addcom.claims.api import statement_schemas as schemas
from addcom.claims.models import CostStatement, StatementDocument
from addcom.claims.rules import line_cuts, statement
from addcom.claims.services.costs import metering, serving, statement_cuts, statements
from addcom.claims.services.exports import statement_summary
from addcom.core import files
from addcom.core.errors import Unavailable
from addcom.core.manila import stamp
from addcom.core.numbers import round_half_up
from addcom.market.rules.intervals import period_days

router = Router(tags=["cost statements"])
PAGE_LIMIT = 200


def own(request: Request, statement_id: int) -> CostStatement:
    return get_object_or_404(CostStatement.objects.visible_to(request.user), pk=statement_id)


def document(found: StatementDocument) -> schemas.StatementDocumentOut:
    return schemas.StatementDocumentOut(
        id=found.pk,
        kind=found.kind,
        name=found.name,
        size=found.file.size,
        sha256=found.file.sha256,
        received_at=stamp(found.received_at),
    )


def answer(statement_id: int) -> schemas.StatementOut:
    found = CostStatement.objects.get(pk=statement_id)
    figures = found.latest.figures
    try:
        loaded = metering.loaded_energy(figures.units, figures.period)
    except Unavailable:  # The statement is saved all the same.
        loaded = None
    lowered = line_cuts.lowered(figures, serving.cuts_in_force(found.latest), loaded or Decimal(0))
    allowed = line_cuts.amounts_allowed(lowered)
    rate = None if loaded is None else statement.rate_of(figures, loaded, allowed).rate
    lines = [
        schemas.LineOut(
            line=line.key,
            label=line.label,
            claimed=f"{line.amount:f}",
            allowed=f"{allowed.get(line.key, line.amount):f}",
            cut=lowered[line.key].cut.id if line.key in lowered else None,
        )
        for line in statement.lines(figures)
    ]
    return schemas.StatementOut.model_validate(
        {
            **statement_summary.as_sent(figures),
            "id": found.pk,
            "reference": str(found),
            "participant": found.participant.code,
            "version": found.latest.number,
            "rate": None if rate is None else f"{round_half_up(rate, 6):f}",
            "lines": lines,
            "documents": [
                document(one) for one in found.documents.filter(removed_at=None).select_related("file")
            ],
        }
    )


@router.post("cost-statements", response={201: schemas.StatementOut})
def create_cost_statement(request: Request, body: schemas.StatementIn) -> schemas.StatementOut:
    """One plant's costs for one billing period. It serves every claim of those units in that period."""
    return answer(statements.save(request.user, body.plain()).pk)


@router.get("cost-statements", response=schemas.StatementPage)
def list_cost_statements(
    request: Request,
    period: str | None = None,
    limit: int = Query(PAGE_LIMIT, ge=1, le=PAGE_LIMIT),
    offset: int = Query(0, ge=0, le=10**9),
) -> schemas.StatementPage:
    """Oldest first. `count` is the number on all pages."""
    found = CostStatement.objects.visible_to(request.user)
    if period is not None:
        period_days(period)
        found = found.filter(period=period)
    ids = found.values_list("pk", flat=True)[offset : offset + limit]
    return schemas.StatementPage(items=[answer(statement_id) for statement_id in ids], count=found.count())


@router.get("cost-statements/{int:statement_id}", response=schemas.StatementOut)
def get_cost_statement(request: Request, statement_id: int) -> schemas.StatementOut:
    return answer(own(request, statement_id).pk)


@router.put("cost-statements/{int:statement_id}", response=schemas.StatementOut)
def put_cost_statement(
    request: Request, statement_id: int, body: schemas.StatementIn
) -> schemas.StatementOut:
    """Saves a new version. A claim that is already submitted keeps the version that it was submitted with."""
    return answer(statements.save(request.user, body.plain(), own(request, statement_id).pk, body.version).pk)


@router.post("cost-statements/{int:statement_id}/documents", response={201: schemas.StatementDocumentOut})
def add_statement_document(
    request: Request, statement_id: int, kind: Form[str], file: File[UploadedFile]
) -> schemas.StatementDocumentOut:
    """It counts for each claim that the statement serves, if it comes by that claim's deadline."""
    return document(statements.add_documents(request.user, own(request, statement_id).pk, [(kind, file)])[0])


@router.get("cost-statements/{int:statement_id}/documents/{int:document_id}")
def get_statement_document(request: Request, statement_id: int, document_id: int) -> HttpResponseBase:
    found = get_object_or_404(own(request, statement_id).documents.all(), pk=document_id)
    return files.attachment(found.file, found.name)


@router.post("cost-statements/{int:statement_id}/cuts", response=schemas.StatementOut)
def lower_statement_line(
    request: Request, statement_id: int, body: schemas.LineCutIn
) -> schemas.StatementOut:
    """Staff lower a line, for all the undecided claims that use the statement."""
    found = own(request, statement_id)
    require(request.user, Role.STAFF)
    version = (
        found.latest if body.version is None else get_object_or_404(found.versions.all(), number=body.version)
    )
    statement_cuts.lower(request.user, version, body.line, body.allowed, body.reason)
    return answer(statement_id)


@router.post("cost-statements/{int:statement_id}/cuts/{int:cut_id}/lift", response=schemas.StatementOut)
def lift_statement_cut(
    request: Request, statement_id: int, cut_id: int, body: schemas.LiftIn
) -> schemas.StatementOut:
    cut = get_object_or_404(own(request, statement_id).cuts.all(), pk=cut_id)
    statement_cuts.lift(request.user, cut, body.reason)
    return answer(statement_id)
