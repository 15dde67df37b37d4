"""The forms that act on a claim. Each goes back to the claim, or shows why it was refused."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Min
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from addcom.accounts import audit
from addcom.accounts.access import Request, require, roles
from addcom.accounts.models import Role, User
from addcom.claims.forms import casework as claim_forms
from addcom.claims.models import Claim, Document
from addcom.claims.rules.actions import BY_NAME
from addcom.claims.rules.evidence import DOCUMENT_KINDS
from addcom.claims.services import findings, guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import completeness, documents, reinstatement_grounds
from addcom.claims.services.workflow import actions, approval, casework, two_people
from addcom.claims.views.common import own_claim
from addcom.core import receipts
from addcom.core.forms import Cleaned, attempt
from addcom.core.manila import long_date
from addcom.core.numbers import peso
from addcom.core.web import FormArguments, bound, form_page
from addcom.core.words import listed

REUSABLE = 200
FIRST_RECORDED = "Your approval is recorded. Nothing changes until a second approver agrees."


def page(
    request: Request,
    claim: Claim,
    form: forms.Form,
    act: Callable[[Cleaned], Any],
    title: str,
    **options: Any,
) -> HttpResponse:
    def act_and_return(data: Cleaned) -> None:
        act(data)

    back = claim.get_absolute_url() + options.pop("anchor", "")
    options = {"button": title, "template": "claims/act.html", **options}
    return form_page(request, form, act_and_return, title=title, back=back, claim=claim, **options)


def seen(request: Request, claim: Claim) -> FormArguments:
    """Binds a form to the version of the claim that staff were looking at."""
    version = request.GET.get("version", claim.version) if request.user.is_operator else None
    return {"initial": {"version": version}, **bound(request)}


def before_submitting(claim: Claim, user: User) -> list[str]:
    support = Support(claim)
    lacking, checklist = support.lacking, findings.seen_by(support, user)
    return [
        *([f"It cannot be submitted yet. It lacks: {'; '.join(lacking)}."] if lacking else []),
        *completeness.warnings(support),
        *(f"The reviewer will see: {found.text}" for found in (checklist.open if checklist else [])),
    ]


def act(request: Request, pk: int, name: str) -> HttpResponse:
    """Show the form of an action that needs no more than a reason."""
    claim, user = own_claim(request, pk), request.user
    if name not in actions.BY_SLUG:
        raise Http404
    action = actions.BY_SLUG[name]
    require(user, *guard.roles_of(action))
    form = claim_forms.ActionForm(**seen(request, claim))
    if not action.needs_reason:
        form.fields["reason"].required, form.fields["reason"].label = False, "Remark (optional)"

    def notes() -> list[str]:
        if form.non_field_errors():
            return []
        if name == "reinstate":
            return [reinstatement_grounds.ground(claim) or reinstatement_grounds.why_not(claim)]
        if why := guard.why_not(action.name, claim, user, receipts.received_at()):
            return [why]
        return before_submitting(claim, user) if name == "submit" else []

    return page(
        request,
        claim,
        form,
        lambda data: actions.HANDLERS[action.name](user, pk, data["reason"], data["version"]),
        action.label,
        lead=action.consequence,
        notes=notes,
    )


@roles(Role.STAFF)
def approve(request: Request, pk: int) -> HttpResponse:
    """Show the figures and the checklist, and take one person's approval of just those."""
    user, back = request.user, own_claim(request, pk).get_absolute_url()
    claim = calculate.calculate_if_possible(pk)
    support = Support(claim)
    checklist = findings.checklist(support)
    form = claim_forms.ApproveForm(checklist.open, initial={"version": claim.version}, **bound(request))
    if done := attempt(
        form, lambda data: approval.approve(user, pk, data["reason"], data["version"], form.accepted())
    ):
        messages.success(
            request, FIRST_RECORDED if done.undecided else f"{done} is approved: {peso(done.amount)}."
        )
        return redirect(back)
    if form.is_bound:  # The page is drawn afresh, so the next try is on what it now shows.
        claim = calculate.calculate_if_possible(pk)
        support = Support(claim)
        form.data = request.POST.copy()
        form.data["version"] = str(claim.version)
    first, part = two_people.waiting(claim, "approve"), approval.approvable(support)
    yours = (
        "You have approved it. It waits for a second approver." if first and first.by == user.username else ""
    )
    waiting = sorted(part.waiting) if part else []
    context = {
        "title": "Approve",
        "button": "Approve",
        "lead": BY_NAME["approve"].consequence,
        "back": back,
        "claim": claim,
        "form": form,
        "checklist": checklist,
        "obstacle": guard.why_not("approve", claim, user, receipts.received_at())
        or approval.obstacle(support)
        or ("" if checklist.open else yours),
        "part": part,
        "waiting": listed((f"{unit} on {long_date(day)}" for unit, day in waiting), at_most=10),
        "first": first if first and set(first.findings) >= checklist.keys else None,
        "alone": part and two_people.one_is_enough(part.amount, bool(checklist.keys)),
        "colleagues_notes": audit.history(claim, user).filter(action="note").exclude(actor=user.username),
    }
    return render(request, "claims/approve.html", context)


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
