"""A claim's costs line by line, each with what staff allow of it and the document that supports it."""

from dataclasses import dataclass
from fractions import Fraction

from addcom.claims.models import Claim, StatementVersion
from addcom.claims.rules import line_cuts, shares, statement
from addcom.claims.rules.amount import Basis, StatementCosts
from addcom.claims.rules.line_cuts import Lowered
from addcom.claims.rules.statement import Figures, FuelCost, Line, Purchase, Rate
from addcom.claims.services.calculation import breakdown
from addcom.claims.services.costs import proof, statement_lookup
from addcom.claims.services.costs.proof import Proof
from addcom.claims.services.costs.statement_lookup import Attached
from addcom.core.numbers import peso, round_half_up


@dataclass(frozen=True)
class StatementLine:
    line: Line
    lowered: Lowered | None
    proof: Proof | None
    quantity: str  # Of fuel, with its price.

    @property
    def claimed(self) -> str:
        return self.line.written(self.line.amount)

    @property
    def allowed(self) -> str:
        return self.line.written(self.lowered.allowed) if self.lowered else self.claimed


@dataclass(frozen=True)
class StatementBlock:
    version: StatementVersion
    lines: list[StatementLine]
    rate: Rate  # As allowed.
    approved_version: StatementVersion | None  # Another version, on which a claim was approved.
    differences: list[str]
    later_version: int | None

    @property
    def fuels(self) -> list[tuple[FuelCost, str]]:
        """Each with what was burned for a MWh."""
        return [(own, f"{round_half_up(own.burned_per_mwh, 4).normalize():,f}") for own in self.rate.fuels]


def _quantity(line: Line, figures: Figures) -> str:
    fuel = next((fuel for fuel in figures.fuels if fuel.name == line.fuel), None)
    if fuel is None:
        return ""
    quantity = line.invoice.quantity if isinstance(line.invoice, Purchase) else fuel.opening.quantity
    price = f" at {peso(Fraction(line.amount) / Fraction(quantity))}" if quantity else ""
    return f"{quantity:,f} {fuel.measure}{price}"


def _counts_here(line: Line, basis: Basis) -> bool:
    """A start or a stop counts only in the claim that counts its interval."""
    start = line.start
    return start is None or bool(shares.common({start.unit: [(start.slot, start.slot)]}, basis.counted))


def _statement_block(
    claim: Claim, version: StatementVersion, costs: StatementCosts, basis: Basis, documents: list[Attached]
) -> StatementBlock:
    figures = version.figures
    lowered = line_cuts.lowered(figures, costs.cuts, costs.loaded_mwh)
    counting = statement_lookup.counting(documents, version)
    proofs = proof.proofs(version, counting, line_cuts.amounts_allowed(lowered))
    others = StatementVersion.objects.filter(statement=version.statement_id).exclude(pk=version.pk)
    approved = others.filter(claims__awards__isnull=False).order_by("number").last()
    later = others.filter(number__gt=version.number).order_by("number").values_list("number", flat=True)
    return StatementBlock(
        version=version,
        lines=[
            StatementLine(line, lowered.get(line.key), proofs.get(line.key), _quantity(line, figures))
            for line in statement.lines(figures)
            if _counts_here(line, basis)
        ],
        rate=statement.rate_of(figures, costs.loaded_mwh, line_cuts.amounts_allowed(lowered)),
        approved_version=approved,
        differences=statement.differences(approved.figures, figures) if approved else [],
        later_version=later.last() if claim.submitted_at else None,
    )


def statement_blocks(claim: Claim, documents: list[Attached]) -> list[StatementBlock]:
    """Lay out the statements that the claim's figures rest on."""
    if claim.valuation is None or claim.stale:
        return []
    basis = claim.valuation.basis
    versions = breakdown.versions_in(basis)
    serving = [basis.statement_of(unit) for unit in statement_lookup.units_of(claim)]
    return [
        _statement_block(claim, versions[costs.version_id], costs, basis, documents)
        for costs in basis.statements
        if costs.version_id and costs in serving
    ]
