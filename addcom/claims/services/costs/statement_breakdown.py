"""A cost statement laid out for reading: its lines, its rate step by step, and what looks wrong."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from addcom.claims.models import Entitlement, Span, StatementDocument, StatementVersion
from addcom.claims.rules import line_cuts, statement, unit_runs
from addcom.claims.rules.line_cuts import LineCut, Lowered
from addcom.claims.rules.statement import Figures, FuelCost, Line, Rate, plain
from addcom.claims.services.costs import metering, proof, statement_lookup
from addcom.claims.services.costs.proof import Proof
from addcom.core.errors import Unavailable
from addcom.core.words import listed
from addcom.market.rules.intervals import period_days


@dataclass(frozen=True)
class Row:
    line: Line
    lowered: Lowered | None = None
    proof: Proof | None = None

    @property
    def amount(self) -> Decimal:
        return self.lowered.allowed if self.lowered else self.line.amount

    @property
    def price(self) -> Fraction | None:
        return Fraction(self.line.amount) / Fraction(self.line.quantity) if self.line.quantity else None

    @property
    def claimed(self) -> str:
        return self.line.written(self.line.amount)

    @property
    def allowed(self) -> str:
        return self.line.written(self.amount)


@dataclass(frozen=True)
class Breakdown:
    figures: Figures
    rows: list[Row]
    loaded_mwh: Decimal | None  # None while the metering cannot be read.

    @cached_property
    def rate(self) -> Rate:
        allowed = {row.line.key: row.amount for row in self.rows}
        return statement.rate_of(self.figures, self.loaded_mwh or Decimal(0), allowed)

    @property
    def fuels(self) -> list[tuple[FuelCost, list[Row]]]:
        return [
            (own, [row for row in self.rows if row.line.fuel == own.fuel.name]) for own in self.rate.fuels
        ]

    @property
    def vom(self) -> list[Row]:
        return [row for row in self.rows if row.line.cost == "vom"]

    @property
    def starts(self) -> list[Row]:
        return [row for row in self.rows if row.line.start]

    def cautions(self) -> Iterator[str]:
        if self.loaded_mwh is None:
            yield "The metering cannot be read just now, so this rate rests on the energy stated alone."
        elif self.loaded_mwh > self.figures.energy_mwh:
            yield f"The metering adds up to {plain(self.loaded_mwh)} MWh. That is more, so it counts."
        if idle := idle_starts(self.figures):
            names = listed((line.label for line in idle), at_most=3)
            yield f"No claim or entitlement holds the interval of these, so they are not paid: {names}."


def idle_starts(figures: Figures) -> list[Line]:
    """Find the starts and stops whose interval no claim or entitlement holds."""
    if not figures.starts:
        return []
    wanted = {"unit__in": figures.units, "day__range": period_days(figures.period)}
    entitled = Entitlement.objects.filter(**wanted).values_list("unit", "runs")
    held = unit_runs.union(
        Span.objects.filter(**wanted, held=True).runs_by_unit(),
        unit_runs.collect((unit, (first, last)) for unit, runs in entitled for first, last in runs),
    )
    return [
        line
        for line in statement.lines(figures)
        if (own := line.start)
        and not any(first <= own.slot <= last for first, last in held.get(own.unit, []))
    ]


def loaded_energy(figures: Figures) -> Decimal | None:
    try:
        return metering.loaded_energy(figures.units, figures.period)
    except Unavailable:
        return None


def as_stated(figures: Figures, loaded_mwh: Decimal | None = Decimal(0)) -> Breakdown:
    """Lay out the claimant's figures with no cut, and by default with no metering."""
    return Breakdown(figures, [Row(line) for line in statement.lines(figures)], loaded_mwh)


def lay_out(
    version: StatementVersion,
    cuts: list[LineCut],
    loaded_mwh: Decimal | None,
    documents: list[StatementDocument] | None = None,
) -> Breakdown:
    """Lay out a version with these cuts and this metering. By default all its documents count."""
    lowered = line_cuts.lowered(version.figures, cuts, loaded_mwh or Decimal(0))
    proofs = proof.proofs(version, documents, line_cuts.amounts_allowed(lowered))
    rows = [
        Row(line, lowered.get(line.key), proofs.get(line.key)) for line in statement.lines(version.figures)
    ]
    return Breakdown(version.figures, rows, loaded_mwh)


def of_version(version: StatementVersion) -> Breakdown:
    return lay_out(version, statement_lookup.cuts_in_force(version), loaded_energy(version.figures))
