"""The forms that change a claim. Each goes back to the claim, or shows why it was refused."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.db.models import Min
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from addcom.accounts.access import Request, require, roles
from addcom.accounts.models import Role
from addcom.claims.forms import casework as claim_forms
from addcom.claims.models import Claim, Document, Span, State
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import reinstatement
from addcom.claims.services.filing import completeness, documents
from addcom.claims.services.workflow import actions, casework, decisions, disputes, guard
from addcom.claims.views.common import own_claim
from addcom.core.templatetags.ui import number, peso
from addcom.core.web import bound, form_page

CONSEQUENCES = {
    "submit": "This starts the decision clock. After it you cannot change the costs or replace a document.",
    "approve": "The calculation is frozen with its inputs, and the amount goes to billing.",
    "return": "The decision clock stops, and starts anew at the next submission. Say what is incomplete.",
    "disapprove": "The claimant gets a notice with your reason, and may dispute it.",
    "withdraw": "This cannot be undone. The intervals can be claimed again only until their filing deadline.",
    "dispute": "Say what you dispute, and why. Staff will record the ruling of the dispute process here.",
    "reinstate": "The claim goes on as if the deadline had always been the new one.",
}
REUSABLE = 200
SPANS_SHOWN = 20


def page(
    request: Request,
    claim: Claim,
    form: forms.Form,
    act: Callable[[dict[str, Any]], Any],
    title: str,
    **options: Any,
) -> HttpResponse:
    def act_and_return(data: dict[str, Any]) -> None:
        act(data)

    back = claim.get_absolute_url() + options.pop("anchor", "")
    options = {"button": title, "template": "claims/act.html", **options}
    return form_page(request, form, act_and_return, title=title, back=back, claim=claim, **options)


def seen(request: Request, claim: Claim) -> dict[str, Any]:
    """Binds a form to the version of the claim that staff were looking at."""
    version = request.GET.get("version", claim.version) if request.user.is_operator else None
    return {"initial": {"version": version}, **bound(request)}


def act(request: Request, pk: int, name: str) -> HttpResponse:
    claim = own_claim(request, pk)
    if name not in actions.ACTIONS:
        raise Http404
    made, service = actions.ACTIONS[name]
    rule = guard.declared(made).custom
    require(request.user, *rule["by"])
    form = claim_forms.ActionForm(**seen(request, claim))
    if not rule["reason"]:
        form.fields["reason"].required, form.fields["reason"].label = False, "Remark (optional)"
    notes = [completeness.unconfirmed_warning(claim)] if name == "submit" else []
    if name == "approve":
        figures = f"You are approving {peso(claim.amount)} for {number(claim.quantity_mwh, 6)} MWh."
        moved = "Unconfirmed intervals will move to a new claim: check that the costs leave them out."
        notes = [
            decisions.why_not_approvable(claim) or figures,
            completeness.unconfirmed_warning(claim) and moved,
        ]
    if name == "reinstate":
        notes = [reinstatement.ground(claim)]
    return page(
        request,
        claim,
        form,
        lambda data: service(request.user, pk, data["reason"], data["version"]),
        rule["label"],
        lead=CONSEQUENCES[name],
        notes=filter(None, notes),
    )


@roles(Role.PARTICIPANT)
def enter_costs(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    form = claim_forms.CostsForm(initial=claim.costs, **bound(request))
    return page(
        request,
        claim,
        form,
        lambda _: totals.enter(request.user, pk, form.costs()),
        "Save the costs",
        done="The costs are saved.",
    )


@roles(Role.PARTICIPANT)
def spread_costs(request: Request) -> HttpResponse:
    claims = Claim.objects.visible_to(request.user).filter(state=State.FILED).select_related("calculation")
    form = claim_forms.SpreadForm(claims.order_by("period", "pk"), **bound(request))
    return form_page(
        request,
        form,
        lambda data: totals.spread(request.user, [claim.pk for claim in data["claims"]], form.costs()),
        title="Spread a period's costs",
        lead="Enter the costs of all the ticked claims together. Each claim gets its share by metered"
        " energy, to the centavo, in place of any costs that it has.",
        button="Spread the costs",
        back=reverse("claims"),
        done="The costs are spread. Each claim's history shows its share.",
    )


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


@roles(Role.STAFF)
def lower(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    form = claim_forms.LowerForm(**seen(request, claim))
    form.name_amounts(claim)
    return page(
        request,
        claim,
        form,
        lambda data: totals.lower(
            request.user, pk, data["cost"], data["allowed"], data["reason"], data["version"]
        ),
        "Lower a cost",
        lead="Allow what the documents prove. A cost can never be raised above what was claimed.",
    )


@roles(Role.STAFF)
def strike(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)

    def act(data: dict[str, Any]) -> None:
        decisions.strike(
            request.user, pk, data["unit"], (data["first"], data["last"]), data["reason"], data["version"]
        )

    lead = (
        "Struck intervals count for nothing, and cannot be restored. "
        "The costs stay, so lower those that belong to them."
    )
    return page(
        request,
        claim,
        claim_forms.StrikeForm(claim, **seen(request, claim)),
        act,
        "Strike intervals",
        lead=lead,
        spans=claim.spans.filter(status__in=[Span.Status.CONFIRMED, Span.Status.UNCONFIRMED])[:SPANS_SHOWN],
    )


@roles(Role.STAFF)
def rule(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    return page(
        request,
        claim,
        claim_forms.RulingForm(**seen(request, claim)),
        lambda data: disputes.rule(
            request.user, pk, data["reason"], data["award"], data["copy"], data["version"]
        ),
        "Record the ruling",
        lead="An award is billed like an approval made today.",
    )


@roles(Role.STAFF, Role.ADMIN)
def assign(request: Request, pk: int) -> HttpResponse:
    form = claim_forms.AssignForm(**bound(request))
    return page(
        request,
        own_claim(request, pk),
        form,
        lambda data: casework.assign(request.user, pk, data["holder"]),
        "Assign",
    )


def write(request: Request, pk: int) -> HttpResponse:
    return page(
        request,
        own_claim(request, pk),
        claim_forms.WriteForm(request.user.is_operator, **bound(request)),
        lambda data: casework.write(request.user, pk, data["text"], internal=data.get("internal", False)),
        "Write on this claim",
        button="Send",
        anchor="#history",
    )
