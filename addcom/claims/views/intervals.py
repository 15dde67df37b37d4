"""The parts of a claim's page that read its intervals: their table, the instructions and the charts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse

from addcom.accounts.access import Request
from addcom.claims.models import Calculation, Claim
from addcom.claims.rules.quantity import FORMULAS, LEVELS
from addcom.claims.services.calculation import worksheet
from addcom.claims.views.common import own_claim, page_number, part
from addcom.core.errors import Unavailable
from addcom.core.numbers import round_half_up
from addcom.core.templatetags.ui import ChartSpec
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules.intervals import clock_time, first_slot, last_slot, parse_slot, trading_day

ROWS = 24
SNAPSHOTS = ["nodes", "scheduling"]
INPUT_TERMS = {"il": "IL", "di": "DI", "dt_before": "DT", "dt": "DT"}


@dataclass(frozen=True)
class Input:
    value: str
    notes: list[int]  # The numbers of the files that it came from.
    optional: bool


@dataclass(frozen=True)
class IntervalRow:
    stored: dict[str, str]
    inputs: dict[str, Input]
    levels: list[Input]


@dataclass(frozen=True)
class IntervalTable:
    rows: list[IntervalRow]
    levels: list[tuple[str | None, str]]  # Each level's term in the glossary, and its column.
    formula: str
    sources: list[Import]


def interval_table(calculation: Calculation, start: int, stop: int) -> IntervalTable:
    stored = list(islice(worksheet.stored_rows(calculation), start, stop))
    levels = list(LEVELS[calculation.terms["formula"]])
    if calculation.adjusted and levels:
        levels += SNAPSHOTS
    shown = [*levels, "gesq", "bcq", "asie", "price"]
    places = {name: max(len(row[name].partition(".")[2]) for row in stored) for name in shown}
    cited: dict[int, int] = {}
    rows = []
    for row in stored:
        inputs = {}
        for name in shown:
            value = f"{Decimal(row[name]):,.{places[name]}f}" if row[name] else ""  # Padded, never rounded.
            notes = [cited.setdefault(int(pk), len(cited) + 1) for pk in row[f"{name}_import"].split()]
            optional = name in ("bcq", "asie") or (name in SNAPSHOTS and not row["remote"])
            inputs[name] = Input(value, notes, optional)
        rows.append(IntervalRow(row, inputs, [inputs[name] for name in levels]))
    imports = Import.objects.in_bulk(cited)
    return IntervalTable(
        rows=rows,
        levels=[(INPUT_TERMS.get(name), name) for name in levels],
        formula=FORMULAS[calculation.terms["formula"]],
        sources=[imports[pk] for pk in cited],
    )


def quantities(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    context: dict[str, object] = {}
    if (frozen := claim.calculation) and frozen.counted and not claim.stale:
        page = Paginator(range(frozen.counted), ROWS).get_page(request.GET.get("page"))
        try:
            table = interval_table(frozen, page.start_index() - 1, page.end_index())
            context = {"page": page, "table": table, "calculation": frozen}
        except Unavailable:
            context["unavailable"] = True
    return part(request, claim, "claims/parts/intervals.html", f"The intervals of {claim}", context)


def instruction_rows(claim: Claim) -> list[tuple[object, ...]]:
    days = set(claim.spans.values_list("unit", "day"))
    if not days:
        return []
    first, last = first_slot(min(day for _, day in days)), last_slot(max(day for _, day in days))
    with store.reading() as reader:
        reader.view("instructions", first, last, sorted({unit for unit, _ in days}))
        columns = "unit, slot, issued_at, instruction, mw_from, mw_to, category, remarks"
        found = reader.sql(f"SELECT {columns} FROM instructions ORDER BY unit, issued_at").fetchall()
    return [(unit, *rest) for unit, slot, *rest in found if (unit, trading_day(slot)) in days]


def instructions(request: Request, pk: int) -> HttpResponse:
    """The Dispatch Instruction Report's rows for the claim's units and trading days."""
    claim = own_claim(request, pk)
    context: dict[str, object] = {}
    try:
        context["page"] = Paginator(instruction_rows(claim), ROWS).get_page(page_number(request))
    except Unavailable:
        context["unavailable"] = True
    return part(
        request, claim, "claims/parts/instructions.html", f"Dispatch instructions for {claim}", context
    )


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
