"""Charts of one unit's intervals in a claim: its energy, and the price against its rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.http import Http404, HttpResponse

from addcom.accounts.access import Request
from addcom.claims.models import Calculation
from addcom.claims.services.calculation import worksheet
from addcom.claims.views.common import own_claim, part
from addcom.core.errors import Unavailable
from addcom.core.numbers import round_half_up
from addcom.core.templatetags.ui import ChartSpec
from addcom.market.rules.intervals import clock_time, parse_slot, trading_day

DOTTED_UP_TO = 60  # With more points than these, dots would hide the line.
Series = list[str | None]  # Decimal strings, which Chart.js reads. None leaves a gap.


@dataclass(frozen=True)
class Point:
    slot: int
    row: dict[str, str]

    @property
    def day(self) -> date:
        return trading_day(self.slot)

    @property
    def capped(self) -> bool:
        """The unit made more than its schedule allows, so it is paid on the schedule (BSM 10.3.2)."""
        return self.row["basis"] == "SG"


def points_of(calculation: Calculation, unit: str) -> list[Point]:
    rows = (row for row in worksheet.stored_rows(calculation) if row["unit"] == unit)
    return sorted((Point(parse_slot(row["interval_end"]), row) for row in rows), key=lambda point: point.slot)


def with_gaps(points: list[Point]) -> Iterator[Point | None]:
    """A None between two runs, so that no line joins intervals that are hours apart."""
    for index, point in enumerate(points):
        if index and point.slot != points[index - 1].slot + 1:
            yield None
        yield point


class Plot:
    def __init__(self, points: list[Point]) -> None:
        self.places = list(with_gaps(points))
        self.several_days = points[0].day != points[-1].day

    def column(self, name: str) -> Series:
        return [point.row[name] or None if point else None for point in self.places]

    def capped(self, name: str) -> Series:
        return [point.row[name] or None if point and point.capped else None for point in self.places]

    def label(self, point: Point | None) -> str:
        if point is None:
            return ""
        day = f"{point.day.day} {point.day:%b} " if self.several_days else ""
        return day + clock_time(point.slot)

    def line(self, label: str, data: Series, tone: str, **style: object) -> ChartSpec:
        """A point with no neighbour gets a dot, or it would not be seen at all."""
        padded = [None, *data, None]
        alone = [padded[index] is None and padded[index + 2] is None for index in range(len(data))]
        dots = [2 if is_alone or len(data) <= DOTTED_UP_TO else 0 for is_alone in alone]
        return {"label": label, "data": data, "tone": tone, "borderWidth": 2, "pointRadius": dots, **style}

    def marks(self, name: str) -> list[ChartSpec]:
        data = self.capped(name)
        style = {"showLine": False, "pointStyle": "triangle", "pointRadius": 6, "order": -1}
        return (
            [{"label": "Capped at the schedule", "data": data, "tone": "bad", **style}] if any(data) else []
        )

    def chart(self, measure: str, datasets: list[ChartSpec]) -> ChartSpec:
        return {
            "type": "line",
            "data": {"labels": [self.label(point) for point in self.places], "datasets": datasets},
            "options": {
                "interaction": {"mode": "index", "intersect": False},
                "plugins": {"legend": {"labels": {"usePointStyle": True, "boxHeight": 8}}},
                "scales": {
                    "x": {"ticks": {"maxTicksLimit": 6, "maxRotation": 0}, "grid": {"display": False}},
                    "y": {"beginAtZero": True, "title": {"display": True, "text": measure}},
                },
            },
        }

    def energy(self) -> ChartSpec:
        datasets = [self.line("Metered (GESQ)", self.column("gesq"), "series-1")]
        if any(self.column("sg")):
            style = {"borderDash": [5, 4], "pointStyle": "rectRot"}
            datasets.append(self.line("Scheduled (SG)", self.column("sg"), "series-2", **style))
        bars = {"type": "bar", "tone": "line", "order": 1, "pointStyle": "rect"}
        datasets.append({"label": "Quantity paid on (ACQ)", "data": self.column("acq"), **bars})
        return self.chart("MWh", datasets + self.marks("gesq"))

    def price(self, rates: dict[date, str]) -> ChartSpec:
        datasets = [self.line("Price", self.column("price"), "series-3")]
        if rates:
            data = [rates.get(point.day) if point else None for point in self.places]
            datasets.append(self.line("Rate", data, "series-4", borderDash=[5, 4], pointStyle="rectRot"))
        return self.chart("₱/MWh", datasets + self.marks("price"))


def unit_charts(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    unit = request.GET.get("unit", "")
    spans = claim.spans.filter(unit=unit.replace("\0", ""))
    first_span = spans.first()
    if first_span is None:
        raise Http404
    context: dict[str, object] = {"unit": unit, "name": f"unit-{first_span.pk}"}
    try:
        points = points_of(claim.calculation, unit) if claim.calculation and not claim.stale else []
    except Unavailable:
        points, context["unavailable"] = [], True
    days = sorted({point.day for point in points})
    day = next((day for day in days if str(day) == request.GET.get("day")), None)
    shown = [point for point in points if day in (None, point.day)]
    if shown:
        own_days = [own for own in claim.breakdown.days if own.unit == unit] if claim.breakdown else []
        rates = {own.day: str(round_half_up(own.rate, 2)) for own in own_days if own.rate is not None}
        plot = Plot(shown)
        context |= {
            "days": days,
            "day": day,
            "intervals": len(shown),
            "capped": sum(point.capped for point in shown),
            "energy": plot.energy(),
            "price": plot.price(rates),
        }
    return part(request, claim, "claims/parts/charts.html", f"Charts of {unit}", context)
