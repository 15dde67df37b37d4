"""The latest rate that is known for each of a participant's units, for estimates."""

from dataclasses import dataclass
from fractions import Fraction

from addcom.claims.models import CostStatement
from addcom.claims.services.costs import statement_lookup


@dataclass(frozen=True)
class KnownRate:
    rate: Fraction  # PhP/MWh
    source: str  # In words.
    period: str


def rate_as_last_known(statement: CostStatement) -> Fraction:
    """Work out the rate after staff's cuts, from the database alone: storage may be down."""
    costs = statement_lookup.costs_with(
        statement.latest, statement_lookup.cuts_in_force(statement.latest), statement.loaded_mwh
    )
    return sum(costs.allowed_rates.values(), Fraction(0))


def latest_rates(participant_id: int, period: str | None = None) -> dict[str, KnownRate]:
    """Find each unit's rate in its latest cost statement. A statement for `period` comes first."""
    statements = CostStatement.objects.filter(participant_id=participant_id)
    in_order = sorted(statements, key=lambda own: (own.period == period, own.period))
    chosen = {unit: own for own in in_order for unit in own.units}
    known = {
        own: KnownRate(rate_as_last_known(own), f"the cost statement for {own.period}", own.period)
        for own in set(chosen.values())
    }
    return {unit: known[own] for unit, own in chosen.items()}
