"""What staff take off a claim under review: striking intervals, lowering a cost, setting off a surplus.

Each is first planned, which gives the amount before and after and changes nothing. Each can be undone
until the decision.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Cut, SetOff, Span, State
from addcom.claims.rules import costs, shares
from addcom.claims.rules.costs import Basis
from addcom.claims.rules.evidence import COSTS
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.filing import claim_spans, hierarchy, splitting
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.numbers import peso
from addcom.core.words import checked_text, counted
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe
from addcom.market.rules.runs import Run

UNSAVED = 0  # The id of a deduction in a plan.
NOT_LIVE = (
    State.WITHDRAWN,
    State.WAIVED,
    State.LAPSED,
    State.DISAPPROVED,
    State.DEEMED_DISAPPROVED,
    State.DISMISSED,
)


@dataclass(frozen=True)
class Plan:
    action: str  # Its name in the history.
    text: str
    before: Decimal | None
    after: Decimal | None
    store: Callable[[Claim, str], None]  # Given the locked claim and the reason.

    @property
    def amounts(self) -> str:
        return valuing.describe_change(self.before, self.after)


Planner = Callable[[Claim], Plan]


def _plan(claim: Claim, action: str, text: str, basis: Basis, store: Callable[[Claim, str], None]) -> Plan:
    return Plan(action, text, claim.amount, figures.amount_with(claim, basis), store)


def _require_review(claim: Claim, rule: str) -> None:
    guard.require_state(claim, State.UNDER_REVIEW, rule)


def _require_undecided(claim: Claim) -> None:
    if not claim.undecided:
        raise Refusal(f"{guard.where_it_stands(claim)} A deduction can be undone only until the decision.")


def preview(user: User, claim_id: int, planner: Planner) -> Plan:
    require(user, Role.STAFF)
    expiry.catch_up(claim_id)
    return planner(figures.calculate(claim_id, alone=True))


def carry_out(user: User, claim_id: int, planner: Planner, reason: str, version: int | None = None) -> Claim:
    """Plan it without the lock, then store it if the claim is still as it was."""
    require(user, Role.STAFF)
    expiry.catch_up(claim_id)
    while True:
        seen = figures.calculate(claim_id, alone=True)
        plan = planner(seen)
        reason = checked_text(reason, needed="Give a reason.")
        with writing():
            if not figures.still_current(seen):
                continue
            with guard.lock_claim(claim_id, user, Role.STAFF, version=version) as claim:
                plan.store(claim, reason)
                figures.mark_costs_changed(claim)
                guard.tell_claimant(claim, user, plan.action, f"{plan.text} {plan.amounts}", reason)
        if plan.action == "restore":
            splitting.apply_new_data(claim_id)
        return figures.calculate_if_possible(claim_id)


def _cut_out(spans: list[Span], run: Run) -> tuple[list[Span], list[Span]]:
    """Unsaved copies of the pieces that lie outside the run, and of those inside it."""

    def pieces(cut: Callable[..., list[Run]]) -> list[Span]:
        found = []
        for span in spans:
            for first, last in cut([span.run], [run]):
                piece = copy(span)
                piece.first, piece.last = first, last
                found.append(piece)
        return found

    return pieces(runs.subtract), pieces(runs.intersect)


def _overlapping(claim: Claim, unit: str, run: Run, *statuses: Span.Status) -> list[Span]:
    spans = claim.spans.filter(unit=unit, status__in=statuses, first__lte=run[1], last__gte=run[0])
    return list(spans) if run[0] <= run[1] else []


def striking(unit: str, run: Run) -> Planner:
    def plan(claim: Claim) -> Plan:
        _require_review(claim, "An interval can be struck only during the review.")
        old = _overlapping(claim, unit, run, *splitting.OPEN_TO_CHANGE)
        if not old:
            raise Invalid(f"{claim} has no interval of {unit} left to strike in {describe(*run)}.")
        kept, struck = _cut_out(old, run)

        def store(claim: Claim, reason: str) -> None:
            for piece in struck:
                piece.status, piece.reason = Span.Status.STRUCK, reason
            claim_spans.replace_spans(claim, old, kept + struck)

        basis = valuing.basis_of(claim)
        basis = replace(basis, counted=shares.without(basis.counted, {unit: [run]}))
        count = counted(sum(piece.size for piece in struck), "interval")
        return _plan(claim, "strike", f"Struck {count} of {unit} in {describe(*run)}.", basis, store)

    return plan


def restoring(unit: str, run: Run) -> Planner:
    def plan(claim: Claim) -> Plan:
        _require_undecided(claim)
        old = _overlapping(claim, unit, run, Span.Status.STRUCK)
        if not old:
            raise Invalid(f"{claim} has no struck interval of {unit} in {describe(*run)}.")
        kept, restored = _cut_out(old, run)
        placed = hierarchy.resolve_hierarchy(
            claim.participant_id, hierarchy.runs_claimed_in(claim, restored), claim.timely_at
        )
        confirmed = valuing.intervals_of(placed.get(claim.condition, []), Span.Status.CONFIRMED)

        def store(claim: Claim, reason: str) -> None:
            for piece in restored:  # Today's data then confirms or moves them.
                piece.status, piece.reason = Span.Status.UNCONFIRMED, ""
            claim_spans.replace_spans(claim, old, kept + restored)

        basis = valuing.basis_of(claim)
        basis = replace(basis, counted=shares.union(basis.counted, confirmed))
        count = counted(sum(piece.size for piece in restored), "struck interval")
        return _plan(claim, "restore", f"Restored {count} of {unit} in {describe(*run)}.", basis, store)

    return plan


def lowering(cost: str, allowed: Decimal, unit: str = "") -> Planner:
    """Allow less than was claimed, for one unit or for all. An earlier cut can be eased."""

    def plan(claim: Claim) -> Plan:
        _require_review(claim, "A cost can be lowered only during the review.")
        if cost not in COSTS:
            raise Invalid(f"The cost must be one of {', '.join(COSTS)}.")
        value, basis = totals.checked(COSTS[cost], allowed), valuing.basis_of(claim)
        held = shares.union(basis.counted, basis.unconfirmed)
        if unit and unit not in held:
            raise Invalid(f"{claim} has no interval of {unit} that counts.")
        whose = f"{COSTS[cost]} of {unit}" if unit else COSTS[cost]
        claimed = valuing.claimed_costs(claim, basis, unit)
        if claimed is None:
            raise Refusal(f"{whose} is not known yet, so it cannot be lowered.")
        if value > claimed[cost]:
            raise Invalid(f"{whose} cannot be raised above the {peso(claimed[cost])} claimed.")
        intervals = {unit: held[unit]} if unit else held
        earlier = list(claim.cuts.filter(lifted_at=None, cost=cost, unit=unit).values_list("pk", flat=True))

        def store(claim: Claim, reason: str) -> None:
            now = receipts.received_at()
            cut = claim.cuts.create(
                unit=unit, runs=intervals, cost=cost, allowed=value, reason=reason, made_at=now
            )
            claim.cuts.filter(pk__in=earlier).update(lifted_at=now, replaced_by=cut)

        cuts = [cut for cut in basis.cuts if cut.id not in earlier]
        basis = replace(basis, cuts=[*cuts, costs.Cut(UNSAVED, cost, intervals, value, "")])
        text = f"{whose}: allowed {peso(value)} of the {peso(claimed[cost])} claimed."
        return _plan(claim, "lower", text, basis, store)

    return plan


def lifting_cut(cut_id: int) -> Planner:
    def plan(claim: Claim) -> Plan:
        _require_undecided(claim)
        cut = Cut.objects.filter(claim=claim, pk=cut_id, lifted_at=None).first()
        if cut is None:
            raise Invalid(f"{claim} has no such cut in force.")
        earlier = list(cut.replaced.all())

        def store(claim: Claim, reason: str) -> None:
            Cut.objects.filter(pk=cut_id).update(lifted_at=receipts.received_at())
            cut.replaced.update(lifted_at=None, replaced_by=None)

        basis = valuing.basis_of(claim)
        cuts = [other for other in basis.cuts if other.id != cut_id] + [other.plain() for other in earlier]
        basis = replace(basis, cuts=sorted(cuts, key=lambda other: other.id))
        whose = f"{COSTS[cut.cost]} of {cut.unit}" if cut.unit else COSTS[cut.cost]
        again = " The cut before it holds again." if earlier else ""
        return _plan(claim, "lift", f"{whose}: lifted the cut to {peso(cut.allowed)}.{again}", basis, store)

    return plan


def surplus_left(claim: Claim, unit: str, day: date) -> Decimal:
    """What can still be set off: no peso of a day's surplus is taken twice, from this claim or another."""
    working = valuing.working_of(claim)
    found = next(
        (own for own in (working.days if working else []) if (own.unit, own.day) == (unit, day)), None
    )
    if found is None:
        return Decimal(0)
    others = SetOff.objects.filter(lifted_at=None, unit=unit, day=day, claim__condition=claim.condition)
    taken = others.exclude(claim__state__in=NOT_LIVE).aggregate(total=Sum("amount"))["total"] or 0
    return max(found.surplus - taken, Decimal(0))


def setting_off(unit: str, day: date, amount: Decimal | None = None) -> Planner:
    """With no amount, all of the surplus that the claim can bear."""

    def plan(claim: Claim) -> Plan:
        _require_review(claim, "A surplus can be set off only during the review.")
        left, when = surplus_left(claim, unit, day), long_date(day)
        if not left:
            raise Invalid(f"{unit} has no surplus on {when} that is left to set off.")
        value = left if amount is None else totals.checked("The amount set off", amount)
        if not 0 < value <= left:
            raise Invalid(f"Set off more than nothing, and at most the surplus of {peso(left)}.")
        basis = valuing.basis_of(claim)
        basis = replace(basis, set_offs=[*basis.set_offs, costs.SetOff(UNSAVED, unit, day, value, "")])
        after = figures.amount_with(claim, basis)
        if claim.amount is None or after is None:
            raise Refusal(f"The amount of {claim} is not known yet, so nothing can be set off against it.")
        borne = claim.amount - after
        if not borne:
            raise Invalid(
                f"{unit} is due nothing for {when}, so there is nothing to set the surplus against."
            )

        def store(claim: Claim, reason: str) -> None:
            claim.set_offs.create(
                unit=unit, day=day, amount=borne, reason=reason, made_at=receipts.received_at()
            )

        text = f"Set off {peso(borne)} that {unit} earned above its rate on {when}, in intervals left out."
        return Plan("set_off", text, claim.amount, after, store)

    return plan


def lifting_set_off(set_off_id: int) -> Planner:
    def plan(claim: Claim) -> Plan:
        _require_undecided(claim)
        found = SetOff.objects.filter(claim=claim, pk=set_off_id, lifted_at=None).first()
        if found is None:
            raise Invalid(f"{claim} has no such set-off in force.")

        def store(claim: Claim, reason: str) -> None:
            SetOff.objects.filter(pk=set_off_id).update(lifted_at=receipts.received_at())

        basis = valuing.basis_of(claim)
        basis = replace(basis, set_offs=[other for other in basis.set_offs if other.id != set_off_id])
        text = f"Undid the set-off of {peso(found.amount)} for {found.unit} on {long_date(found.day)}."
        return _plan(claim, "lift", text, basis, store)

    return plan


def strike(user: User, claim_id: int, unit: str, run: Run, reason: str, version: int | None = None) -> Claim:
    """Leave intervals out of the calculation. They stay in the claim, where they can be disputed."""
    return carry_out(user, claim_id, striking(unit, run), reason, version)


def lower(
    user: User,
    claim_id: int,
    name: str,
    value: Decimal,
    reason: str,
    version: int | None = None,
    unit: str = "",
) -> Claim:
    return carry_out(user, claim_id, lowering(name, value, unit), reason, version)
