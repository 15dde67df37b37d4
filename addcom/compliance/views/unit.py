"""A unit's year: its charts, its intervals, what was excluded and what is missing."""

from collections.abc import Callable, Sequence
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from addcom.accounts.access import Request
from addcom.compliance.models import Scoring
from addcom.compliance.rules import diagnosis, years
from addcom.compliance.rules.accuracy import Standard, meets
from addcom.compliance.rules.score import LIABLE, TREND_DAYS, Score
from addcom.compliance.services import transitions
from addcom.compliance.services.scoring import detail, fleet, results, warnings
from addcom.compliance.views import charts, common
from addcom.compliance.views.fleet import (
    ExclusionTable,
    Standing,
    exclusion_row,
    reason_filter,
    standing,
    verdicts_of_year_before,
)
from addcom.core import lists
from addcom.core.errors import Unavailable
from addcom.core.forms import Cleaned, DayField
from addcom.core.templatetags import ui
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, end_time, first_slot, last_slot, period_days, trading_day
from addcom.market.rules.runs import Run

DAYS_LISTED = 7
GAPS_SHOWN = 5
TABS = {
    "Overview": "accuracy_unit",
    "Intervals": "accuracy_unit_intervals",
    "Exclusions": "accuracy_unit_exclusions",
    "Gaps": "accuracy_unit_gaps",
}
STATUS_TONES = {"excluded": "info", "missing": "warn"}


class UnitPage(common.YearContext, transitions.Liability):
    """What each of a unit's pages starts from."""

    title: str
    tabs: list[tuple[str, str]]
    scoring: Scoring
    busy: bool
    unreadable: bool
    score: Score
    row: Standing


def unit_view(body: Callable[[Request, UnitPage], HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Find the unit's score for a page, which is a 404 unless the unit is the user's as of now.

    If the stored intervals cannot be read, the page shows the score alone.
    """

    def view(request: Request, year: int, unit: str) -> HttpResponseBase:
        in_year = common.year_context(year)
        if "\0" in unit or not fleet.visible_to(request.user, year, results.due_until(year), unit):
            raise Http404
        shown, liability = results.shown(year), transitions.liability(year)
        scores = {score.unit: score for score in shown.scoring.scores} if shown.scoring else {}
        if shown.scoring is None or unit not in scores:  # Its first score is still being computed.
            return redirect(reverse("accuracy", query={"year": year}))
        page: UnitPage = {
            **in_year,
            **liability,
            "title": f"{unit}, {year}",
            "tabs": [(label, reverse(route, args=[year, unit])) for label, route in TABS.items()],
            "scoring": shown.scoring,
            "busy": shown.busy,
            "unreadable": shown.unreadable,
            "score": scores[unit],
            "row": standing(year, scores[unit], liability),
        }
        try:
            return body(request, page)
        except Unavailable:
            if "export" in request.GET:
                raise
            return render(request, "compliance/unit.html", {**_summary(request, page), "no_detail": True})

    return view


def _days(request: Request, year: int, usual: Run, **more: forms.Field) -> tuple[forms.Form, Cleaned, Run]:
    """The trading days asked for, within the year. An end that is not given is the usual one."""
    form, chosen = common.filters(
        request,
        first=DayField(label="From", required=False),
        last=DayField(label="To", required=False),
        **more,
    )
    whole = years.year_slots(year)
    unless_given = whole[0] if "last" in chosen else usual[0]
    first = first_slot(chosen["first"]) if "first" in chosen else unless_given
    last = last_slot(chosen["last"]) if "last" in chosen else max(usual[1], first + PER_DAY - 1)
    inside = runs.intersect([(first, last)], [whole]) if first <= last else []
    if inside:
        return form, chosen, inside[0]
    form.add_error("first", f"Choose days of the forecast year {year}, the earlier first.")
    return form, chosen, usual


def _slice_rows(slices: list[diagnosis.Slice], limits: Standard, year: int | None = None) -> list[object]:
    """Mark each slice against the limits. With a `year`, the slices are its months."""
    return [
        {
            "slice": found,
            "mape_over": not meets(found.mape, limits.mape),
            "perc95_over": not meets(found.perc95, limits.perc95),
            "bias": diagnosis.signed(found.bias),
            "days": period_days(f"{year}-{found.number:02}") if year else None,
        }
        for found in slices
    ]


def _errors_in_detail(own: detail.UnitYear, extent: Run) -> dict[str, object]:
    running, limits = list(own.running(extent)), own.score.standard
    if not running:
        return {}
    months, hours = own.by_month(), own.by_hour()
    return {
        "findings": diagnosis.findings(own.score, months, hours),
        "by_month": _slice_rows(months, limits, own.year),
        "by_hour": _slice_rows(hours, limits),
        "hour_chart": charts.by_hour(hours, own.score),
        "running": charts.running(running, limits),
        "spread": charts.spread(own.spread(), limits.perc95),
        "heat": charts.heat(own.heat(), limits.mape),
        "worst": [(end_time(slot), trading_day(slot), *rest) for slot, *rest in own.worst()],
    }


def _from_intervals(request: Request, page: UnitPage) -> dict[str, object]:
    """The part of the overview's context that needs the stored intervals."""
    with detail.opened(page["year"], page["score"]) as own:
        gaps = sorted(own.gaps(page["scoring"].until), key=lambda gap: -gap["count"])
        shown: dict[str, object] = {"gap_count": len(gaps), "gaps": gaps[:GAPS_SHOWN]}
        extent = own.extent()
        if extent is None:
            return shown
        form, _, window = _days(request, page["year"], extent)
        size, points = own.series(window)
        return {
            **shown,
            "doubts": own.doubts(),
            "extent": extent,
            "days_form": form,
            "window": [trading_day(slot) for slot in window],
            "minutes": size * 5,
            "hours": size // 12,
            "output": charts.output(size, points),
            **_errors_in_detail(own, extent),
        }


def _summary(request: Request, page: UnitPage) -> dict[str, object]:
    """The part of the overview's context that the score alone gives."""
    score = page["score"]
    shown: dict[str, object] = {
        **page,
        "liable": page["row"]["sanction"].startswith(LIABLE),
        "year_before": verdicts_of_year_before(request.user, page["year"]).get(score.unit),
    }
    if score.mape is not None and score.perc95 is not None:
        shown["mape"] = common.figure(score.mape, score.standard.mape)
        shown["perc95"] = common.figure(score.perc95, score.standard.perc95)
    if score.bias is not None:
        shown |= {"bias": diagnosis.signed(score.bias), "leaning": diagnosis.leaning(score.bias)}
    if score.headroom and score.last:
        shown |= {
            "advice": warnings.advice(score),
            "trend_days": TREND_DAYS,
            "metered_to": end_time(score.last),
        }
    return shown


@unit_view
def overview(request: Request, page: UnitPage) -> HttpResponseBase:
    context = {**_summary(request, page), **_from_intervals(request, page), "hours_of_day": range(24)}
    return render(request, "compliance/unit.html", context)


def _list(
    request: Request,
    page: UnitPage,
    name: str,
    rows: Sequence[object],
    table: type[tables.Table],
    **options: Any,
) -> HttpResponseBase:
    context = {**page, **options, "title": f"{page['score'].unit} {name}, {page['year']}"}
    return lists.list_page(request, rows, table, template="compliance/unit_list.html", **context)


class IntervalExport(tables.Table):
    interval_end = lists.DayColumn("Interval end")
    minutes = lists.NumberColumn()
    il_mw = lists.NumberColumn("IL (MW)", places=2)
    po_mw = lists.NumberColumn("PO (MW)", places=2)
    dt_mw = lists.NumberColumn("DT (MW)", places=2)
    pq_mwh = lists.NumberColumn("PQ (MWh)", places=4)
    mq_mwh = lists.NumberColumn("MQ (MWh)", places=4)
    fpe = lists.NumberColumn("FPE (%)", places=2)
    status = lists.Column()
    reason = lists.Column()
    source = lists.Column()


class IntervalTable(IntervalExport):
    class Meta:
        exclude = ["minutes", "reason", "source"]

    def render_status(self, value: str, record: detail.IntervalRow) -> str:
        why = f"{record['reason']}. {record['source']}" if record["reason"] else ""
        return common.with_hint(ui.badge(value.capitalize(), STATUS_TONES.get(value, "")), why)


@unit_view
def interval_list(request: Request, page: UnitPage) -> HttpResponseBase:
    statuses = common.choice("Status", [(name, name.capitalize()) for name in ("scored", *STATUS_TONES)])
    with detail.opened(page["year"], page["score"]) as own:
        first, last = own.extent() or years.year_slots(page["year"])
        if request.GET.get("status") not in STATUS_TONES:
            first = max(first, last - DAYS_LISTED * PER_DAY + 1)
        form, chosen, window = _days(request, page["year"], (first, last), status=statuses)
        rows = own.intervals(window, chosen.get("status", ""))
    return _list(
        request,
        page,
        "intervals",
        rows,
        IntervalExport if "export" in request.GET else IntervalTable,
        search=["reason", "source"],
        empty="No forecast is loaded for this unit in this year.",
        filter_form=form,
        always_filter=True,
        window=[trading_day(slot) for slot in window],
    )


class UnitExclusionTable(ExclusionTable):
    count = lists.NumberColumn("Intervals")


@unit_view
def exclusion_list(request: Request, page: UnitPage) -> HttpResponseBase:
    form, chosen = common.filters(request, reason=reason_filter("abcde"))
    with detail.opened(page["year"], page["score"]) as own:
        entries = own.excluded()
    rows = []
    for found, count in entries:
        may_open = request.user.is_operator or found.url.startswith(reverse("significant_events"))
        if chosen.get("reason") in (None, found.reason):
            rows.append(exclusion_row(found, count=count, url=found.url if may_open else ""))
    return _list(
        request,
        page,
        "exclusions",
        rows,
        UnitExclusionTable,
        search=["reason", "source"],
        empty="Nothing is excluded. After an outage or a calamity, the generator gives notice of the event.",
        filter_form=form,
        about="An interval that overlaps any of these is left out, once (FASMD 4.3.1).",
    )


class GapTable(tables.Table):
    start = lists.DayColumn("From")
    end = lists.DayColumn("To")
    count = lists.NumberColumn("Intervals")
    why = lists.Column("What is missing")


@unit_view
def gap_list(request: Request, page: UnitPage) -> HttpResponseBase:
    with detail.opened(page["year"], page["score"]) as own:
        rows = own.gaps(page["scoring"].until)
    about = "A missing interval is left out of the scores. It counts once a file gives its values."
    return _list(
        request, page, "gaps", rows, GapTable, search=["why"], empty="No interval is missing.", about=about
    )
