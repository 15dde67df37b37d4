"""Adding, replacing and reusing a claim's own documents."""

from django.db.models import Min
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms import casework as claim_forms
from addcom.claims.models import Document
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.services.filing import documents
from addcom.claims.views.acts import page
from addcom.claims.views.common import own_claim
from addcom.core.web import bound

REUSABLE = 200


@roles(Role.PARTICIPANT)
def upload(request: Request, pk: int) -> HttpResponse:
    return page(
        request,
        own_claim(request, pk),
        claim_forms.UploadForm(**bound(request)),
        lambda data: documents.upload(request.user, pk, data["kind"], data["uploads"]),
        "Add documents",
        anchor="#documents",
    )


@roles(Role.PARTICIPANT)
def replace(request: Request, pk: int) -> HttpResponse:
    old = get_object_or_404(Document.objects.visible_to(request.user), pk=pk)
    return page(
        request,
        old.claim,
        claim_forms.ReplaceForm(**bound(request)),
        lambda data: documents.replace(request.user, old, data["file"]),
        "Replace the document",
        lead=f"{old.name} stays on the claim, marked as replaced.",
        anchor="#documents",
    )


@roles(Role.PARTICIPANT)
def reuse(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    own = Document.objects.visible_to(request.user).filter(replaced_at=None, kind__in=DOCUMENT_KINDS)
    firsts = own.exclude(claim=claim).values("file", "kind").annotate(first=Min("pk")).order_by("-first")
    choices = (
        own.filter(pk__in=[row["first"] for row in firsts[:REUSABLE]]).select_related("claim").order_by("-pk")
    )
    return page(
        request,
        claim,
        claim_forms.ReuseForm(choices, **bound(request)),
        lambda data: [documents.reuse(request.user, pk, found) for found in data["documents"]],
        "Use earlier documents",
        lead="A document can serve several claims without a second upload.",
        notes=[]
        if choices
        else ["Your other claims have no documents yet. Upload them on this claim instead."],
        anchor="#documents",
    )
