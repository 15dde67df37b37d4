"""The forms that act on a claim. Each goes back to the claim, or shows why it was refused."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import Http404, HttpResponse

from addcom.accounts.access import Request, require, roles
from addcom.accounts.models import Role
from addcom.claims.forms import casework as claim_forms
from addcom.claims.models import Claim, State
from addcom.claims.rules.actions import TABLE
from addcom.claims.services import guard
from addcom.claims.services.workflow import actions, casework, disputes
from addcom.claims.views.common import own_claim
from addcom.core.forms import Cleaned
from addcom.core.numbers import peso
from addcom.core.web import FormArguments, bound, form_page

CONSEQUENCES = {action.slug: action.consequence for action in TABLE if action.consequence}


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


def act(request: Request, pk: int, name: str) -> HttpResponse:
    """The form of any action that needs no more than a reason."""
    claim = own_claim(request, pk)
    if name not in actions.ACTIONS:
        raise Http404
    action, (_, perform) = actions.action_named(name), actions.ACTIONS[name]
    require(request.user, *guard.roles_of(action))
    form = claim_forms.ActionForm(**seen(request, claim))
    if not action.needs_reason:
        form.fields["reason"].required, form.fields["reason"].label = False, "Remark (optional)"
    return page(
        request,
        claim,
        form,
        lambda data: perform(request.user, pk, data["reason"], data["version"]),
        action.label,
        lead=action.consequence,
        notes=lambda: [] if form.non_field_errors() else actions.notes_on(name, claim, request.user),
    )


@roles(Role.STAFF)
def rule(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    options, notes = seen(request, claim), []
    record = claim.dispute_record if claim.state == State.DISPUTED else None
    if record and record.proposed_award is not None:
        options["initial"] |= {"outcome": "award", "award": record.proposed_award, "reason": record.ruling}
        notes = [
            f"{record.proposed_by} has approved an award of {peso(record.proposed_award)}, and a second "
            "approver must agree. Check it against the copy of the ruling, then record it as it stands."
        ]
    return page(
        request,
        claim,
        claim_forms.RulingForm(**options),
        lambda data: disputes.rule(
            request.user, pk, data["reason"], data["award"], data["copy"], data["version"]
        ),
        "Record the ruling",
        lead="An award needs a copy of the ruling. It is billed like an approval made today.",
        notes=notes,
        ruling_copy=record.ruling_name if record and notes else "",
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
