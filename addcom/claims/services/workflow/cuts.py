"""Staff lower a line of a cost statement for all the undecided claims that use it, or lift that cut."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, CostStatement, StatementCut, StatementVersion
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.rules import statement, statement_checks
from addcom.claims.rules.amount import StatementCosts
from addcom.claims.services import guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs import statement_lookup
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.words import checked_text


@dataclass(frozen=True)
class Effect:
    claim: Claim
    before: Decimal | None
    after: Decimal | None


@dataclass(frozen=True)
class Plan:
    action: str
    text: str
    statement: CostStatement
    rate_before: Fraction
    rate_after: Fraction
    effects: list[Effect]
    store: Callable[[str], None]  # Given the reason.


def _plan(
    action: str, text: str, version: StatementVersion, cuts: list[StatementCut], store: Callable[[str], None]
) -> Plan:
    """Work out each claim's amount before and after. `cuts` are those that would then be in force."""

    def with_cuts(own: StatementVersion) -> StatementCosts:
        return statement_lookup.costs_with(own, [statement_lookup.line_cut(cut, own) for cut in cuts])

    effects = []
    for own in statement_lookup.claims_of(version.statement).filter(state__in=UNDECIDED):
        claim = calculate.calculate(own.pk)
        versions = {one.statement_id: one for one in statement_lookup.versions_for(claim)}
        if used := versions.get(version.statement_id):
            basis = calculate.basis_of(claim)
            costs = [with_cuts(used) if one.version_id == used.pk else one for one in basis.statements]
            after = calculate.work_out(claim, replace(basis, statements=costs)).amount
            effects.append(Effect(claim, claim.amount, after))
    rates = statement_lookup.costs_of(version).rate, with_cuts(version).rate
    return Plan(action, text, version.statement, *rates, effects, store)


def lowering(version: StatementVersion, key: str, allowed: Decimal) -> Plan:
    line = next((line for line in statement.lines(version.figures) if line.key == key), None)
    if line is None:
        raise Invalid(f"Cost statement {version} has no such line.")
    statement_checks.check_line_amount(line, allowed)
    if allowed > line.amount:
        raise Invalid(f"{line.label} cannot be raised above the {line.written(line.amount)} claimed.")
    in_force = version.statement.cuts.filter(lifted_at=None)
    cut = StatementCut(statement=version.statement, version=version, line=key, allowed=allowed)

    def store(reason: str) -> None:
        cut.reason, cut.made_at = reason, receipts.received_at()
        cut.save()
        in_force.filter(line=key).exclude(pk=cut.pk).update(lifted_at=cut.made_at, replaced_by=cut)

    text = f"{line.label}: allowed {line.written(allowed)} of the {line.written(line.amount)} claimed."
    return _plan("lower", text, version, [*in_force.exclude(line=key), cut], store)


def lifting(cut: StatementCut) -> Plan:
    in_force = cut.statement.cuts.filter(lifted_at=None)
    if not in_force.filter(pk=cut.pk).exists():
        raise Invalid("That cut is no longer in force.")

    def store(reason: str) -> None:
        in_force.filter(pk=cut.pk).update(lifted_at=receipts.received_at())
        cut.replaced.update(lifted_at=None, replaced_by=None)

    line = next(line for line in statement.lines(cut.version.figures) if line.key == cut.line)
    earlier = list(cut.replaced.all())
    again = " The cut before it holds again." if earlier else ""
    allowed = statement_lookup.line_cut(cut, cut.version).allowed
    text = f"{line.label}: lifted the cut to {line.written(allowed)}.{again}"
    return _plan("lift", text, cut.version, [*in_force.exclude(pk=cut.pk), *earlier], store)


def carry_out(user: User, planner: Callable[[], Plan], reason: str) -> Plan:
    """Store a cut, or lift it. A decided claim stays as it is, and is compared with today's data."""
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    plan = planner()
    with writing():
        plan.store(reason)
        audit.record(user, plan.statement, plan.action, plan.text, reason=reason)
        for effect in plan.effects:
            with guard.lock_claim(effect.claim.pk, None, version=effect.claim.version) as claim:
                amounts = calculate.describe_change(effect.before, effect.after)
                text = f"Cost statement {plan.statement}. {plan.text} {amounts}"
                guard.tell_claimant(claim, user, plan.action, text, reason)
        guard.mark_stale(statement_lookup.claims_of(plan.statement))
    for effect in plan.effects:
        calculate.calculate_if_possible(effect.claim.pk)
    return plan


def lower(user: User, version: StatementVersion, key: str, allowed: Decimal, reason: str) -> Plan:
    return carry_out(user, lambda: lowering(version, key, allowed), reason)


def lift(user: User, cut: StatementCut, reason: str) -> Plan:
    return carry_out(user, lambda: lifting(cut), reason)
