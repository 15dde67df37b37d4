"""The rules as they stand, and the administrator's changes to them, each with a preview."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms import rules as rule_forms
from addcom.claims.rules.house import READINGS
from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.deadlines.rule_changes import Effect
from addcom.claims.services.entitlements.cover import stopped_from
from addcom.claims.services.workflow import two_people
from addcom.core import clock
from addcom.core.forms import Cleaned, attempt, fingerprint
from addcom.core.glossary import TERMS
from addcom.core.manila import long_date
from addcom.core.web import bound, form_page
from addcom.core.words import counted
from addcom.market.models import Issuance, ParameterChange
from addcom.market.rules.parameters import AMENDMENTS, PARAMETERS

MOVES_SHOWN = 200
CHANGES_SHOWN = 50


def _replaced_terms(issuance: Issuance) -> list[tuple[str, str]]:
    fields = rule_forms.IssuanceForm.base_fields
    return [
        (str(fields[name].label), value if isinstance(value, str) else ", ".join(value))
        for name, value in issuance.terms.items()
    ]


def rules(request: Request) -> HttpResponse:
    recorded = ParameterChange.objects.order_by("pk").values_list(
        "name", "effective_from", "value", "authority", "pk"
    )
    changes = sorted([*((*row, None) for row in AMENDMENTS), *recorded], key=lambda change: change[1])
    today, parameters = clock.today(), []
    for name, parameter in PARAMETERS.items():
        values = [(parameter.since, parameter.default, "", None)]
        values += [change[1:] for change in changes if change[0] == name]
        in_force = max(at for at, (since, *_) in enumerate(values) if since <= today or at == 0)
        dated = [
            (since, parameter.written(text), by, at == in_force, pk)
            for at, (since, text, by, pk) in enumerate(values)
        ]
        parameters.append((parameter, dated))
    issuances = [(row, _replaced_terms(row)) for row in Issuance.objects.order_by("-pk")]
    history = audit.history("rules", request.user)
    context = {
        "title": "Rules",
        "parameters": parameters,
        "issuances": issuances,
        "readings": READINGS,
        "terms": sorted(TERMS.items()),
        "second_approval": two_people.one_person_limit(),
        "orders_stopped_from": stopped_from(),
        "entries": history.reverse()[:CHANGES_SHOWN],
        "changes": history.count(),
    }
    return render(request, "claims/rules.html", context)


def previewed(
    request: Request, form: forms.Form, change: Callable[[Cleaned, bool], Effect], back: str, **page: Any
) -> HttpResponse:
    """Show what a change would do, and make it only once that very preview has been confirmed."""
    effect = attempt(form, lambda data: change(data, True))
    seen, confirmed = effect and fingerprint(form.cleaned_data, effect), "confirm" in request.POST
    is_as_previewed = effect and confirmed and request.POST.get("seen") == seen
    if is_as_previewed and (effect := attempt(form, lambda data: change(data, False))):
        messages.success(request, f"{effect.cause} It moved {counted(len(effect.moves), 'deadline')}.")
        return redirect(back)
    page |= {"form": form, "back": reverse(back), "effect": effect, "seen": seen, "outdated": confirmed}
    return render(
        request, "claims/rule_change.html", {**page, "moves": effect and effect.moves[:MOVES_SHOWN]}
    )


@roles(Role.ADMIN)
def add_holiday(request: Request) -> HttpResponse:
    return previewed(
        request,
        rule_forms.HolidayForm(**bound(request)),
        lambda data, preview: rule_changes.add_holiday(request.user, **data, preview=preview),
        "holidays",
        title="Add a holiday",
        lead="It moves every deadline that it falls in. You are told of any expired claim "
        "that this would have saved.",
    )


@roles(Role.ADMIN)
def strike_holiday(request: Request) -> HttpResponse:
    return previewed(
        request,
        rule_forms.StrikeHolidayForm(initial=request.GET.dict(), **bound(request)),
        lambda data, preview: rule_changes.strike_holiday(request.user, **data, preview=preview),
        "holidays",
        title="Make a holiday a working day",
        lead="For a holiday that was moved or cancelled. It counts as a working day in periods that start "
        "from now on. No running deadline is shortened.",
    )


@roles(Role.ADMIN)
def move_holiday(request: Request) -> HttpResponse:
    return previewed(
        request,
        rule_forms.MoveHolidayForm(initial=request.GET.dict(), **bound(request)),
        lambda data, preview: rule_changes.move_holiday(request.user, **data, preview=preview),
        "holidays",
        title="Correct an estimated holiday",
        lead="The estimated day becomes a working day. No running deadline is shortened.",
    )


@roles(Role.ADMIN)
def withdraw_change(request: Request, pk: int) -> HttpResponse:
    change = get_object_or_404(ParameterChange, pk=pk, name__in=PARAMETERS)
    parameter = PARAMETERS[change.name]
    return previewed(
        request,
        rule_forms.WithdrawForm(**bound(request)),
        lambda data, preview: rule_changes.withdraw_change(request.user, pk, **data, preview=preview),
        "rules",
        title=f"Withdraw a change: {parameter.label}",
        lead=f"It gives {parameter.written(change.value)} from {long_date(change.effective_from)}.",
    )


@roles(Role.ADMIN)
def withdraw_issuance(request: Request, pk: int) -> HttpResponse:
    return previewed(
        request,
        rule_forms.WithdrawForm(**bound(request)),
        lambda data, preview: rule_changes.withdraw_issuance(request.user, pk, **data, preview=preview),
        "rules",
        title=f"Withdraw the issuance {get_object_or_404(Issuance, pk=pk).reference}",
        lead="For one that was recorded by mistake. Decided claims keep their amounts.",
    )


@roles(Role.ADMIN)
def supersede(request: Request, name: str) -> HttpResponse:
    if name not in PARAMETERS:
        raise Http404
    parameter = PARAMETERS[name]
    return previewed(
        request,
        rule_forms.ParameterForm(**bound(request)),
        lambda data, preview: rule_changes.supersede(request.user, name, **data, preview=preview),
        "rules",
        title=f"Change from a date: {parameter.label}",
        lead=f"At first: {parameter.written(parameter.default)} ({parameter.clause}).",
    )


@roles(Role.ADMIN)
def record_issuance(request: Request) -> HttpResponse:
    form = rule_forms.IssuanceForm(**bound(request))
    return previewed(
        request,
        form,
        lambda data, preview: rule_changes.record_issuance(
            request.user, data["reference"], data["first"], data["last"], form.terms(), preview=preview
        ),
        "rules",
        title="Record an issuance",
        lead="On a price mitigation measure (BSM 10.1.1 d). Fill in only what it replaces.",
    )


@roles(Role.ADMIN)
def second_approval(request: Request) -> HttpResponse:
    return form_page(
        request,
        rule_forms.SecondApprovalForm(initial={"limit": two_people.one_person_limit()}, **bound(request)),
        lambda data: two_people.set_one_person_limit(request.user, data["limit"]),
        shown=two_people.one_person_limit,
        title="Second approver",
        lead="An approval, an award and an adjustment each take two members of staff.",
        button="Save",
        back=reverse("rules"),
        done="Saved.",
    )
