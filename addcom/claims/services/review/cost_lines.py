"""The cost statements behind a claim's amount, line by line."""

from dataclasses import dataclass

from addcom.claims.models import Claim, StatementVersion
from addcom.claims.rules import statement
from addcom.claims.rules.amount import Basis, StatementCosts
from addcom.claims.rules.statement import Rate
from addcom.claims.services.calculation import breakdown
from addcom.claims.services.costs import statement_breakdown, statement_lookup
from addcom.claims.services.costs.statement_breakdown import Row
from addcom.claims.services.costs.statement_lookup import Attached


@dataclass(frozen=True)
class StatementBlock:
    version: StatementVersion
    lines: list[Row]
    rate: Rate  # As allowed.
    approved_version: StatementVersion | None  # Another version, on which a claim was approved.
    differences: list[str]
    later_version: int | None


def _statement_block(
    claim: Claim, version: StatementVersion, costs: StatementCosts, basis: Basis, documents: list[Attached]
) -> StatementBlock:
    figures, counting = version.figures, statement_lookup.counting(documents, version)
    laid_out = statement_breakdown.lay_out(version, costs.cuts, costs.loaded_mwh, counting)
    others = StatementVersion.objects.filter(statement=version.statement_id).exclude(pk=version.pk)
    approved = others.filter(claims__awards__isnull=False).order_by("number").last()
    later = others.filter(number__gt=version.number).order_by("number").values_list("number", flat=True)
    return StatementBlock(
        version=version,
        lines=[row for row in laid_out.rows if basis.counts(row.line.start)],
        rate=laid_out.rate,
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
