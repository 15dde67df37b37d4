"""What a claim is worth. A house reading: BSM 10.1.1 gives only the principle."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.core.numbers import round_half_up


@dataclass(frozen=True)
class Steps:
    rate: Fraction  # PhP/MWh
    cost: Fraction  # rate × Σ ACQ
    earned: Fraction  # Σ (ACQ × price)
    amount: Decimal


def cost_rate(costs: Decimal, gesq: Decimal) -> Fraction:
    return Fraction(costs) / Fraction(gesq) if gesq > 0 else Fraction(0)


def amount_at(rate: Fraction, acq: Decimal, earned: Decimal) -> Steps:
    """rate × Σ ACQ − Σ (ACQ × price), not below 0, rounded half up to the centavo, once."""
    cost = rate * Fraction(acq)
    return Steps(rate, cost, Fraction(earned), round_half_up(max(Fraction(0), cost - Fraction(earned)), 2))
