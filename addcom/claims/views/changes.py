"""A form that changes an amount: it shows the amount before and after, and only then can be confirmed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from addcom.accounts.access import Request
from addcom.claims.services.calculation.breakdown import UnitSteps
from addcom.core.errors import Refusal
from addcom.core.forms import Cleaned, attempt, fingerprint


@dataclass(frozen=True)
class Row:
    what: str
    before: Decimal | None
    after: Decimal | None
    url: str = ""

    @property
    def change(self) -> Decimal | None:
        return None if self.before is None or self.after is None else self.after - self.before


@dataclass(frozen=True)
class Preview:
    text: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    units: list[UnitSteps] = field(default_factory=list)

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.text, self.rows, self.notes)


def change_page(
    request: Request,
    form: forms.Form,
    preview: Callable[[Cleaned], Preview],
    carry_out: Callable[[Cleaned], str | None],
    *,
    title: str,
    back: str,
    at_once: Cleaned | None = None,
    **context: Any,
) -> HttpResponse:
    """`at_once` is data to preview on opening, where the link has said it all.

    The page sends back the fingerprint of what it showed, and is shown again if that no longer holds.
    A program that posts the form without that field acts at once.
    """
    shown: Preview | None = None
    refusal = ""

    def preview_or_act(data: Cleaned) -> str | bool:
        nonlocal shown
        shown = preview(data)
        if request.POST.get("shown", shown.fingerprint) != shown.fingerprint or "preview" in request.POST:
            return False
        return carry_out(data) or shown.text

    if form.is_bound and "preview" in request.POST:
        form.fields["reason"].required = False
    if done := attempt(form, preview_or_act):
        messages.success(request, done)
        return redirect(back)
    form.fields["reason"].required = True
    if not form.is_bound and at_once is not None:
        try:
            shown = preview(at_once)
        except Refusal as error:
            refusal = str(error)
    changed = shown is not None and form.is_bound and "preview" not in request.POST and not form.errors
    context |= {
        "form": form,
        "title": title,
        "back": back,
        "shown": shown,
        "refusal": refusal,
        "changed": changed,
    }
    return render(request, "claims/change.html", context)
