"""Striking intervals, lowering a cost and setting off a surplus, undoing each, and adjusting a claim."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.casework import ActionForm
from addcom.claims.forms.deductions import AdjustForm, LowerForm, SetOffForm, StrikeForm
from addcom.claims.models import Claim, Span
from addcom.claims.rules.actions import BY_NAME
from addcom.claims.services.calculation import working
from addcom.claims.services.calculation.revisions import Lowering
from addcom.claims.services.costs import serving
from addcom.claims.services.workflow import adjustments, deductions
from addcom.claims.services.workflow.deductions import Planner
from addcom.claims.views.acts import seen
from addcom.claims.views.changes import Preview, Row, change_page
from addcom.claims.views.common import own_claim
from addcom.core.forms import Cleaned
from addcom.core.numbers import peso
from addcom.core.web import FormArguments

SPANS_SHOWN = 20


def _from_link(request: Request, claim: Claim, *names: str) -> FormArguments:
    """The arguments of a form, which starts with these fields as the link gives them."""
    options = seen(request, claim)
    options["initial"] |= {name: request.GET[name] for name in names if name in request.GET}
    return options


def _linked(form: forms.Form, *names: str) -> Cleaned | None:
    """The cleaned values of these fields, if the link gave them all."""
    try:
        return {name: form.fields[name].clean(form.initial.get(name)) for name in names}
    except forms.ValidationError:
        return None


def _deduction_page(
    request: Request, claim: Claim, form: forms.Form, planner: Callable[[Cleaned], Planner], **page: Any
) -> HttpResponse:
    def preview(data: Cleaned) -> Preview:
        plan = deductions.preview(request.user, claim.pk, planner(data))
        return Preview(plan.text, [Row(claim.reference, plan.before, plan.after)])

    def carry_out(data: Cleaned) -> None:
        deductions.carry_out(request.user, claim.pk, planner(data), data["reason"], data["version"])

    return change_page(request, form, preview, carry_out, back=claim.get_absolute_url(), claim=claim, **page)


@roles(Role.STAFF)
def lower(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    form = LowerForm(**_from_link(request, claim, "unit", "cost"))
    form.name_amounts(claim)
    return _deduction_page(
        request,
        claim,
        form,
        lambda data: deductions.lowering(data["cost"], data["allowed"], data["unit"]),
        title="Lower a cost",
        lead="Allow what the documents prove. The cut lasts until staff lift it, whatever is edited.",
        statements=serving.versions_for(claim),
    )


def _run_page(
    request: Request, pk: int, planner: Callable[..., Planner], statuses: list[Span.Status], **page: str
) -> HttpResponse:
    claim = own_claim(request, pk)
    form = StrikeForm(claim, **_from_link(request, claim, "unit", "first", "last"))
    spans = claim.spans.filter(status__in=statuses)
    return _deduction_page(
        request,
        claim,
        form,
        lambda data: planner(data["unit"], (data["first"], data["last"])),
        at_once=_linked(form, "unit", "first", "last"),
        spans=spans[:SPANS_SHOWN],
        more_spans=max(spans.count() - SPANS_SHOWN, 0),
        **page,
    )


@roles(Role.STAFF)
def strike(request: Request, pk: int) -> HttpResponse:
    return _run_page(
        request,
        pk,
        deductions.striking,
        [Span.Status.CONFIRMED, Span.Status.UNCONFIRMED],
        title="Leave intervals out",
        lead="Intervals that are struck out count for nothing, and take their share of the costs with them. "
        "You can restore them until the decision.",
    )


@roles(Role.STAFF)
def restore(request: Request, pk: int) -> HttpResponse:
    return _run_page(
        request,
        pk,
        deductions.restoring,
        [Span.Status.STRUCK],
        title="Restore intervals",
        lead="They count again, with their share of the costs.",
    )


@roles(Role.STAFF)
def set_off(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    form = SetOffForm(claim, **_from_link(request, claim, "unit", "day"))
    return _deduction_page(
        request,
        claim,
        form,
        lambda data: deductions.setting_off(data["unit"], data["day"], data["amount"]),
        at_once=_linked(form, "unit", "day", "amount"),
        title="Set off a surplus",
        lead="What the unit earned above its rate, in that day's intervals that the claim leaves out, is "
        "taken from that day's amount. You can undo this until the decision.",
    )


@roles(Role.STAFF)
def lift_cut(request: Request, pk: int, cut_id: int) -> HttpResponse:
    claim = own_claim(request, pk)
    get_object_or_404(claim.cuts.all(), pk=cut_id)
    form = ActionForm(**seen(request, claim))
    return _deduction_page(
        request, claim, form, lambda _: deductions.lifting_cut(cut_id), at_once={}, title="Lift the cut"
    )


@roles(Role.STAFF)
def lift_set_off(request: Request, pk: int, set_off_id: int) -> HttpResponse:
    claim = own_claim(request, pk)
    get_object_or_404(claim.set_offs.all(), pk=set_off_id)
    form = ActionForm(**seen(request, claim))
    return _deduction_page(
        request,
        claim,
        form,
        lambda _: deductions.lifting_set_off(set_off_id),
        at_once={},
        title="Undo the set-off",
    )


@roles(Role.STAFF)
def adjust(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    options, waiting = seen(request, claim), adjustments.pending(claim)
    if waiting:
        options["initial"] |= {
            "reason": waiting.reason,
            **(vars(waiting.lowered[0]) if waiting.lowered else {}),
        }
    form = AdjustForm(**options)
    form.name_amounts(claim)

    def lowered() -> list[Lowering]:
        """The form holds one cost. A first approval given through the API may have lowered more."""
        earlier = waiting.lowered if waiting else []
        return earlier if not form.is_bound or form.lowered() == earlier[:1] else form.lowered()

    def preview(_: Cleaned) -> Preview:
        proposal = adjustments.propose(request.user, claim, lowered())
        revision = proposal.revision
        before = {own.unit: own for own in revision.last.units}
        rows = [
            Row(own.name, before[own.unit].amount if own.unit in before else None, own.amount)
            for own in revision.valued.working.units
        ]
        total = Row("Payable in all", proposal.before, proposal.after)
        units = working.explain(revision.valued.basis, revision.valued.working)
        return Preview(
            proposal.amounts,
            [*rows, total] if len(rows) > 1 else [total],
            [*revision.notes, *proposal.billing],
            units,
        )

    def carry_out(data: Cleaned) -> str:
        adjusted = adjustments.adjust(request.user, pk, data["reason"], data["version"], lowered())
        if adjustments.pending(adjusted):
            return "Your approval is recorded. The adjustment is made once a second approver agrees."
        return f"{claim} is adjusted to {peso(adjusted.amount)}."

    first = (
        f"{waiting.by} has approved an adjustment to {peso(waiting.after)}. A second approver must agree."
        if waiting
        else ""
    )
    return change_page(
        request,
        form,
        preview,
        carry_out,
        title=BY_NAME["adjust"].label,
        lead=BY_NAME["adjust"].consequence,
        back=claim.get_absolute_url(),
        at_once={},
        claim=claim,
        note=first,
        statements=serving.versions_for(claim),
    )
