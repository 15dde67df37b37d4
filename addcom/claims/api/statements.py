"""The cost statements API."""

from dataclasses import dataclass, fields
from typing import Any

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import Body, File, Form, Query, Router
from ninja.files import UploadedFile
from pydantic import BaseModel, Field, model_validator

from addcom.accounts.access import Request, require
from addcom.accounts.models import Role
from addcom.claims.models import CostStatement, StatementDocument, StatementVersion
from addcom.claims.rules.statement import STRICT, Figures, Number
from addcom.claims.services.costs import proof, statement_breakdown, statements
from addcom.claims.services.exports.summary import text
from addcom.claims.services.workflow import cuts
from addcom.core import files
from addcom.core.manila import stamp
from addcom.market.rules.intervals import period_days

router = Router(tags=["cost statements"], by_alias=True)
PAGE_LIMIT = 200


@dataclass(frozen=True)
class StatementIn(Figures):
    """With `version`, the number of the one that was edited, it is refused when a later one exists."""

    version: int | None = None

    @model_validator(mode="before")
    @classmethod
    def _drop_what_was_answered(cls, body: Any) -> Any:
        """Let an answer be edited and sent back."""
        if not isinstance(body, dict):
            return body
        answered = {own.name for own in fields(StatementOut)} - {own.name for own in fields(cls)}
        return {name: value for name, value in body.items() if name not in answered}

    @property
    def figures(self) -> Figures:
        return Figures(**{own.name: getattr(self, own.name) for own in fields(Figures)})


class StatementDocumentOut(BaseModel):
    id: int
    kind: str
    name: str
    size: int
    sha256: str
    received_at: str


class LineOut(BaseModel):
    line: str
    label: str
    claimed: str
    allowed: str
    cut: int | None
    invoice: str | None
    proved: bool | None = Field(description="Null while its document is being read, or if it needs none.")


@dataclass(frozen=True, kw_only=True)
class StatementOut(Figures):
    """`rate` is in PhP/MWh, after staff's cuts. It is null while the metering cannot be read."""

    id: int
    reference: str
    participant: str
    version: int
    rate: str | None
    cautions: list[str]
    lines: list[LineOut]
    documents: list[StatementDocumentOut]


class StatementPage(BaseModel):
    items: list[StatementOut]
    count: int


class LiftIn(BaseModel):
    model_config = STRICT

    reason: str = ""


class LineIn(BaseModel):
    model_config = STRICT

    line: str = Field(max_length=1000)
    version: int | None = Field(
        default=None, lt=10**6, description="The version that has the line; by default the latest."
    )


class LineCutIn(LineIn, LiftIn):
    allowed: Number


def own(request: Request, statement_id: int) -> CostStatement:
    return get_object_or_404(CostStatement.objects.visible_to(request.user), pk=statement_id)


def version_of(found: CostStatement, body: LineIn) -> StatementVersion:
    return get_object_or_404(found.versions.all(), number=body.version or found.latest.number)


def document(found: StatementDocument) -> StatementDocumentOut:
    return StatementDocumentOut(
        id=found.pk,
        kind=found.kind,
        name=found.name,
        size=found.file.size,
        sha256=found.file.sha256,
        received_at=stamp(found.received_at),
    )


def answer(statement_id: int) -> StatementOut:
    found = CostStatement.objects.get(pk=statement_id)
    breakdown = statement_breakdown.of_version(found.latest)
    lines = [
        LineOut(
            line=row.line.key,
            label=row.line.label,
            claimed=f"{row.line.amount:f}",
            allowed=f"{row.amount:f}",
            cut=row.lowered.cut.id if row.lowered else None,
            invoice=row.line.invoice.invoice if row.line.invoice else None,
            proved=row.proof.proved if row.proof else None,
        )
        for row in breakdown.rows
    ]
    return StatementOut(
        **vars(breakdown.figures),
        id=found.pk,
        reference=str(found),
        participant=found.participant.code,
        version=found.latest.number,
        rate=None if breakdown.loaded_mwh is None else text(breakdown.rate.rate),
        cautions=list(breakdown.cautions()),
        lines=lines,
        documents=[document(one) for one in found.documents.filter(removed_at=None).select_related("file")],
    )


@router.post("cost-statements", response={201: StatementOut})
def create_cost_statement(request: Request, body: Body[StatementIn]) -> StatementOut:
    """One plant's costs for one billing period. It serves every claim of those units in that period."""
    return answer(statements.save(request.user, body.figures).pk)


@router.get("cost-statements", response=StatementPage)
def list_cost_statements(
    request: Request,
    period: str | None = None,
    limit: int = Query(PAGE_LIMIT, ge=1, le=PAGE_LIMIT),
    offset: int = Query(0, ge=0, le=10**9),
) -> StatementPage:
    """Oldest first. `count` is the number on all pages."""
    found = CostStatement.objects.visible_to(request.user)
    if period is not None:
        period_days(period)
        found = found.filter(period=period)
    ids = found.values_list("pk", flat=True)[offset : offset + limit]
    return StatementPage(items=[answer(statement_id) for statement_id in ids], count=found.count())


@router.get("cost-statements/{int:statement_id}", response=StatementOut)
def get_cost_statement(request: Request, statement_id: int) -> StatementOut:
    return answer(own(request, statement_id).pk)


@router.put("cost-statements/{int:statement_id}", response=StatementOut)
def put_cost_statement(request: Request, statement_id: int, body: Body[StatementIn]) -> StatementOut:
    """Saves a new version. A claim that is already submitted keeps the version that it was submitted with."""
    return answer(statements.save(request.user, body.figures, own(request, statement_id).pk, body.version).pk)


@router.post("cost-statements/{int:statement_id}/documents", response={201: StatementDocumentOut})
def add_statement_document(
    request: Request, statement_id: int, kind: Form[str], file: File[UploadedFile]
) -> StatementDocumentOut:
    """It counts for each claim that the statement serves, if it comes by that claim's deadline."""
    return document(statements.add_documents(request.user, own(request, statement_id).pk, [(kind, file)])[0])


@router.get("cost-statements/{int:statement_id}/documents/{int:document_id}")
def get_statement_document(request: Request, statement_id: int, document_id: int) -> HttpResponseBase:
    found = get_object_or_404(own(request, statement_id).documents.all(), pk=document_id)
    return files.attachment(found.file, found.name)


@router.post("cost-statements/{int:statement_id}/cuts", response=StatementOut)
def lower_statement_line(request: Request, statement_id: int, body: LineCutIn) -> StatementOut:
    """Staff lower a line, for all the undecided claims that use the statement."""
    found = own(request, statement_id)
    require(request.user, Role.STAFF)
    cuts.lower(request.user, version_of(found, body), body.line, body.allowed, body.reason)
    return answer(statement_id)


@router.post("cost-statements/{int:statement_id}/cuts/{int:cut_id}/lift", response=StatementOut)
def lift_statement_cut(request: Request, statement_id: int, cut_id: int, body: LiftIn) -> StatementOut:
    cut = get_object_or_404(own(request, statement_id).cuts.all(), pk=cut_id)
    cuts.lift(request.user, cut, body.reason)
    return answer(statement_id)


@router.post("cost-statements/{int:statement_id}/ticks", response=StatementOut)
def tick_statement_line(request: Request, statement_id: int, body: LineIn) -> StatementOut:
    """Staff record that they have checked a line against its document by eye."""
    proof.tick(request.user, version_of(own(request, statement_id), body), body.line)
    return answer(statement_id)


@router.delete("cost-statements/{int:statement_id}/ticks", response=StatementOut)
def take_back_tick(request: Request, statement_id: int, body: LineIn) -> StatementOut:
    proof.take_back(request.user, version_of(own(request, statement_id), body), body.line)
    return answer(statement_id)
