"""The rules as they stand, and the administrator's changes to them, each with a preview."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role, User
from addcom.claims.forms import rules as rule_forms
from addcom.claims.rules.house import READINGS
from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.deadlines.rule_changes import Effect
from addcom.claims.services.entitlements.cover import stopped_from
from addcom.claims.services.workflow import two_people
from addcom.core import clock
from addcom.core.forms import attempt, fingerprint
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
        values: list[tuple[date, str, str, int | None]] = [(parameter.since, parameter.default, "", None)]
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
    request: Request, form_class: type[forms.Form], change: Callable[..., Effect], *about: object, **page: str
) -> HttpResponse:
    """Show what `change(user, *about, **data)` would do, and make it once that very preview is confirmed."""
    form, make = (
        form_class(initial=request.GET.dict(), **bound(request)),
        partial(change, request.user, *about),
    )
    back = reverse("holidays" if "day" in form.fields else "rules")
    effect = attempt(form, lambda data: make(**data, preview=True))
    seen, confirmed = effect and fingerprint(form.cleaned_data, effect), "confirm" in request.POST
    is_as_previewed = effect and confirmed and request.POST.get("seen") == seen
    if is_as_previewed and (effect := attempt(form, lambda data: make(**data))):
        messages.success(request, f"{effect.cause} It moved {counted(len(effect.moves), 'deadline')}.")
        return redirect(back)
    shown = {
        "effect": effect,
        "moves": effect and effect.moves[:MOVES_SHOWN],
        "seen": seen,
        "outdated": confirmed,
    }
    return render(request, "claims/rule_change.html", {**page, **shown, "form": form, "back": back})


@roles(Role.ADMIN)
def add_holiday(request: Request) -> HttpResponse:
    lead = "It moves every deadline that it falls in. You are told of any expired claim that it would save."
    return previewed(
        request, rule_forms.HolidayForm, rule_changes.add_holiday, title="Add a holiday", lead=lead
    )


@roles(Role.ADMIN)
def strike_holiday(request: Request) -> HttpResponse:
    title = "Make a holiday a working day"
    lead = "For one that was moved or cancelled. Only periods that start from now on count the day."
    return previewed(
        request, rule_forms.StrikeHolidayForm, rule_changes.strike_holiday, title=title, lead=lead
    )


@roles(Role.ADMIN)
def move_holiday(request: Request) -> HttpResponse:
    title = "Correct an estimated holiday"
    lead = "The estimated day becomes a working day. No running deadline is shortened."
    return previewed(request, rule_forms.MoveHolidayForm, rule_changes.move_holiday, title=title, lead=lead)


@roles(Role.ADMIN)
def supersede(request: Request, name: str) -> HttpResponse:
    if not (parameter := PARAMETERS.get(name)):
        raise Http404
    title = f"Change from a date: {parameter.label}"
    lead = f"At first: {parameter.written(parameter.default)} ({parameter.clause})."
    return previewed(request, rule_forms.ParameterForm, rule_changes.supersede, name, title=title, lead=lead)


@roles(Role.ADMIN)
def withdraw_change(request: Request, pk: int) -> HttpResponse:
    change = get_object_or_404(ParameterChange, pk=pk, name__in=PARAMETERS)
    title = f"Withdraw a change: {PARAMETERS[change.name].label}"
    lead = (
        f"It gives {PARAMETERS[change.name].written(change.value)} from {long_date(change.effective_from)}."
    )
    return previewed(
        request, rule_forms.WithdrawForm, rule_changes.withdraw_change, pk, title=title, lead=lead
    )


@roles(Role.ADMIN)
def record_issuance(request: Request) -> HttpResponse:
    def record(
        user: User, reference: str, first: date, last: date | None, preview: bool = False, **terms: Any
    ) -> Effect:
        return rule_changes.record_issuance(
            user, reference, first, last, rule_forms.issuance_terms(terms), preview=preview
        )

    lead = "On a price mitigation measure (BSM 10.1.1 d). Fill in only what it replaces."
    return previewed(request, rule_forms.IssuanceForm, record, title="Record an issuance", lead=lead)


@roles(Role.ADMIN)
def withdraw_issuance(request: Request, pk: int) -> HttpResponse:
    title = f"Withdraw the issuance {get_object_or_404(Issuance, pk=pk).reference}"
    lead = "For one that was recorded by mistake. Decided claims keep their amounts."
    return previewed(
        request, rule_forms.WithdrawForm, rule_changes.withdraw_issuance, pk, title=title, lead=lead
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
