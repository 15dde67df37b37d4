"""Costs given as totals on a claim, and how they follow its intervals (BSM 10.2.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from uuid import uuid4

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, CostTotals, Cut, Span, State
from addcom.claims.rules import shares
from addcom.claims.rules.evidence import COSTS
from addcom.claims.rules.shares import Intervals
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.deadlines import expiry
from addcom.core import bulk
from addcom.core.errors import Invalid, Refusal
from addcom.core.forms import MAX_MONEY
from addcom.core.numbers import from_centavos, peso, round_half_up, split, to_centavos
from addcom.core.words import counted

Amounts = Mapping[str, Decimal]  # The four costs.
ALL_UNITS = ""
REMOVED = "Removed the totals. Its costs now come from the cost statements."


def checked(label: str, value: Decimal) -> Decimal:
    if not (value.is_finite() and 0 <= value <= MAX_MONEY and value == round(value, 2)):
        raise Invalid(f"{label}: enter an amount from 0 to {peso(MAX_MONEY)}, in whole centavos.")
    return round_half_up(round(value, 2), 2)


def _checked_costs(costs: Amounts) -> dict[str, Decimal]:
    if set(costs) != set(COSTS):
        raise Invalid(f"Give these costs, and no other: {', '.join(COSTS)}.")
    return {name: checked(label, costs[name]) for name, label in COSTS.items()}


def intervals_to_cost(claim: Claim) -> Intervals:
    """What totals entered now are for. That includes struck intervals, which take their share out."""
    return claim.spans.exclude(status=Span.Status.WAIVED).runs_by_unit()


def _rows_for(claim: Claim, held: Intervals, by_unit: Mapping[str, Amounts]) -> list[CostTotals]:
    if stranger := next((unit for unit in by_unit if unit != ALL_UNITS and unit not in held), None):
        raise Invalid(f"{claim} has no interval of {stranger[:64]}. Its units are {', '.join(held)}.")
    entry = uuid4()
    return [
        CostTotals(claim=claim, unit=unit, runs={unit: held[unit]} if unit else held, entry=entry, **amounts)
        for unit, amounts in by_unit.items()
    ]


def _describe(row: CostTotals) -> str:
    listed = ", ".join(f"{COSTS[name]} {peso(value)}" for name, value in row.amounts.items())
    whose = f" of {row.unit}" if row.unit else ""
    return f"Entered the costs{whose} for {counted(shares.size(row.runs), 'interval')}: {listed}."


def _store(user: User, entered: Mapping[int, tuple[Mapping[str, Amounts], str]]) -> None:
    """By claim: its totals by unit, and a note for its history. All are stored, or none."""
    with guard.lock_for_costs(entered, user, Role.PARTICIPANT) as claims:
        held = Span.objects.filter(claim__in=entered).exclude(status=Span.Status.WAIVED).runs_by_claim()
        rows, history = [], []
        for claim in claims:
            guard.require_state(claim, State.FILED, "Costs can be entered only before submitting.")
            by_unit, note = entered[claim.pk]
            own = _rows_for(claim, held.get(claim.pk, {}), by_unit)
            claim.costs, claim.lowered = _sums(own) if own else None, {}
            figures.mark_costs_changed(claim)
            text = " ".join(map(_describe, own)) or REMOVED
            history.append(audit.draft(user, claim, "costs", f"{text} {note}".strip(), data=claim.costs))
            rows += own
        CostTotals.objects.filter(claim__in=entered).delete()
        if rows:
            bulk.insert(CostTotals, *bulk.as_rows(rows))
        audit.append(history)


def enter_by_unit(user: User, claim_id: int, by_unit: Mapping[str, Amounts]) -> Claim:
    """These replace any earlier totals. A unit that is left out takes its costs from its cost statement."""
    if ALL_UNITS in by_unit:
        raise Invalid("Name the unit of each set of totals.")
    amounts = {unit: _checked_costs(costs) for unit, costs in by_unit.items()}
    expiry.catch_up(claim_id)
    _store(user, {claim_id: (amounts, "")})
    return figures.calculate_if_possible(claim_id)


def enter(user: User, claim_id: int, costs: Amounts, note: str = "") -> Claim:
    """Four totals for the whole claim: its units and days then share one rate, one floor and one rounding."""
    amounts = _checked_costs(costs)
    expiry.catch_up(claim_id)
    _store(user, {claim_id: ({ALL_UNITS: amounts}, note)})
    return figures.calculate_if_possible(claim_id)


def spread(user: User, claim_ids: list[int], totals: Amounts) -> list[Claim]:
    """Share one sum among claims of a period, by the metered energy of each."""
    require(user, Role.PARTICIPANT)
    amounts = _checked_costs(totals)
    claims = [figures.calculate(expiry.catch_up(claim_id).pk, alone=True) for claim_id in claim_ids]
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
    whole = peso(sum(amounts.values(), Decimal(0)))
    entered, all_energy = {}, sum(energy.values())
    for claim_id, own in energy.items():
        note = f"They are this claim's share of {whole}, by {own:,f} of {all_energy:,f} MWh."
        entered[claim_id] = {ALL_UNITS: {name: from_centavos(parts[name][claim_id]) for name in COSTS}}, note
    _store(user, entered)
    return [figures.calculate_if_possible(claim_id) for claim_id in energy]


def _sums(rows: list[CostTotals]) -> dict[str, str]:
    return {cost: str(sum(row.amounts[cost] for row in rows)) for cost in COSTS}


def note_sums(claim: Claim) -> None:
    """Until it is calculated again, the locked claim shows the sums of the totals that it has."""
    if rows := list(claim.totals.defer("runs")):
        claim.costs = _sums(rows)


@dataclass(frozen=True)
class Share:
    """What moved intervals take of a claim's totals, or of one of staff's cuts."""

    row: CostTotals | Cut
    leaving: Intervals
    staying: Intervals
    taken: dict[str, Decimal]
    kept: dict[str, Decimal]


def shares_of(source: Claim, moves: list[Intervals]) -> list[list[Share]]:
    """For each move, made in this order. It reads the interval store, so it must not hold the lock."""
    rows: list[CostTotals | Cut] = [*source.totals.all(), *source.cuts.all()]
    metering = valuing.metering_of_totals(source) if moves else {}
    found: list[list[Share]] = [[] for _ in moves]
    for row in rows:
        whole = row.intervals
        left = {name: getattr(row, name) for name in (COSTS if isinstance(row, CostTotals) else ["allowed"])}
        for own, moved in zip(found, moves, strict=True):
            if leaving := shares.common(whole, moved):
                taken = shares.share_each(left, whole, leaving, metering)
                left = {name: value - taken[name] for name, value in left.items()}
                whole = shares.without(whole, moved)
                own.append(Share(row, leaving, whole, taken, left))
    return found


def hand_over(target: Claim, brought: list[Share]) -> None:
    """The caller holds the lock, and the source is as it was when the shares were worked out."""
    for share in brought:
        row = share.row
        original = type(row).objects.filter(pk=row.pk)
        if share.staying:
            original.update(runs=share.staying, **share.kept)
        else:
            original.delete()
        moved = {"unit": row.unit, "runs": share.leaving, **share.taken}
        if isinstance(row, CostTotals):
            target.totals.create(entry=row.entry, **moved)
        elif row.lifted_at is None:
            target.cuts.create(cost=row.cost, reason=row.reason, made_at=row.made_at, **moved)
