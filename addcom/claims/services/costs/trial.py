"""What totals that are still being typed would give. Nothing is stored."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from addcom.claims.models import Claim
from addcom.claims.rules.amount import Working
from addcom.claims.rules.costs import Totals
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.costs import totals
from addcom.core.errors import Unavailable


def with_totals(claim: Claim, by_unit: Mapping[str, dict[str, Decimal]]) -> Working | None:
    """None while the claim's quantity cannot be calculated."""
    claim = figures.calculate_if_possible(claim.pk)
    if claim.quantity_is_stale or claim.calculation is None or not claim.undecided:
        return None
    held = totals.intervals_to_cost(claim)
    typed = [Totals(unit, {unit: held[unit]}, amounts) for unit, amounts in by_unit.items() if unit in held]
    try:
        return valuing.value(
            claim, replace(valuing.basis_of(claim), totals=typed), claim.calculation.days
        ).working
    except Unavailable:
        return None
