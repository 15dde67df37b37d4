"""Striking intervals out of a claim under review, and restoring them until the decision."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Span, State
from addcom.claims.models.claim import CAN_COUNT
from addcom.claims.rules import unit_runs
from addcom.claims.services import guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.filing import claim_spans, expiry, late_data
from addcom.core.errors import Invalid, Refusal
from addcom.core.numbers import peso
from addcom.core.words import checked_text, counted
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe
from addcom.market.rules.runs import Run


@dataclass(frozen=True)
class Plan:
    """What striking or restoring would do. Nothing of it is stored."""

    action: str  # Its name in the history.
    seen: Claim
    old: list[Span]
    run: Run
    text: str
    after: Decimal | None

    @property
    def before(self) -> Decimal | None:
        return self.seen.amount


Planner = Callable[[User, int, str, Run], Plan]


def _calculated(user: User, claim_id: int) -> Claim:
    require(user, Role.STAFF)
    expiry.catch_up(claim_id)
    return calculate.calculate(claim_id)


def _overlapping(claim: Claim, unit: str, run: Run, statuses: list[Span.Status]) -> list[Span]:
    spans = claim.spans.filter(unit=unit, status__in=statuses, first__lte=run[1], last__gte=run[0])
    return list(spans) if run[0] <= run[1] else []


def _inside(spans: list[Span], run: Run) -> unit_runs.Intervals:
    return unit_runs.collect(
        (span.unit, piece) for span in spans for piece in runs.intersect([span.run], [run])
    )


def plan_strike(user: User, claim_id: int, unit: str, run: Run) -> Plan:
    claim = _calculated(user, claim_id)
    guard.require_state(claim, State.UNDER_REVIEW, "An interval can be struck only during the review.")
    if not (old := _overlapping(claim, unit, run, CAN_COUNT)):
        raise Invalid(f"{claim} has no interval of {unit} left to strike in {describe(*run)}.")
    basis, struck = calculate.basis_of(claim), _inside(old, run)
    basis = replace(
        basis, counted=unit_runs.without(basis.counted, struck), lost=unit_runs.union(basis.lost, struck)
    )
    after = calculate.work_out(claim, basis).amount
    if after is not None and claim.amount is not None and after > claim.amount:
        raise Refusal(
            f"After the earlier strike, this one would raise the amount to {peso(after)}. "
            "Restore that one first, or strike the whole day."
        )
    text = f"Struck {counted(unit_runs.size(struck), 'interval')} of {unit} in {describe(*run)}."
    return Plan("strike", claim, old, run, text, after)


def plan_restore(user: User, claim_id: int, unit: str, run: Run) -> Plan:
    claim = _calculated(user, claim_id)
    if not claim.undecided:
        raise Refusal(f"{guard.where_it_stands(claim)} A strike can be undone only until the decision.")
    if not (old := _overlapping(claim, unit, run, [Span.Status.STRUCK])):
        raise Invalid(f"{claim} has no struck interval of {unit} in {describe(*run)}.")
    basis, restored = calculate.basis_of(claim), _inside(old, run)
    confirmed = calculate.entitled(claim, restored).get(claim.condition, {})
    basis = replace(
        basis, counted=unit_runs.union(basis.counted, confirmed), lost=unit_runs.without(basis.lost, restored)
    )
    text = f"Restored {counted(unit_runs.size(restored), 'struck interval')} of {unit} in {describe(*run)}."
    return Plan("restore", claim, old, run, text, calculate.work_out(claim, basis).amount)


def carry_out(user: User, plan: Plan, reason: str, version: int | None = None) -> Claim:
    """Store a plan, if the claim is still as it was. Struck intervals stay in it, and can be disputed."""
    reason = checked_text(reason, needed="Give a reason.")
    status = Span.Status.STRUCK if plan.action == "strike" else Span.Status.UNCONFIRMED
    with guard.lock_claim(plan.seen.pk, user, Role.STAFF, version=version, quiet=True) as claim:
        guard.require_unchanged(claim, plan.seen)
        claim.version += 1
        new = []
        for span in plan.old:
            new += [span.piece(run, span.status) for run in runs.subtract([span.run], [plan.run])]
            for run in runs.intersect([span.run], [plan.run]):
                new.append(span.piece(run, status))
                new[-1].reason = reason if plan.action == "strike" else ""
        claim_spans.replace_spans(claim, plan.old, new)
        amounts = calculate.describe_change(plan.before, plan.after)
        guard.tell_claimant(claim, user, plan.action, f"{plan.text} {amounts}", reason)
    if plan.action == "restore":
        late_data.apply_new_data(claim.pk)  # It confirms them, or moves them.
    return calculate.calculate_if_possible(claim.pk)
