"""The rules as they stand, and the administrator's changes to them, each with a preview."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms import rules as rule_forms
from addcom.claims.rules.house import READINGS
from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.deadlines.moved_dates import Move
from addcom.claims.services.entitlements.cover import stopped_from
from addcom.claims.services.workflow import two_people
from addcom.core import clock
from addcom.core.forms import Cleaned, attempt
from addcom.core.glossary import TERMS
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
        "name", "effective_from", "value", "authority"
    )
    changes, today = sorted([*AMENDMENTS, *recorded], key=lambda change: change[1]), clock.today()
    parameters = []
    for name, parameter in PARAMETERS.items():
        values = [(parameter.since, parameter.default, "")]
        values += [
            (since, value, authority) for changed, since, value, authority in changes if changed == name
        ]
        in_force = max(at for at, (since, *_) in enumerate(values) if since <= today or at == 0)
        dated = [
            (since, parameter.written(text), by, at == in_force)
            for at, (since, text, by) in enumerate(values)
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
    request: Request,
    form: forms.Form,
    change: Callable[[Cleaned, bool], list[Move]],
    back: str,
    **page: Any,
) -> HttpResponse:
    """The first button shows what would move; only then is the one that makes the change offered."""
    confirmed = "confirm" in request.POST
    moves = attempt(form, lambda data: change(data, not confirmed))
    if confirmed and moves is not None:
        messages.success(request, f"Done. It moved {counted(len(moves), 'deadline')}.")
        return redirect(back)
    page |= {"form": form, "back": reverse(back), "previewed": moves is not None, "count": len(moves or [])}
    return render(request, "claims/rule_change.html", {**page, "moves": (moves or [])[:MOVES_SHOWN]})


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
