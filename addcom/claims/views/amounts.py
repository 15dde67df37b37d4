"""The forms that change a claim's amount: strikes, adjustments and awards. Each shows it before and after."""

from decimal import Decimal

from django import forms
from django.http import HttpResponse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.casework import ActionForm, AdjustForm, CorrectAwardForm, RulingForm, StrikeForm
from addcom.claims.models import Award, Claim, Difference, Span, State
from addcom.claims.models.claim import CAN_COUNT
from addcom.claims.models.records import versions_in
from addcom.claims.rules.actions import BY_NAME
from addcom.claims.rules.amount import ZERO
from addcom.claims.rules.approvals import FirstApproval, Lowering
from addcom.claims.services import guard
from addcom.claims.services.calculation import breakdown, calculate
from addcom.claims.services.workflow import adjustments, disputes, revisions, strikes, two_people
from addcom.claims.views.acts import FIRST_RECORDED, page, seen
from addcom.claims.views.changes import Preview, Row, change_page
from addcom.claims.views.common import own_claim
from addcom.core import receipts
from addcom.core.forms import Cleaned
from addcom.core.numbers import peso
from addcom.core.web import bound

SPANS_SHOWN = 20
RUN = ("unit", "first", "last")


def _run_page(
    request: Request, pk: int, planner: strikes.Planner, statuses: list[Span.Status], title: str, lead: str
) -> HttpResponse:
    claim = own_claim(request, pk)
    options = seen(request, claim)
    options["initial"] |= {name: request.GET[name] for name in RUN if name in request.GET}
    form, spans = StrikeForm(claim, **options), claim.spans.filter(status__in=statuses)
    try:
        linked = {name: form.fields[name].clean(form.initial.get(name)) for name in RUN}
    except forms.ValidationError:
        linked = None

    def plan(data: Cleaned) -> strikes.Plan:
        return planner(request.user, pk, data["unit"], (data["first"], data["last"]))

    def preview(data: Cleaned) -> Preview:
        found = plan(data)
        return Preview(found.text, [Row(claim.reference, found.before, found.after)])

    def carry_out(data: Cleaned) -> None:
        strikes.carry_out(request.user, plan(data), data["reason"], data["version"])

    return change_page(
        request,
        form,
        preview,
        carry_out,
        title=title,
        lead=lead,
        back=claim.get_absolute_url(),
        at_once=linked,
        claim=claim,
        spans=spans[:SPANS_SHOWN],
        more_spans=max(spans.count() - SPANS_SHOWN, 0),
    )


@roles(Role.STAFF)
def strike(request: Request, pk: int) -> HttpResponse:
    lead = "Struck intervals count for nothing. You can restore them until the decision."
    return _run_page(request, pk, strikes.plan_strike, CAN_COUNT, "Leave intervals out", lead)


@roles(Role.STAFF)
def restore(request: Request, pk: int) -> HttpResponse:
    return _run_page(
        request, pk, strikes.plan_restore, [Span.Status.STRUCK], "Restore intervals", "They count again."
    )


def _first_note(first: FirstApproval | None) -> str:
    return (
        f"{first.by} has approved {two_people.describe(first)}. A second approver must agree."
        if first
        else ""
    )


@roles(Role.STAFF)
def adjust(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    options, first = seen(request, claim), two_people.waiting(claim, "adjust")
    earlier = first.lowered if first else []
    if first:
        options["initial"] |= {"reason": first.reason}
    form = AdjustForm(claim, earlier[0] if earlier else None, **options)

    def lowered() -> list[Lowering]:
        """The form holds one line. A first approval given through the API may have lowered more."""
        return earlier if not form.is_bound or form.lowered() == earlier[:1] else form.lowered()

    def preview(_: Cleaned) -> Preview:
        proposal = adjustments.propose(request.user, claim, lowered())
        revision = proposal.revision
        then, now = (
            {own.unit: own.amount for own in one.units} for one in (revision.then, revision.now.breakdown)
        )
        rows = [Row(unit, then.get(unit, ZERO), now.get(unit, ZERO)) for unit in sorted(then | now)]
        total = Row("Payable in all", proposal.before, proposal.after)
        return Preview(
            proposal.amounts,
            [*rows, total] if len(rows) > 1 else [total],
            [*revision.notes, *adjustments.effect_on_billing(claim, proposal.awards)],
            breakdown.explain(revision.now.basis, revision.now.breakdown, versions_in(revision.now.basis)),
        )

    def carry_out(data: Cleaned) -> str:
        adjusted = adjustments.adjust(request.user, pk, data["reason"], data["version"], lowered())
        return (
            FIRST_RECORDED if adjusted.first_approval else f"{claim} is adjusted to {peso(adjusted.amount)}."
        )

    action = BY_NAME["adjust"]
    return change_page(
        request,
        form,
        preview,
        carry_out,
        title=action.label,
        lead=action.consequence,
        back=claim.get_absolute_url(),
        at_once={},
        claim=claim,
        note=_first_note(first),
    )


@roles(Role.STAFF)
def keep(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    mark = Difference.objects.filter(claim=claim, kept_by="")
    form = ActionForm(**bound(request))
    form.fields["reason"].help_text = "It stays in the history, for the operator and its auditors."
    return page(
        request,
        claim,
        form,
        lambda data: revisions.keep(request.user, pk, data["reason"]),
        "Leave it as decided",
        lead="Say why the claim is not adjusted. Its billing then goes on, until the data changes again.",
        notes=[own.text for own in mark],
        shown=lambda: mark.values("text"),
    )


def _award_preview(claim: Claim, kind: str, total: Decimal) -> Preview:
    found, before = disputes.draft_awards(claim, kind, total), disputes.awarded(claim)
    notes = adjustments.effect_on_billing(claim, found)
    if claim.breakdown is None or (calculated := claim.breakdown.amount) is None:
        notes.insert(0, "Addcom has no amount of its own to compare it with. Check it against the ruling.")
    elif total > calculated:
        times = (
            f", or {total / calculated:,.1f} times as much" if calculated and total >= 2 * calculated else ""
        )
        notes.insert(
            0, f"That is {peso(total - calculated)} more than the {peso(calculated)} calculated{times}."
        )
    return Preview(calculate.describe_change(before, total), [Row("Payable in all", before, total)], notes)


@roles(Role.STAFF)
def rule(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    options, first = seen(request, claim), two_people.waiting(claim, "award")
    if first:
        options["initial"] |= {"outcome": "award", "award": first.amount, "reason": first.reason}

    def preview(data: Cleaned) -> Preview:
        guard.require_open("award", claim, request.user, receipts.received_at())
        if data["award"] is None:
            return Preview("The dispute is dismissed, and the claim stays as it was decided.", [])
        return _award_preview(claim, Award.Kind.RULING, data["award"])

    def carry_out(data: Cleaned) -> str:
        ruled = disputes.rule(request.user, pk, data["reason"], data["award"], data["copy"], data["version"])
        return FIRST_RECORDED if ruled.state == State.DISPUTED else "The ruling is recorded."

    return change_page(
        request,
        RulingForm(**options),
        preview,
        carry_out,
        title="Record the ruling",
        lead="An award sets the claim's whole amount, and is billed like an approval made today. It takes "
        "two people, and a copy of the ruling, which you attach when you confirm.",
        back=claim.get_absolute_url(),
        at_once={"award": first.amount} if first else None,
        claim=claim,
        note=_first_note(first),
        ruling_copy=claim.dispute_record.ruling_name if first else "",
    )


@roles(Role.STAFF)
def correct_award(request: Request, pk: int) -> HttpResponse:
    claim, action = own_claim(request, pk), BY_NAME["correct_award"]
    options, first = seen(request, claim), two_people.waiting(claim, action.name)
    if first:
        options["initial"] |= {"award": first.amount, "reason": first.reason}

    def preview(data: Cleaned) -> Preview:
        guard.require_open(action.name, claim, request.user, receipts.received_at())
        return _award_preview(claim, Award.Kind.CORRECTION, data["award"])

    def carry_out(data: Cleaned) -> str:
        done = disputes.correct_award(request.user, pk, data["reason"], data["award"], data["version"])
        return FIRST_RECORDED if done.first_approval else f"The award is corrected to {peso(done.amount)}."

    ruled = claim.disputes.exclude(ruling_file=None).last()
    return change_page(
        request,
        CorrectAwardForm(**options),
        preview,
        carry_out,
        title=action.label,
        lead=action.consequence,
        back=claim.get_absolute_url(),
        at_once={"award": first.amount} if first else None,
        claim=claim,
        note=_first_note(first),
        ruling_copy=ruled.ruling_name if ruled else "",
    )
