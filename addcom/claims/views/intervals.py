"""The parts of a claim's page that read stored data about its intervals."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from django.core.paginator import Paginator
from django.http import HttpResponse

from addcom.accounts.access import Request
from addcom.claims.models import Calculation, Claim
from addcom.claims.rules.quantity import FORMULAS, LEVELS
from addcom.claims.services.calculation import worksheet
from addcom.claims.views.common import own_claim, page_number, part
from addcom.core.errors import Unavailable
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules.intervals import first_slot, last_slot, trading_day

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
