"""A claim's costs and amount in words and figures, for its page and its notices alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from django.urls import reverse
from django.utils.http import urlencode

from addcom.claims.models import Claim, Span, StatementVersion, Valuation
from addcom.claims.rules import line_cuts, statement
from addcom.claims.rules.amount import Basis, Breakdown, DayAmount, StatementCosts, UnitAmount
from addcom.claims.services.costs.support import Support
from addcom.core.manila import long_date
from addcom.core.templatetags.ui import UNKNOWN, number, peso
from addcom.core.words import counted

Step = tuple[str, str, str]  # What it is, how it comes about, and the figure.


@dataclass(frozen=True)
class UnitSteps:
    """The steps to one unit's rate, then a row for each of its days."""

    name: str
    rate: str
    amount: str
    steps: list[Step]
    headings: list[str]
    days: list[list[str]]

    @property
    def labelled_days(self) -> list[list[tuple[str, str]]]:
        """Each figure with its heading, which a phone shows beside it."""
        return [list(zip(self.headings, row, strict=True)) for row in self.days]


@dataclass(frozen=True)
class Deduction:
    """A strike or a cut that is in force."""

    kind: str  # "strike" or "statement_cut"
    id: int
    text: str
    reason: str
    undo_url: str  # For staff, until the decision.


def per_mwh(rate: Fraction | None) -> str:
    return UNKNOWN if rate is None else f"₱{number(rate, 6)}/MWh"


def _steps(costs: StatementCosts, version: StatementVersion) -> list[Step]:
    figures = version.figures
    allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, costs.cuts, costs.loaded_mwh))
    rate = statement.rate_of(figures, costs.loaded_mwh, allowed)
    energy = "As stated" if rate.energy == figures.energy_mwh else "As metered, which is more than was stated"
    return [
        ("Fuel burned", f"In {figures.period}, by cost statement {version}", peso(rate.fuel)),
        ("Variable O&M", "By the same statement", peso(rate.vom)),
        ("Energy generated", energy, f"{number(rate.energy, 3)} MWh"),
        ("Statement's rate", "(Fuel + variable O&M) ÷ energy", per_mwh(rate.rate)),
    ]


def _day_cells(day: DayAmount, own: UnitAmount) -> dict[str, str]:
    until = f" to {long_date(day.last_day)}" if day.last_day else ""
    cells = {"Trading day": long_date(day.day) + until, "Quantity (MWh)": number(day.acq, 6)}
    if any(other.starts for other in own.days):
        cells |= {"Starts and stops": peso(day.starts), "Metered (MWh)": number(day.gesq, 3)}
    cells |= {"Rate (₱/MWh)": number(day.rate, 6), "Cost": peso(day.cost), "Earned": peso(day.earned)}
    if any(other.ceiling is not None for other in own.days):
        cells["At most"] = peso(day.ceiling)
    return cells | {"Amount": peso(day.amount)}


def explain(
    basis: Basis, breakdown: Breakdown, versions: dict[int | None, StatementVersion]
) -> list[UnitSteps]:
    found = []
    for own in breakdown.units:
        costs, steps = basis.statement_of(own.unit), []
        if costs and own.version_id:
            steps = _steps(costs, versions[own.version_id])
        elif own.rate is not None:
            steps = [("Rate", "As frozen in the decision", per_mwh(own.rate))]
        cells = [_day_cells(day, own) for day in own.days]
        rows = [list(row.values()) for row in cells]
        found.append(UnitSteps(own.unit, per_mwh(own.rate), peso(own.amount), steps, list(cells[0]), rows))
    return found


def by_unit(claim: Claim) -> list[UnitSteps]:
    own = claim.valuation
    return explain(own.basis, own.breakdown, own.versions) if own and not claim.stale else []


def _strikes(support: Support) -> Iterator[Deduction]:
    for span in support.spans_in(Span.Status.STRUCK):
        run = {"unit": span.unit, "first": span.first_end, "last": span.last_end}
        url = f"{reverse('claim_restore', args=[span.claim_id])}?{urlencode(run)}"
        text = f"Struck {counted(span.size, 'interval')} of {span}."
        yield Deduction("strike", span.pk, text, span.reason, url)


def _cuts(valuation: Valuation) -> Iterator[Deduction]:
    """Yield the cuts that lower this claim: a start or a stop of another claim's interval does not."""
    basis = valuation.basis
    for costs in (own for own in basis.statements if own.cuts and basis.counted.keys() & own.units):
        figures = valuation.versions[costs.version_id].figures
        for found in line_cuts.lowered(figures, costs.cuts, costs.loaded_mwh).values():
            if basis.counts(found.line.start):
                url = reverse("statement_lift_cut", args=[found.cut.id]) if found.cut.id > 0 else ""
                yield Deduction("statement_cut", found.cut.id, found.text, found.cut.reason, url)


def deductions(support: Support) -> list[Deduction]:
    claim = support.claim
    return [*_strikes(support), *(_cuts(claim.valuation) if claim.valuation and not claim.stale else [])]
