"""A unit's year: its charts, its intervals, what was excluded and what is missing."""

import hashlib
from typing import Any

import django_tables2 as tables
from django import forms
from django.core.cache import cache
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from addcom.accounts.access import Request
from addcom.compliance.rules import years
from addcom.compliance.rules.headroom import TREND_DAYS
from addcom.compliance.services import transitions
from addcom.compliance.services.scoring import detail, fleet, results, warnings
from addcom.compliance.views import charts, common
from addcom.compliance.views.fleet import ExclusionTable, exclusion_row, reason_filter, standing
from addcom.core import lists
from addcom.core.forms import DayField
from addcom.core.templatetags import ui
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, end_time, first_slot, last_slot, trading_day
from addcom.market.rules.runs import Run

CACHE_SECONDS = 3600
DAYS_LISTED = 7
GAPS_SHOWN = 5
TABS = {
    "Overview": "accuracy_unit",
    "Intervals": "accuracy_unit_intervals",
    "Exclusions": "accuracy_unit_exclusions",
    "Gaps": "accuracy_unit_gaps",
}
STATUS_TONES = {"excluded": "info", "missing": "warn"}


def unit_view(body: Any) -> Any:
    """Find the unit's score for a page, which is a 404 unless the unit is the user's as of now."""

    def view(request: Request, year: int, unit: str) -> HttpResponseBase:
        page = common.year_context(year)
        if "\0" in unit or not fleet.visible_to(request.user, year, results.due_until(year), unit):
            raise Http404
        scoring, busy = results.for_page(year)
        score = next((score for score in scoring.scores if score.unit == unit), None) if scoring else None
        if score is None:  # Its first score is still being computed.
            return redirect(reverse("accuracy", query={"year": year}))
        page |= (liability := transitions.liability(year))
        page["tabs"] = [(label, reverse(route, args=[year, unit])) for label, route in TABS.items()]
        row = standing(year, score, liability)
        return body(request, {**page, "scoring": scoring, "busy": busy, "score": score, "row": row})

    return view


def _days(request: Request, year: int, usual: Run, **more: forms.Field) -> tuple[forms.Form, Any, Run]:
    """The trading days asked for, within the year. An end that is not given is the usual one."""
    form, chosen = common.filters(
        request,
        first=DayField(label="From", required=False),
        last=DayField(label="To", required=False),
        **more,
    )
    whole = years.year_slots(year)
    first = first_slot(chosen["first"]) if "first" in chosen else whole[0] if "last" in chosen else usual[0]
    last = last_slot(chosen["last"]) if "last" in chosen else max(usual[1], first + PER_DAY - 1)
    if first <= last and (inside := runs.intersect([(first, last)], [whole])):
        return form, chosen, inside[0]
    form.add_error("first", f"Choose days of the forecast year {year}, the earlier first.")
    return form, chosen, usual


def _overview(request: Request, page: dict[str, Any]) -> dict[str, Any]:
    year, score = page["year"], page["score"]
    with detail.opened(year, score) as own:
        shown: dict[str, Any] = {
            "gaps": sorted(own.gaps(page["scoring"].until), key=lambda gap: -gap["count"])
        }
        shown |= {"gap_count": len(shown["gaps"]), "gaps": list(map(_gap_row, shown["gaps"][:GAPS_SHOWN]))}
        if (extent := own.extent()) is None:
            return shown
        window = _days(request, year, extent)[2]
        size, points = own.series(window)
        shown |= {
            "extent": extent,
            "minutes": size * 5,
            "hours": size // 12,
            "output": charts.output(size, points),
        }
        if running := list(own.running(extent)):
            shown |= {
                "running": charts.running(running, score.standard),
                "spread": charts.spread(own.spread(), score.standard.perc95),
                "heat": charts.heat(own.heat(), score.standard.mape),
                "worst": [(end_time(slot), trading_day(slot), *rest) for slot, *rest in own.worst()],
            }
    return shown


@unit_view
def overview(request: Request, page: dict[str, Any]) -> HttpResponseBase:
    scoring, score = page["scoring"], page["score"]
    inputs = [
        scoring.basis,
        scoring.until,
        page["year"],
        score.unit,
        *map(request.GET.get, ("first", "last")),
    ]
    key = f"accuracy:{hashlib.sha256(repr(inputs).encode()).hexdigest()}"
    shown = (
        cache.get_or_set(key, lambda: _overview(request, page), 0 if page["busy"] else CACHE_SECONDS) or {}
    )
    if "extent" in shown:
        page["days_form"], _, window = _days(request, page["year"], shown["extent"])
        page["window"] = [trading_day(slot) for slot in window]
    if score.headroom:
        page |= {
            "advice": warnings.advice(score),
            "trend_days": TREND_DAYS,
            "metered_to": end_time(score.last),
        }
    page |= {"title": f"{score.unit}, {page['year']}", "hours_of_day": range(24)}
    return render(request, "compliance/unit.html", {**page, **shown})


def _list(
    request: Request, page: dict[str, Any], name: str, rows: Any, table: Any, **options: Any
) -> HttpResponseBase:
    title = f"{page['score'].unit} {name}, {page['year']}"
    return lists.list_page(
        request, rows, table, title=title, template="compliance/unit_list.html", **options, **page
    )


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

    def render_status(self, value: str, record: dict[str, Any]) -> str:
        why = record["reason"] and f"{record['reason']}. {record['source']}"
        return common.with_hint(ui.badge(value.capitalize(), STATUS_TONES.get(value, "")), why)


@unit_view
def interval_list(request: Request, page: dict[str, Any]) -> HttpResponseBase:
    statuses = common.choice("Status", [(name, name.capitalize()) for name in ("scored", *STATUS_TONES)])
    with detail.opened(page["year"], page["score"]) as own:
        first, last = own.extent() or years.year_slots(page["year"])
        if request.GET.get("status") not in STATUS_TONES:
            first = max(first, last - DAYS_LISTED * PER_DAY + 1)
        form, chosen, window = _days(request, page["year"], (first, last), status=statuses)
        rows = own.intervals(window, chosen.get("status", ""))
    page |= {"filter_form": form, "always_filter": True, "window": [trading_day(slot) for slot in window]}
    empty = "No forecast is loaded for this unit in this year."
    table = IntervalExport if "export" in request.GET else IntervalTable
    return _list(request, page, "intervals", rows, table, search=["reason", "source"], empty=empty)


class UnitExclusionTable(ExclusionTable):
    count = lists.NumberColumn("Intervals")


@unit_view
def exclusion_list(request: Request, page: dict[str, Any]) -> HttpResponseBase:
    page["filter_form"], chosen = common.filters(request, reason=reason_filter("abcde"))
    with detail.opened(page["year"], page["score"]) as own:
        found = [
            entry for entry in own.excluded() if chosen.get("reason") in (None, entry["exclusion"].reason)
        ]
    rows = [exclusion_row(entry["exclusion"], count=entry["count"]) for entry in found]
    for row in rows if not request.user.is_operator else []:
        row["url"] = row["url"] if row["url"].startswith(reverse("significant_events")) else ""
    page["about"] = "An interval that overlaps any of these is left out, once (FASMD 4.3.1)."
    empty = "Nothing is excluded. After an outage or a calamity, the generator gives notice of the event."
    return _list(
        request, page, "exclusions", rows, UnitExclusionTable, search=["reason", "source"], empty=empty
    )


class GapTable(tables.Table):
    start = lists.DayColumn("From")
    end = lists.DayColumn("To")
    count = lists.NumberColumn("Intervals")
    why = lists.Column("What is missing")


def _gap_row(gap: dict[str, Any]) -> dict[str, Any]:
    return {**gap, "start": end_time(gap["first"] - 1), "end": end_time(gap["last"])}


@unit_view
def gap_list(request: Request, page: dict[str, Any]) -> HttpResponseBase:
    with detail.opened(page["year"], page["score"]) as own:
        rows = [_gap_row(gap) for gap in own.gaps(page["scoring"].until)]
    page["about"] = "A missing interval is left out of the scores. It counts once a file gives its values."
    return _list(request, page, "gaps", rows, GapTable, search=["why"], empty="No interval is missing.")
