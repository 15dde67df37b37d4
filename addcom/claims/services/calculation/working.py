"""A claim's costs and amount in words and figures, for its page and its notice alike."""

from decimal import Decimal
from typing import NamedTuple

from addcom.claims.models import Claim
from addcom.claims.rules.evidence import COSTS
from addcom.core.templatetags.ui import number, peso


class CostRow(NamedTuple):
    label: str
    claimed: Decimal
    allowed: Decimal


def cost_rows(claim: Claim) -> list[CostRow]:
    """Each cost, then the total."""
    if claim.costs is None:
        return []
    rows = [
        CostRow(label, Decimal(claim.costs[name]), claim.allowed_costs[name]) for name, label in COSTS.items()
    ]
    return [*rows, CostRow("Total", sum((row.claimed for row in rows), Decimal(0)), claim.allowed_total)]


def amount_steps(claim: Claim) -> list[tuple[str, str, str]]:
    """(what, how, figure) for each step to the amount. Only the last is rounded in the calculation."""
    frozen, costs = claim.calculation, claim.allowed_total
    steps = frozen.steps(costs) if frozen and claim.costs else None
    if frozen is None or steps is None:
        return []
    no_energy = "0, because the metered energy is not positive"
    return [
        ("Costs", "Fuel, variable O&M, start-up and shut-down", peso(costs)),
        (
            "Metered energy",
            f"Σ GESQ of {frozen.counted:,} counted intervals",
            f"{number(frozen.gesq, 6)} MWh",
        ),
        (
            "Rate",
            "Costs ÷ metered energy" if Decimal(frozen.gesq) > 0 else no_energy,
            f"₱{number(steps.rate, 6)}/MWh",
        ),
        ("Quantity", "Σ ACQ (BSM 10.3)", f"{number(frozen.acq, 6)} MWh"),
        ("Cost of that quantity", "Rate × quantity", f"₱{number(steps.cost, 4)}"),
        ("Earned in the market", "Σ (ACQ × price)", f"₱{number(steps.earned, 4)}".replace("₱-", "−₱")),
        ("Amount", "Cost less earnings, not below 0, rounded once", peso(steps.amount)),
    ]
