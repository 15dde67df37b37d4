"""Filing by unit and time, on the day strip; and recording a claim that came on paper."""

from datetime import date

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role, User
from addcom.claims.forms.filing import DayForm, PaperForm, UnitRunForm, units_of
from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.services.filing import new_claims
from addcom.claims.views.entitlements import filed
from addcom.core import clock
from addcom.core.forms import Cleaned, attempt
from addcom.core.web import bound
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.intervals import clock_time, end_time, first_slot, last_slot

LETTERS = dict(zip(CONDITIONS, "ASPRM", strict=True))


def _cell(slot: int, condition: str, claim: Claim | None) -> dict[str, object]:
    label = ", ".join(filter(None, [f"Ends {clock_time(slot)}", condition, f"in {claim}" if claim else ""]))
    end, letter = f"{end_time(slot):%Y-%m-%dT%H:%M}", LETTERS.get(condition, "")
    return {"end": end, "label": label, "condition": condition, "letter": letter, "claim": claim}


def strip(user: User, unit: str, day: date) -> dict[str, object]:
    """Lay out a unit's 288 intervals by hour, each with its condition and the claim that holds it."""
    conditions: dict[int, str] = {}
    for row in Entitlement.objects.visible_to(user).filter(unit=unit, day=day):
        for first, last in row.runs:
            conditions |= dict.fromkeys(range(first, last + 1), row.condition)
    claims: dict[int, Claim] = {}
    spans = Span.objects.filter(claim__in=Claim.objects.visible_to(user), unit=unit, day=day, held=True)
    for span in spans.select_related("claim"):
        claims |= dict.fromkeys(range(span.first, span.last + 1), span.claim)
    slots = range(first_slot(day), last_slot(day) + 1)
    cells = [_cell(slot, conditions.get(slot, ""), claims.get(slot)) for slot in slots]
    hours = [(f"{hour:02}:00", cells[hour * 12 : hour * 12 + 12]) for hour in range(24)]
    return {
        "unit": unit,
        "day": day,
        "hours": hours,
        "claims": dict.fromkeys(claims.values()),
        "letters": LETTERS,
    }


def file_by_time(request: Request) -> HttpResponse:
    """Show the day strip, from which only a participant files."""
    user, units = request.user, units_of(request.user)
    form = UnitRunForm(user, **bound(request))
    if claims := attempt(form, lambda _: new_claims.file(user, [form.wanted()])):
        return filed(request, claims, [form.wanted()])
    latest = (
        Entitlement.objects.visible_to(user).filter(unclaimed_count__gt=0).order_by("-day", "unit").first()
    )
    default = (
        {"unit": latest.unit, "day": latest.day}
        if latest
        else {"unit": units and units[0][0], "day": clock.today()}
    )
    picker = DayForm(default | request.GET.dict(), auto_id="shown_%s")
    picker.fields["unit"].choices = units  # type: ignore[attr-defined]
    title = "A unit's day" if user.is_operator else "File by unit and time"
    context: dict[str, object] = {"title": title, "form": form, "picker": picker, "units": units}
    if picker.is_valid():
        form.initial["unit"] = picker.cleaned_data["unit"]
        context.update(strip(user, **picker.cleaned_data))
    return render(request, "claims/file_by_time.html", context)


@roles(Role.STAFF)
def record_paper(request: Request) -> HttpResponse:
    form = PaperForm(**bound(request))

    def record(data: Cleaned) -> list[Claim]:
        return new_claims.record_paper(
            request.user, data["participant"], form.wanted(), data["received_at"], data["letter"]
        )

    if claims := attempt(form, record):
        return filed(request, claims, form.wanted())
    lead = "Its deadlines are judged by when the letter arrived, not by when you record it."
    page = {"title": "Record a claim received on paper", "lead": lead, "button": "Record the claim"}
    return render(request, "form.html", {**page, "form": form, "back": reverse("claims")})
