"""Every unit's standing in a year, and the exclusions that apply to them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html
from django_htmx.http import HttpResponseClientRefresh

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role, User
from addcom.compliance.models import Transition
from addcom.compliance.rules import diagnosis, years
from addcom.compliance.rules.accuracy import THIN_BELOW
from addcom.compliance.rules.exclusions import REASONS, Exclusion
from addcom.compliance.rules.score import OUTLOOKS, RESULTS, Score
from addcom.compliance.services import transitions
from addcom.compliance.services.scoring import exclusions, fleet, results, warnings
from addcom.compliance.views import common
from addcom.core import jobs, lists
from addcom.core.errors import Unavailable
from addcom.core.models import Job
from addcom.core.templatetags import ui
from addcom.market import store
from addcom.market.rules.conditions import MUST_DISPATCH

OUTLOOK_TONES = {"on_course": "good", "at_risk": "warn", "lost": "bad"}
URGENCY = {"lost": 0, "fail": 1, "at_risk": 2, "thin": 3, "no_data": 4, "pass": 5}


Standing = dict[str, Any]  # A score as a row of a table.


class FleetExport(common.UnitTable):
    coverage = lists.NumberColumn("Coverage (%)", places=1)
    verdict = lists.Column("Result")
    outlook = lists.Column(meaning="Whether the rest of the year can still bring a pass.")
    sanction = lists.Column()
    scored = lists.Column()
    excluded = lists.Column()
    missing = lists.Column()
    bearable = lists.Column("Bearable mean error (%)")
    large_errors = lists.Column("Bearable large errors", accessor="headroom__large_errors")
    bias = lists.NumberColumn(
        "Bias", meaning="The mean gap with its sign. Above 0, more was projected than was metered."
    )
    year_before = lists.Column("Year before")


class FleetTable(FleetExport):
    coverage = lists.NumberColumn(meaning="The share of the intervals due that have data.")

    class Meta:
        exclude = [
            "participant",
            "technology",
            "sanction",
            "scored",
            "excluded",
            "missing",
            "bearable",
            "large_errors",
        ]
        sequence = ["unit", "verdict", "mape", "perc95", "bias", "coverage", "..."]

    def __init__(self, rows: Sequence[Standing], **options: Any) -> None:
        super().__init__(rows, **options)
        if not any(row["outlook"] for row in rows):
            self.columns.hide("outlook")
        if not any(row["year_before"] for row in rows):
            self.columns.hide("year_before")

    def render_unit(self, value: str, record: Mapping[str, Any]) -> str:
        about = ", ".join(filter(None, [record["participant"], record["technology"]]))
        return common.with_hint(super().render_unit(value, record), about)

    def render_verdict(self, value: str, record: Standing) -> str:
        hints = [value if record["thin"] else "", record["sanction"]]
        if record["impossible"]:
            hints.append("Some of its values cannot be true")
        return common.with_hint(ui.badge(record["badge"], record["tone"]), ". ".join(filter(None, hints)))

    def render_outlook(self, value: str, record: Standing) -> str:
        hint = f"needs {record['margin']}" if "at_risk" in record["marks"] else ""
        return common.with_hint(ui.badge(value, record["outlook_tone"]), hint)

    def render_coverage(self, value: Decimal) -> str:
        return f"{value}%"

    def render_bias(self, value: Decimal) -> str:
        return diagnosis.signed(value)

    def render_year_before(self, value: str, record: Standing) -> str:
        url = reverse("accuracy_unit", args=[record["year"] - 1, record["unit"]])
        return format_html('<a href="{}">{}</a>', url, value)


def standing(year: int, score: Score, liability: transitions.Liability, year_before: str = "") -> Standing:
    outlook = score.headroom.outlook if score.headroom else ""
    return {
        **vars(score),
        **{name: getattr(score, name) for name in ("coverage", "thin", "result", "verdict", "outlook")},
        "year": year,
        "badge": "Too little data" if score.thin else score.verdict,
        "tone": "warn" if score.thin else score.tone,
        "sanction": score.sanction(**liability),
        "outlook_tone": OUTLOOK_TONES.get(outlook, ""),
        "bearable": warnings.bearable(score),
        "margin": warnings.margin(score) if score.headroom else "",
        "year_before": year_before,
        "marks": {score.result, outlook, "thin" if score.thin else ""} & URGENCY.keys(),
    }


def verdicts_of_year_before(user: User, year: int) -> dict[str, str]:
    if year - 1 not in results.years_with_data():
        return {}
    scores = results.visible_to(user, results.shown(year - 1).scoring)
    return {score.unit: score.verdict for score in scores if score.scored}


def _counts(rows: list[Standing]) -> Counter[str]:
    """Each unit counts once, and on thin data it neither passes nor fails."""
    counts = Counter("thin" if row["thin"] else row["result"] for row in rows)
    counts["thin_pass"] = sum(row["thin"] and row["result"] == "pass" for row in rows)
    counts["at_risk"] = sum("at_risk" in row["marks"] for row in rows)
    counts["impossible"] = sum(row["impossible"] > 0 for row in rows)
    return counts


def _when_empty(user: User, shown: results.Shown) -> str:
    if shown.busy or shown.unreadable:
        return "The scores appear here when they are ready."
    if user.is_operator:
        return (
            "No unit is registered as solar, wind or run-of-river. Upload a Units file, then the forecasts."
        )
    return "You have no must-dispatch unit in this year. If that is wrong, tell the Market Operator."


def fleet_page(request: Request) -> HttpResponseBase:
    year = common.asked_year(request)
    page, shown, liability = common.year_context(year), results.shown(year), transitions.liability(year)
    before = verdicts_of_year_before(request.user, year)
    everyone = [
        standing(year, score, liability, before.get(score.unit, ""))
        for score in results.visible_to(request.user, shown.scoring)
    ]
    shows = [*RESULTS.items(), ("thin", "Too little data"), *list(OUTLOOKS.items())[1:]]
    form, chosen = common.filters(
        request,
        show=common.choice("Result", shows),
        technology=common.choice("Technology", [(name, name.capitalize()) for name in MUST_DISPATCH]),
    )
    rows = [
        row
        for row in sorted(everyone, key=lambda row: min(URGENCY[mark] for mark in row["marks"]))
        if chosen.get("show") in (None, *row["marks"])
        and chosen.get("technology") in (None, row["technology"])
    ]
    return lists.list_page(
        request,
        rows,
        FleetExport if "export" in request.GET else FleetTable,
        title=f"Forecast accuracy in {year}",
        search=["unit", "participant"],
        empty=_when_empty(request.user, shown),
        template="compliance/fleet.html",
        filter_form=form,
        kept={"year": year},
        narrowed=bool(chosen or request.GET.get("q")),
        has_units=bool(everyone),
        counts=_counts(everyone),
        thin_below=THIN_BELOW,
        transitions=Transition.objects.touching(page["first_day"], page["last_day"]),
        **vars(shown),
        **liability,
        **page,
    )


def progress(request: Request, year: int) -> HttpResponse:
    """Polled by a page whose scores are being brought up to date."""
    common.year_context(year)
    job = jobs.latest(results.fresh, year=year)
    if job is None or job.state == Job.State.DONE:
        return HttpResponseClientRefresh()
    return render(
        request,
        "compliance/parts/progress.html",
        {"failed": job.state not in jobs.UNFINISHED, "retrying": bool(job.retry_at)},
    )


class ExclusionTable(tables.Table):
    reason = lists.Column()
    start = lists.DayColumn("From")
    end = lists.DayColumn("To")
    source = lists.Column()

    def render_source(self, value: str, record: Mapping[str, Any]) -> str:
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


def exclusion_row(found: Exclusion, **more: object) -> dict[str, object]:
    return {**vars(found), "reason": f"{found.reason}) {REASONS[found.reason]}", **more}


def reason_filter(letters: str) -> forms.ChoiceField:
    return common.choice("Reason", [(letter, f"{letter}) {REASONS[letter]}") for letter in letters])


@roles(Role.STAFF, Role.ADMIN)
def exclusion_list(request: Request, year: int) -> HttpResponseBase:
    page, units = common.year_context(year), fleet.fleet(*years.year_days(year))
    window, unreadable = years.year_slots(year), False
    try:
        with store.reading() as reader:
            found = exclusions.gather(reader, units, window)
    except Unavailable:
        if "export" in request.GET:
            raise
        found, unreadable = exclusions.on_record(units, window), True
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
        unreadable=unreadable,
        **page,
    )
