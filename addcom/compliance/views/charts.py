"""A unit's figures as Chart.js configurations and as the cells of its heat map."""

from calendar import month_abbr
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from addcom.compliance.rules.accuracy import Standard
from addcom.compliance.rules.diagnosis import Slice, fails_on_perc95_alone
from addcom.compliance.rules.score import Score
from addcom.compliance.services.scoring.detail import BIN, BINS
from addcom.core.templatetags.ui import ChartSpec
from addcom.market.rules.intervals import PER_DAY, clock_time, trading_day

SHADES = (Decimal("0.25"), Decimal("0.5"), Decimal("0.75"), Decimal(1), Decimal("1.5"))  # Of the standard.


def _day(slot: int) -> str:
    day = trading_day(slot)
    return f"{day.day} {day:%b}"


def _chart(
    kind: str, labels: list[str], datasets: list[ChartSpec], unit: str, **more_axes: ChartSpec
) -> ChartSpec:
    scales = {
        "x": {
            "ticks": {"maxTicksLimit": 8, "maxRotation": 0, "autoSkipPadding": 16},
            "grid": {"display": False},
        },
        "y": {"beginAtZero": True, "title": {"display": True, "text": unit}},
    }
    options = {
        "scales": scales | more_axes,
        "interaction": {"mode": "index", "intersect": False},
        "elements": {"point": {"radius": 2 if len(labels) < 30 else 0}, "line": {"borderWidth": 1.5}},
        "plugins": {"legend": {"labels": {"boxWidth": 20, "boxHeight": 3}}},
    }
    return {"type": kind, "data": {"labels": labels, "datasets": datasets}, "options": options}


def output(size: int, points: Sequence[tuple[int, Any, Any, Any]]) -> ChartSpec:
    slots, projected, metered, excluded = zip(*points, strict=True)
    labels = [_day(slot) if size == PER_DAY else f"{_day(slot)} {clock_time(slot)}" for slot in slots]
    shading = {
        "type": "bar",
        "yAxisID": "share",
        "barPercentage": 1,
        "categoryPercentage": 1,
        "minBarLength": 12,
    }
    datasets = [
        {"label": "Projected", "data": projected, "tone": "series-2", "borderDash": [4, 2]},
        {"label": "Metered", "data": metered, "tone": "series-1"},
        {"label": "Excluded (% of the time)", "data": excluded, "tone": "shade", **shading},
    ]
    return _chart("line", labels, datasets, "MW", share={"display": False, "min": 0, "max": 100})


def running(points: Sequence[tuple[int, Decimal, Decimal]], standard: Standard) -> ChartSpec:
    slots, mapes, percentiles = zip(*points, strict=True)
    datasets: list[ChartSpec] = []
    for name, values, limit, tone in [
        ("MAPE", mapes, standard.mape, "series-1"),
        ("Perc95", percentiles, standard.perc95, "series-3"),
    ]:
        line = {"data": [float(limit)] * len(slots), "borderDash": [6, 4], "borderWidth": 1, "pointRadius": 0}
        datasets += [
            {
                "label": name,
                "data": [round(float(value), 3) for value in values],
                "tone": tone,
                "borderWidth": 2.5,
            },
            {"label": f"Limit, {limit}% (dashed)", "tone": tone, **line},
        ]
    return _chart("line", [_day(slot) for slot in slots], datasets, "%")


def by_hour(hours: Sequence[Slice], score: Score) -> ChartSpec:
    """The bars are of the figure that fails, or else of the MAPE."""
    if fails_on_perc95_alone(score):
        name, limit, figures = "Perc95", score.standard.perc95, [hour.perc95 for hour in hours]
    else:
        name, limit, figures = "MAPE", score.standard.mape, [hour.mape for hour in hours]
    line = {"type": "line", "order": -1}
    datasets: list[ChartSpec] = [
        {"label": name, "tone": "series-1", "data": [round(float(figure), 2) for figure in figures]},
        {
            "label": "Bias (line)",
            "tone": "series-2",
            "data": [round(float(hour.bias), 2) for hour in hours],
            "borderWidth": 2.5,
            **line,
        },
        {
            "label": f"Limit, {limit}% (dashed)",
            "tone": "muted",
            "data": [float(limit)] * len(hours),
            "borderDash": [6, 4],
            "pointRadius": 0,
            **line,
        },
    ]
    return _chart("bar", [f"{hour.number:02}:00" for hour in hours], datasets, "% of capacity")


def spread(counts: Sequence[int], limit: Decimal) -> ChartSpec:
    """A bar that the limit cuts through is drawn with those below it."""
    labels = [f"{n * BIN}–{(n + 1) * BIN}%" for n in range(BINS)] + [f"{BINS * BIN}% or more"]
    datasets = [
        {
            "label": label,
            "tone": tone,
            "grouped": False,
            "minBarLength": 2,
            "data": [
                count if count and (n * BIN >= limit) == over else None for n, count in enumerate(counts)
            ],
        }
        for label, tone, over in [
            ("Smaller errors", "series-1", False),
            (f"{limit}% or more", "series-2", True),
        ]
    ]
    return _chart("bar", labels, datasets, "Intervals")


def heat(means: dict[tuple[int, int], float], limit: Decimal) -> list[tuple[str, list[ChartSpec | None]]]:
    def cell(mean: float | None) -> ChartSpec | None:
        return None if mean is None else {"mean": mean, "shade": sum(mean >= limit * step for step in SHADES)}

    months = sorted({month for month, _ in means})
    return [(month_abbr[month], [cell(means.get((month, hour))) for hour in range(24)]) for month in months]
