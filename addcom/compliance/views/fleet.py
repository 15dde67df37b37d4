"""Every unit's standing in a year, and the exclusions that apply to them."""

from typing import Any

import django_tables2 as tables
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.html import format_html
from django_htmx.http import HttpResponseClientRefresh

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.compliance.models import Transition
from addcom.compliance.rules import years
from addcom.compliance.rules.accuracy import THIN_BELOW
from addcom.compliance.rules.exclusions import REASONS, Exclusion
from addcom.compliance.rules.score import OUTLOOKS, RESULTS, Score
from addcom.compliance.services import transitions
from addcom.compliance.services.reports import report_files
from addcom.compliance.services.scoring import exclusions, fleet, results, warnings
from addcom.compliance.views import common
from addcom.core import jobs, lists
from addcom.core.models import Job
from addcom.core.templatetags import ui
from addcom.market import store
from addcom.market.rules.conditions import MUST_DISPATCH

OUTLOOK_TONES = {"on_course": "good", "at_risk": "warn", "lost": "bad"}
URGENCY = {"lost": 0, "fail": 1, "at_risk": 2, "thin": 3, "no_data": 4, "pass": 5}


class FleetExport(common.UnitTable):
    coverage = lists.NumberColumn("Coverage (%)", places=1)
    verdict = lists.Column("Result")
    outlook = lists.Column()
    sanction = lists.Column()
    scored = lists.Column()
    excluded = lists.Column()
    missing = lists.Column()
    bearable = lists.Column("Bearable mean error (%)")
    large_errors = lists.Column("Bearable large errors", accessor="headroom__large_errors")


class FleetTable(FleetExport):
    class Meta:
        exclude = ["sanction", "scored", "excluded", "missing", "bearable", "large_errors"]

    def render_verdict(self, value: str, record: dict[str, Any]) -> str:
        return common.with_hint(ui.badge(value, record["tone"]), record["sanction"])

    def render_outlook(self, value: str, record: dict[str, Any]) -> str:
        at_risk = record["headroom"].outlook == "at_risk"
        hint = f"can bear a mean of {record['bearable']}%" if at_risk else ""
        return common.with_hint(ui.badge(value, record["outlook_tone"]), hint)


def standing(year: int, score: Score, liability: dict[str, bool]) -> dict[str, Any]:
    outlook = score.headroom.outlook if score.headroom else ""
    return {
        **vars(score),
        **{
            name: getattr(score, name)
            for name in ("result", "coverage", "thin", "verdict", "tone", "outlook")
        },
        "year": year,
        "sanction": score.sanction(**liability),
        "bearable": warnings.bearable(score),
        "outlook_tone": OUTLOOK_TONES.get(outlook, ""),
        "marks": {score.result, outlook, "thin" if score.thin else ""} & URGENCY.keys(),
    }


def fleet_page(request: Request) -> HttpResponseBase:
    page = common.year_context(year := common.asked_year(request))
    scoring, busy = results.for_page(year)
    scores, liability = results.visible_to(request.user, scoring), transitions.liability(year)
    page |= liability
    everyone = [standing(year, score, liability) for score in scores]
    shows = [*RESULTS.items(), ("thin", "On thin data"), *list(OUTLOOKS.items())[1:]]
    form, chosen = common.filters(
        request,
        year=common.choice("Year", [(str(y), str(y)) for y in page["years"]], "Latest"),
        show=common.choice("Result", shows),
        technology=common.choice("Technology", [(name, name.capitalize()) for name in MUST_DISPATCH]),
    )
    rows = [
        row
        for row in sorted(everyone, key=lambda row: min(map(URGENCY.__getitem__, row["marks"])))
        if chosen.get("show") in (None, *row["marks"])
        and chosen.get("technology") in (None, row["technology"])
    ]
    empty = (
        "No unit is registered as solar, wind or run-of-river. Upload a Units file, then the forecasts."
        if request.user.is_operator
        else "You have no must-dispatch unit in this year. If that is wrong, tell the Market Operator."
    )
    return lists.list_page(
        request,
        rows,
        FleetExport if "export" in request.GET else FleetTable,
        title=f"Forecast accuracy in {year}",
        search=["unit", "participant"],
        empty="The scores appear here when they are ready." if busy else empty,
        template="compliance/fleet.html",
        filter_form=form,
        scoring=scoring,
        busy=busy,
        has_units=bool(scores),
        tally=report_files.tally(scores),
        warned=sum("at_risk" in row["marks"] for row in everyone),
        thin_below=THIN_BELOW,
        transitions=Transition.objects.touching(page["first_day"], page["last_day"]),
        **page,
    )


def progress(request: Request, year: int) -> HttpResponse:
    """Polled by a page whose scores are being brought up to date."""
    common.year_context(year)
    job = Job.objects.filter(kind="score", arguments={"year": year}).order_by("pk").last()
    if job is None or job.state == Job.State.DONE:
        return HttpResponseClientRefresh()
    return render(request, "compliance/parts/progress.html", {"failed": job.state not in jobs.UNFINISHED})


class ExclusionTable(tables.Table):
    reason = lists.Column()
    start = lists.DayColumn("From")
    end = lists.DayColumn("To")
    source = lists.Column()

    def render_source(self, value: str, record: dict[str, Any]) -> str:
        return (
            format_html('<a class="file" href="{}">{}</a>', record["url"], value) if record["url"] else value
        )


class FleetExclusionTable(ExclusionTable):
    unit = lists.Column()
    problem = lists.Column("Not applied, because")

    class Meta:
        sequence = ["unit", "..."]

    def render_problem(self, value: str) -> str:
        return format_html("{} {}", ui.badge("Check", "warn"), value)


def exclusion_row(found: Exclusion, **more: Any) -> dict[str, Any]:
    return {**vars(found), "reason": f"{found.reason}) {REASONS[found.reason]}", **more}


def reason_filter(letters: str) -> Any:
    return common.choice("Reason", [(letter, f"{letter}) {REASONS[letter]}") for letter in letters])


@roles(Role.STAFF, Role.ADMIN)
def exclusion_list(request: Request, year: int) -> HttpResponseBase:
    page, units = common.year_context(year), fleet.fleet(*years.year_days(year))
    with store.reading() as reader:
        found = exclusions.gather(reader, units, years.year_slots(year))
    strangers = exclusions.strangers({exclusion.unit for exclusion in found}, units)
    form, chosen = common.filters(request, reason=reason_filter("bcde"))
    rows = [
        exclusion_row(e, problem=f"The unit is {strangers[e.unit]}" if e.unit in strangers else None)
        for e in sorted(found, key=lambda exclusion: exclusion.unit not in strangers)
        if chosen.get("reason") in (None, e.reason)
    ]
    return lists.list_page(
        request,
        rows,
        FleetExclusionTable,
        title=f"Exclusions in {year}",
        lead="An interval that overlaps one of these is left out of the scores (FASMD 4.3.1). Those held "
        "below their projected output, reason a, are on each unit's page.",
        search=["unit", "source"],
        empty="None is known. They come from Dispatch Instruction Reports, Exclusions files, market "
        "interventions and accepted significant events.",
        template="compliance/exclusions.html",
        filter_form=form,
        **page,
    )
