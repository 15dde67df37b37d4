"""A claim's costs and amount in words and figures, for its page and its notices alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.urls import reverse
from django.utils.http import urlencode

from addcom.claims.models import Claim, Span, StatementVersion
from addcom.claims.rules import line_cuts, statement
from addcom.claims.rules.amount import DayAmount, UnitAmount, Working
from addcom.claims.rules.costs import NO_COSTS, POOLED, STATEMENT, Basis, StatementCosts
from addcom.claims.rules.evidence import COSTS
from addcom.claims.services.calculation import valuing
from addcom.claims.services.costs import serving
from addcom.core.manila import long_date
from addcom.core.numbers import peso, round_half_up
from addcom.core.words import counted, listed
from addcom.market.rules import runs

UNKNOWN = "—"
Step = tuple[str, str, str]  # What it is, how it comes about, and the figure.


class CostRow(NamedTuple):
    label: str
    claimed: Decimal
    allowed: Decimal


@dataclass(frozen=True)
class UnitWorking:
    """One unit, or all that share pooled totals: the steps to its rate, then a row for each day."""

    name: str
    source: str
    rate: str
    amount: str
    steps: list[Step]
    headings: list[str]
    days: list[list[str]]
    statement_url: str


@dataclass(frozen=True)
class Deduction:
    """A strike, a cut or a set-off that is in force."""

    kind: str  # "strike", "cut", "statement_cut" or "set_off"
    id: int
    text: str
    reason: str
    undo_url: str  # For staff, until the decision.


def figure(value: Decimal | Fraction | None, places: int) -> str:
    return UNKNOWN if value is None else f"{round_half_up(value, places):,f}"


def _pesos(value: Decimal | Fraction | None) -> str:
    return UNKNOWN if value is None else peso(value)


def per_mwh(rate: Fraction | None) -> str:
    return UNKNOWN if rate is None else f"₱{figure(rate, 6)}/MWh"


def cost_rows(claim: Claim) -> list[CostRow]:
    """Each cost, then the total."""
    if claim.costs is None:
        return []
    rows = [
        CostRow(label, Decimal(claim.costs[name]), claim.allowed_costs[name]) for name, label in COSTS.items()
    ]
    return [*rows, CostRow("Total", sum((row.claimed for row in rows), Decimal(0)), claim.allowed_total)]


def _from_totals(own: UnitAmount, intervals: int) -> list[Step]:
    no_energy = own.gesq is not None and own.gesq <= 0
    return [
        (
            "Costs",
            "Fuel, variable O&M, start-up and shut-down of the counted intervals",
            peso(own.allowed_total),
        ),
        (
            "Metered energy",
            f"Σ GESQ of {counted(intervals, 'counted interval')}",
            f"{figure(own.gesq, 6)} MWh",
        ),
        (
            "Rate",
            "0, because the metered energy is not positive" if no_energy else "Costs ÷ metered energy",
            per_mwh(own.rate),
        ),
    ]


def _pooled_amount(own: UnitAmount) -> list[Step]:
    cost = None if own.rate is None or own.acq is None else own.rate * Fraction(own.acq)
    set_off = (
        [("Set off", "Earned above the rate in intervals left out", peso(own.set_off))] if own.set_off else []
    )
    return [
        ("Quantity", "Σ ACQ (BSM 10.3)", f"{figure(own.acq, 6)} MWh"),
        ("Cost of that quantity", "Rate × quantity", _pesos(cost)),
        ("Earned in the market", "Σ (ACQ × price)", _pesos(own.earned)),
        *set_off,
        ("Amount", "Cost less earnings, not below 0, rounded once", _pesos(own.amount)),
    ]


def _from_statement(own: UnitAmount, costs: StatementCosts, version: StatementVersion) -> list[Step]:
    figures = version.figures
    allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, costs.cuts, costs.loaded_mwh))
    rate = statement.rate_of(figures, costs.loaded_mwh, allowed)
    stated = rate.energy == figures.energy_mwh
    steps = [
        ("Fuel burned", f"In {figures.period}, by cost statement {version}", peso(rate.fuel)),
        ("Variable O&M", "By the same statement", peso(rate.vom)),
        (
            "Energy generated",
            "As stated" if stated else "As metered, which is more than was stated",
            f"{figure(rate.energy, 3)} MWh",
        ),
        ("Statement's rate", "(Fuel + variable O&M) ÷ energy", per_mwh(rate.rate)),
    ]
    if own.rate != rate.rate:
        steps.append(("Rate", "After staff's cuts to this claim", per_mwh(own.rate)))
    return steps


def _day_cells(day: DayAmount, own: UnitAmount) -> dict[str, str]:
    cells = {"Trading day": long_date(day.day), "Unit": day.unit, "Quantity (MWh)": figure(day.acq, 6)}
    if len(own.units) == 1:
        del cells["Unit"]
    if any(other.starts for other in own.days):
        cells["Starts and stops"] = peso(day.starts)
        cells["Metered (MWh)"] = figure(day.gesq, 3)
    cells |= {"Rate (₱/MWh)": figure(day.rate, 6), "Cost": _pesos(day.cost), "Earned": _pesos(day.earned)}
    if own.set_off:
        cells["Set off"] = peso(day.set_off)
    if own.source != POOLED:
        cells["Amount"] = _pesos(day.amount)
    return cells


def _explain(own: UnitAmount, basis: Basis, intervals: int) -> UnitWorking:
    steps, url = [], ""
    costs = basis.statement_of(own.units[0])
    if own.source == STATEMENT and costs:
        version = StatementVersion.objects.get(pk=costs.version_id)
        steps, url = _from_statement(own, costs, version), version.get_absolute_url()
    elif own.source != NO_COSTS:
        steps = _from_totals(own, sum(day.intervals for day in own.days) or intervals)
    if own.source == POOLED:
        steps += _pooled_amount(own)
    cells = [_day_cells(day, own) for day in own.days]
    if own.source == POOLED and len(cells) == 1:
        cells = []
    headings = list(cells[0]) if cells else []
    rows = [list(row.values()) for row in cells]
    return UnitWorking(
        own.name, own.source, per_mwh(own.rate), _pesos(own.amount), steps, headings, rows, url
    )


def explain(basis: Basis, working: Working, intervals: int = 0) -> list[UnitWorking]:
    return [_explain(own, basis, intervals) for own in working.units]


def by_unit(claim: Claim) -> list[UnitWorking]:
    standing = valuing.standing(claim)
    return explain(*standing, claim.calculation.counted) if standing and claim.calculation else []


def amount_steps(claim: Claim) -> list[Step]:
    """The way to the amount in one list. Only the last figure of a day is rounded in the calculation."""
    working = valuing.working_of(claim)
    if working is None or working.amount is None:
        return []
    units = by_unit(claim)
    if [unit.source for unit in units] == [POOLED]:
        return units[0].steps
    each = [(unit.name, f"At {unit.rate}, day by day", unit.amount) for unit in units]
    return [*each, ("Amount", "The sum of the units", peso(working.amount))]


def _strikes(claim: Claim) -> Iterator[Deduction]:
    for span in claim.spans.filter(status=Span.Status.STRUCK):
        run = {"unit": span.unit, "first": span.first_end, "last": span.last_end}
        url = f"{reverse('claim_restore', args=[claim.pk])}?{urlencode(run)}"
        yield Deduction(
            "strike", span.pk, f"Struck {counted(span.size, 'interval')} of {span}.", span.reason, url
        )


def _cuts(claim: Claim, basis: Basis, working: Working, decided: bool) -> Iterator[Deduction]:
    """A cut that lowers nothing is shown only until the decision, so that no notice cites it."""
    applied = {cut.id: cut for cut in working.cuts}
    for cut in basis.cuts:
        whose = f"{COSTS[cut.cost]} of {listed(cut.intervals, at_most=3)}"
        url = reverse("claim_lift_cut", args=[claim.pk, cut.id]) if not decided else ""
        if cut.id in applied:
            found = applied[cut.id]
            text = f"{whose}: allowed {peso(found.after)} of the {peso(found.before)} claimed."
            yield Deduction("cut", cut.id, text, cut.reason, url)
        elif not decided:
            text = f"{whose}: at most {peso(cut.allowed)} is allowed, which lowers nothing at present."
            yield Deduction("cut", cut.id, text, cut.reason, url)


def _statement_cuts(basis: Basis, working: Working) -> Iterator[Deduction]:
    used = {own.version_id for own in working.units}
    for costs in basis.statements:
        if costs.cuts and costs.version_id in used:
            version = StatementVersion.objects.get(pk=costs.version_id)
            for found in line_cuts.lowered(version.figures, costs.cuts, costs.loaded_mwh).values():
                start = found.line.start
                if start is None or runs.intersect(
                    [(start.slot, start.slot)], basis.counted.get(start.unit, [])
                ):
                    url = reverse("statement_lift_cut", args=[found.cut.id])
                    yield Deduction("statement_cut", found.cut.id, found.text, found.cut.reason, url)


def _set_offs(claim: Claim, basis: Basis, working: Working, decided: bool) -> Iterator[Deduction]:
    left = {(day.unit, day.day): day.set_off for day in working.days}
    for own in basis.set_offs:
        taken = min(own.amount, left.get((own.unit, own.day), Decimal(0)))
        left[own.unit, own.day] = left.get((own.unit, own.day), Decimal(0)) - taken
        if taken or not decided:
            text = (
                f"Set off {peso(taken)} that {own.unit} earned above its rate on {long_date(own.day)}, "
                "in intervals left out."
            )
            yield Deduction(
                "set_off", own.id, text, own.reason, reverse("claim_lift_set_off", args=[claim.pk, own.id])
            )


def deductions_on(claim: Claim, standing: tuple[Basis, Working] | None, *, decided: bool) -> list[Deduction]:
    found = list(_strikes(claim))
    if standing:
        found += [
            *_cuts(claim, *standing, decided),
            *_statement_cuts(*standing),
            *_set_offs(claim, *standing, decided),
        ]
    return [replace(own, undo_url="") for own in found] if decided else found


def deductions(claim: Claim) -> list[Deduction]:
    return deductions_on(claim, valuing.standing(claim), decided=not claim.undecided)


def changes_since_approved(claim: Claim) -> list[tuple[StatementVersion, StatementVersion, list[str]]]:
    """For each statement: the version that the claim uses, another that was approved, and what differs."""
    found = []
    for version in serving.versions_for(claim):
        others = StatementVersion.objects.filter(statement_id=version.statement_id).exclude(pk=version.pk)
        approved = others.filter(claims__awards__kind="approval").order_by("number").last()
        if approved:
            found.append((version, approved, statement.differences(approved.figures, version.figures)))
    return found
