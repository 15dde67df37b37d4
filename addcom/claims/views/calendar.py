"""The holidays of a year, and the days that a deadline counts."""

from dataclasses import dataclass
from datetime import date

import django_tables2 as tables
from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.rules import CountForm
from addcom.claims.services.deadlines import national_calendar
from addcom.core import clock, lists
from addcom.core.errors import Refusal
from addcom.core.manila import long_date
from addcom.market import current
from addcom.market.rules.calendar import ESTIMATED, national_holidays
from addcom.market.rules.intervals import YEARS, parse_day


@dataclass(frozen=True)
class HolidayRow:
    day: date
    name: str
    kind: str
    tone: str
    strike: date | None  # The day again, if it can be made a working day.


class HolidayTable(tables.Table):
    day = lists.Column()
    name = lists.Column()
    kind = lists.BadgeColumn()

    def render_day(self, value: date) -> str:
        return f"{value:%a} {long_date(value)}"


class AdminHolidayTable(HolidayTable):
    strike = lists.Column("Change", orderable=False, exclude_from_export=True)

    def render_strike(self, value: date) -> str:
        link = '<a href="{}?day={}">Make it a working day<span class="sr-only">: {}</span></a>'
        return format_html(link, reverse("strike_holiday"), value, long_date(value))


def holidays(request: Request) -> HttpResponseBase:
    asked = request.GET.get("year", "")
    year = int(asked) if asked in map(str, YEARS) else clock.today().year
    calendar, national = current.rulebook().calendar, national_holidays(year)
    rows, estimates = [], national_calendar.estimates_in(year)
    for day, name in sorted({**national, **calendar.added}.items()):
        if day in calendar.struck:
            rows.append(HolidayRow(day, name, "Made a working day", "bad", strike=None))
            continue
        kind, tone = ("National", "") if day in national else ("Added", "info")
        if day in estimates:
            kind, tone = "Estimated", "warn"
        rows.append(HolidayRow(day, name, kind, tone, strike=day if day.weekday() < 5 else None))
    return lists.list_page(
        request,
        [row for row in rows if row.day.year == year],
        AdminHolidayTable if request.user.role == Role.ADMIN else HolidayTable,
        title=f"Holidays in {year}",
        lead="A working day is Monday to Friday, less these days.",
        search=["name", "kind"],
        empty="No holiday is known for this year. An administrator can add one.",
        template="claims/holidays.html",
        year=year,
        estimates=[(day, name.removesuffix(ESTIMATED)) for day, name in sorted(estimates.items())],
        unproclaimed=national_calendar.is_unproclaimed(year),
        other_years=sorted({question.day.year for question in national_calendar.questions()} - {year}),
        kept={"year": year},
    )


@require_POST
@roles(Role.ADMIN)
def confirm(request: Request) -> HttpResponse:
    """Confirm an estimated holiday's `day`, or the list of a `year`."""
    year = clock.today().year
    try:
        if request.POST.get("year", "") in map(str, YEARS):
            national_calendar.confirm_year(request.user, year := int(request.POST["year"]))
        else:
            day = parse_day(request.POST.get("day", ""))
            year = day.year
            national_calendar.confirm_day(request.user, day)
        messages.success(request, "Confirmed.")
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect(f"{reverse('holidays')}?year={year}")


def deadline(request: Request) -> HttpResponse:
    form, counted = CountForm(request.GET or None), None
    if form.is_valid():
        data = form.cleaned_data
        counted = current.rulebook().deadline(data["rule"], data["start"], data["on"], data["began"])
    return render(
        request, "claims/deadline.html", {"title": "Counting a deadline", "form": form, "deadline": counted}
    )
