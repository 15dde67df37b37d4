"""The latest rate that is known for each of a participant's units, for estimates."""

from dataclasses import dataclass
from fractions import Fraction

from addcom.claims.models import ApprovedRate, CostStatement
from addcom.claims.services.costs import serving


@dataclass(frozen=True)
class KnownRate:
    rate: Fraction  # PhP/MWh
    source: str  # In words.
    period: str


def rate_as_last_known(statement: CostStatement) -> Fraction:
    """After staff's cuts. It reads the database alone, so a page can show it while storage is down."""
    costs = serving.costs_with(
        statement.latest, serving.cuts_in_force(statement.latest), statement.loaded_mwh
    )
    return sum(costs.allowed_rates.values(), Fraction(0))


def latest_rates(participant_id: int, period: str | None = None) -> dict[str, KnownRate]:
    """By unit, from its latest cost statement or approved claim. A statement for `period` comes first."""
    found: dict[str, KnownRate] = {}
    approved = ApprovedRate.objects.filter(claim__participant_id=participant_id).order_by(
        "claim__period", "pk"
    )
    for unit, rate, reference, of in approved.values_list(
        "unit", "rate", "claim__reference", "claim__period"
    ):
        found[unit] = KnownRate(Fraction(rate), f"the rate approved on {reference}, for {of}", of)
    statements = CostStatement.objects.filter(participant_id=participant_id)
    chosen: dict[str, CostStatement] = {}
    for own in sorted(statements, key=lambda own: (own.period == period, own.period)):
        for unit in own.units:
            if own.period == period or unit not in found or found[unit].period <= own.period:
                chosen[unit] = own
    for own in set(chosen.values()):
        known = KnownRate(rate_as_last_known(own), f"the cost statement for {own.period}", own.period)
        found |= {unit: known for unit in own.units if chosen.get(unit) == own}
    return found
