"""A claim's costs line by line, each with what staff allow of it and the document that supports it."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.claims.models import Claim, Document, StatementVersion
from addcom.claims.rules import line_cuts, shares, statement
from addcom.claims.rules.amount import UnitAmount, Working
from addcom.claims.rules.costs import POOLED, STATEMENT, TOTALS, Basis, StatementCosts
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.line_cuts import Lowered
from addcom.claims.rules.statement import Figures, FuelCost, Line, Purchase, Rate
from addcom.claims.services.costs import statement_working
from addcom.core.numbers import peso, round_half_up

FUEL_REPORTS = ("fuel_report", "fuel_report_vp")
# The kinds of document that prove each kind of line, and each of the four totals.
PROOF = {
    "opening": FUEL_REPORTS,
    "purchase": ("invoices",),
    "fuel": ("invoices", *FUEL_REPORTS),
    **dict.fromkeys([statement.VOM_RATE, "vom_item", "vom"], ("vom_costs",)),
    **dict.fromkeys(statement.START_KINDS, (*FUEL_REPORTS, "vom_costs")),
}


@dataclass(frozen=True)
class StatementLine:
    line: Line
    lowered: Lowered | None
    proof: Document | None
    is_pointed_to: bool  # The line points to that document, or has its number in the document's name.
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


@dataclass(frozen=True)
class TotalsLine:
    cost: str
    label: str
    claimed: Fraction
    allowed: Fraction
    proof: Document | None


@dataclass(frozen=True)
class TotalsBlock:
    """`entered` is more than the lines come to where intervals that do not count took their share away."""

    amount: UnitAmount
    lines: list[TotalsLine]
    entered: Decimal
    entered_for: int
    counted: int

    @property
    def claimed(self) -> Fraction:
        return sum((line.claimed for line in self.lines), Fraction(0))


def _first_of(documents: Iterable[Document], kinds: tuple[str, ...]) -> Document | None:
    found = [document for document in documents if document.kind in kinds]
    return min(
        found, key=lambda document: (bool(document.why_unused), kinds.index(document.kind)), default=None
    )


def _quantity(line: Line, figures: Figures) -> str:
    fuel = next((fuel for fuel in figures.fuels if fuel.name == line.fuel), None)
    if fuel is None:
        return ""
    quantity = line.invoice.quantity if isinstance(line.invoice, Purchase) else fuel.opening.quantity
    price = f" at {peso(Fraction(line.amount) / Fraction(quantity))}" if quantity else ""
    return f"{quantity:,f} {fuel.measure}{price}"


def _statement_line(
    line: Line, figures: Figures, lowered: Lowered | None, documents: list[Document]
) -> StatementLine:
    linked = {document.source: document for document in documents if document.source}
    source = statement_working.proof_of(line, list(linked))
    named = linked[source] if source else None
    proof = named or _first_of(documents, PROOF[line.kind])
    return StatementLine(line, lowered, proof, named is not None, _quantity(line, figures))


def _counts_here(line: Line, basis: Basis) -> bool:
    """A start or a stop counts only in the claim that counts its interval."""
    start = line.start
    return start is None or bool(shares.common({start.unit: [(start.slot, start.slot)]}, basis.counted))


def _statement_block(
    claim: Claim, version: StatementVersion, costs: StatementCosts, basis: Basis, documents: list[Document]
) -> StatementBlock:
    figures = version.figures
    lowered = line_cuts.lowered(figures, costs.cuts, costs.loaded_mwh)
    own = [found for found in documents if found.source and found.source.statement_id == version.statement_id]
    own += [found for found in documents if not found.source]
    others = StatementVersion.objects.filter(statement=version.statement_id).exclude(pk=version.pk)
    approved = others.filter(claims__awards__isnull=False).order_by("number").last()
    later = others.filter(number__gt=version.number).order_by("number").values_list("number", flat=True)
    return StatementBlock(
        version=version,
        lines=[
            _statement_line(line, figures, lowered.get(line.key), own)
            for line in statement.lines(figures)
            if _counts_here(line, basis)
        ],
        rate=statement.rate_of(figures, costs.loaded_mwh, line_cuts.amounts_allowed(lowered)),
        approved_version=approved,
        differences=statement.differences(approved.figures, figures) if approved else [],
        later_version=later.last() if claim.submitted_at else None,
    )


def statement_blocks(
    claim: Claim, basis: Basis, working: Working, documents: list[Document]
) -> list[StatementBlock]:
    used = {own.version_id for own in working.units if own.source == STATEMENT}
    totalled = {unit for totals in basis.totals for unit in totals.intervals}
    waiting = set(basis.unconfirmed) - totalled
    shown = [own for own in basis.statements if own.version_id in used or waiting.intersection(own.units)]
    versions = StatementVersion.objects.in_bulk([own.version_id for own in shown])
    return [_statement_block(claim, versions[own.version_id], own, basis, documents) for own in shown]


def totals_blocks(basis: Basis, working: Working, documents: list[Document]) -> list[TotalsBlock]:
    own_first = sorted(documents, key=lambda document: document.source_id is not None)
    found = []
    for own in working.units:
        if own.source not in (TOTALS, POOLED):
            continue
        lines = [
            TotalsLine(cost, label, own.claimed[cost], own.allowed[cost], _first_of(own_first, PROOF[cost]))
            for cost, label in COSTS.items()
        ]
        rows = [totals for totals in basis.totals if totals.unit == own.unit]
        found.append(
            TotalsBlock(
                amount=own,
                lines=lines,
                entered=sum((amount for totals in rows for amount in totals.amounts.values()), Decimal(0)),
                entered_for=shares.size(shares.union(*(totals.intervals for totals in rows))),
                counted=shares.size({unit: basis.counted[unit] for unit in own.units}),
            )
        )
    return found
