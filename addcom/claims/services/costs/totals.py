"""The costs of a claim: as the claimant enters them, and as staff lower them (BSM 10.2.2, 10.2.3)."""

from collections.abc import Mapping
from decimal import Decimal

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Span, State
from addcom.claims.rules.evidence import COSTS
from addcom.claims.services.calculation import figures
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.forms import MAX_MONEY
from addcom.core.numbers import from_centavos, peso, round_half_up, split, to_centavos
from addcom.core.words import checked_text


def checked(label: str, value: Decimal) -> Decimal:
    if not (value.is_finite() and 0 <= value <= MAX_MONEY and value == round(value, 2)):
        raise Invalid(f"{label}: enter an amount from 0 to {peso(MAX_MONEY)}, in whole centavos.")
    return round_half_up(round(value, 2), 2)


def _checked_costs(costs: Mapping[str, Decimal]) -> dict[str, Decimal]:
    if set(costs) != set(COSTS):
        raise Invalid(f"Give these costs, and no other: {', '.join(COSTS)}.")
    return {name: checked(label, costs[name]) for name, label in COSTS.items()}


def enter(user: User, claim_id: int, costs: Mapping[str, Decimal], note: str = "") -> Claim:
    now, amounts = clock.now(), _checked_costs(costs)
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.PARTICIPANT, now=now) as claim:
        guard.require_state(claim, State.FILED, "Costs can be entered only before submitting.")
        stated = {name: str(value) for name, value in amounts.items()}
        unchanged = {name for name in COSTS if (claim.costs or {}).get(name) == stated[name]}
        claim.costs = stated
        claim.lowered = {name: value for name, value in claim.lowered.items() if name in unchanged}
        figures.update_figures(claim)
        listed = ", ".join(f"{COSTS[name]} {peso(value)}" for name, value in amounts.items())
        audit.record(user, claim, "costs", f"Entered the costs: {listed}. {note}".strip(), data=stated)
    return claim


def spread(user: User, claim_ids: list[int], totals: Mapping[str, Decimal]) -> list[Claim]:
    """Share one period's costs among its claims, by the metered energy of each."""
    require(user, Role.PARTICIPANT)
    amounts = _checked_costs(totals)
    claims = [figures.calculate(claim_id) for claim_id in claim_ids]
    if len({claim.period for claim in claims}) != 1:
        raise Invalid("Choose claims of one billing period.")
    energy = {}
    for claim in claims:
        unconfirmed = claim.spans.filter(status=Span.Status.UNCONFIRMED).exists()
        if unconfirmed or claim.calculation is None or not claim.calculation.gesq:
            raise Refusal(
                f"The metered energy of {claim} is not known yet, so costs cannot be spread over it."
            )
        energy[claim.pk] = max(Decimal(claim.calculation.gesq), Decimal(0))
    if not any(energy.values()):
        raise Refusal("These claims have no metered energy to spread the costs by.")
    parts = {name: split(to_centavos(value), energy) for name, value in amounts.items()}
    total = sum(energy.values())
    with writing():
        return [
            enter(
                user,
                pk,
                {name: from_centavos(parts[name][pk]) for name in COSTS},
                f"They are this claim's share of {peso(sum(amounts.values(), Decimal(0)))}, "
                f"by {own:,f} of {total:,f} MWh.",
            )
            for pk, own in energy.items()
        ]


def lower(
    user: User, claim_id: int, name: str, value: Decimal, reason: str, version: int | None = None
) -> Claim:
    """Allow less than was claimed. An earlier cut can be eased, but never above the claim."""
    now = clock.now()
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.STAFF, version=version, now=now) as claim:
        guard.require_state(claim, State.UNDER_REVIEW, "A cost can be lowered only during the review.")
        reason = checked_text(reason, needed="Give a reason for lowering the cost.")
        if name not in COSTS or claim.costs is None:
            raise Invalid(f"The cost must be one of {', '.join(COSTS)}.")
        value, claimed = checked(COSTS[name], value), Decimal(claim.costs[name])
        if value > claimed:
            raise Invalid(f"A cost cannot be raised: {peso(claimed)} was claimed for {COSTS[name].lower()}.")
        claim.lowered[name] = str(value)
        figures.update_figures(claim)
        text = f"{COSTS[name]}: allowed {peso(value)} of the {peso(claimed)} claimed."
        guard.tell_claimant(claim, user, "lower", text, reason)
    return claim
