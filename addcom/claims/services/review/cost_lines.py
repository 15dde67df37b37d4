"""The cost statements behind a claim's amount, line by line."""

from dataclasses import dataclass

from addcom.claims.models import StatementVersion
from addcom.claims.rules import statement
from addcom.claims.rules.amount import Basis, StatementCosts
from addcom.claims.rules.statement import Rate
from addcom.claims.services.costs import statement_breakdown
from addcom.claims.services.costs.statement_breakdown import Row
from addcom.claims.services.costs.support import Support


@dataclass(frozen=True)
class StatementBlock:
    version: StatementVersion
    lines: list[Row]
    rate: Rate  # As allowed.
    approved_version: StatementVersion | None  # Another version, on which a claim was approved.
    differences: list[str]
    later_version: int | None


def _statement_block(
    support: Support, version: StatementVersion, costs: StatementCosts, basis: Basis
) -> StatementBlock:
    laid_out = statement_breakdown.lay_out(version, costs.cuts, costs.loaded_mwh, support.counting(version))
    others = StatementVersion.objects.filter(statement=version.statement_id).exclude(pk=version.pk)
    numbers = list(others.values_list("number", flat=True))
    approved = others.filter(claims__awards__isnull=False).last() if numbers else None
    later = max((number for number in numbers if number > version.number), default=None)
    return StatementBlock(
        version=version,
        lines=[row for row in laid_out.rows if basis.counts(row.line.start)],
        rate=laid_out.rate,
        approved_version=approved,
        differences=statement.differences(approved.figures, version.figures) if approved else [],
        later_version=later if support.claim.submitted_at else None,
    )


def statement_blocks(support: Support) -> list[StatementBlock]:
    """Lay out the statements that the claim's figures rest on."""
    valuation = support.claim.valuation
    if valuation is None or support.claim.stale:
        return []
    basis = valuation.basis
    serving = [basis.statement_of(unit) for unit in support.units]
    return [
        _statement_block(support, valuation.versions[costs.version_id], costs, basis)
        for costs in basis.statements
        if costs.version_id and costs in serving
    ]
