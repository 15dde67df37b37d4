"""What an adjustment does to a claim's billing.

An increase is one more award, and waits its turn. A decrease becomes a `Reduction` of earlier awards.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from django.db.models import Max

from addcom.billing.models import Line, Portion, Recovery, Reduction, Statement
from addcom.billing.rules import decreases, queue
from addcom.billing.rules.decreases import Holdings, Position, Relief
from addcom.billing.services.books import positions
from addcom.billing.services.periods.backlog import last_issued
from addcom.billing.services.periods.schedules import Schedule
from addcom.claims.models import Award, Claim
from addcom.core import bulk, clock
from addcom.core.db import snapshot, writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.market.rules.intervals import period_of

WORKING = "billing_working"  # Where a preview leaves its working, on the first award that it was given.


@dataclass
class Target:
    """An award that a decrease can fall on. It has no recovery until its billing begins."""

    award: Award
    amount: int
    recovery: Recovery | None = None


@dataclass
class Cut:
    """A reduction to be."""

    adjustment: Award
    award: Award
    lowered: int
    credited: int = 0
    relief: Relief = field(default_factory=Relief)


def holdings(recovery: Recovery, award_ids: Sequence[int], only: str = "") -> dict[int, Holdings]:
    """What each customer (or `only` one) bears of these awards, after corrections and earlier decreases."""
    schedule = Schedule(recovery, last_issued())
    places = {pk: schedule.awards.index(pk) for pk in award_ids}
    shares: dict[int, Counter[str]] = {pk: Counter() for pk in award_ids}
    found = {pk: Holdings() for pk in award_ids}
    lines = Line.objects.filter(recovery=recovery)
    if only:
        lines = lines.filter(customer=only)
    first_lines = lines.as_issued().filter(instalment=1, amount__gt=0)
    for customer, own, count in first_lines.values_list("customer", "shares", "instalments"):
        is_running = count > 1 and recovery.last_period > schedule.after
        ahead = list(schedule.ahead(customer, own, count)) if is_running else []
        for pk, at in places.items():
            if own[at]:
                shares[pk][customer] = own[at]
                found[pk].ahead[customer] = {period: parts[at] for _, period, parts in ahead}
    corrections = lines.filter(statement__corrects__isnull=False)
    for customer, parts in corrections.values_list("customer", "parts"):
        for pk, at in places.items():
            shares[pk][customer] += parts[at]
    for earlier in Reduction.objects.filter(award__in=award_ids):
        for by_customer in (earlier.credits, *earlier.lowered_instalments.values()):
            shares[earlier.award_id].subtract(by_customer)
    for pk in award_ids:
        found[pk].shares = dict(+shares[pk])
    return found


def _targets(claim: Claim, awards: Sequence[Award]) -> list[Target]:
    """The newest first: a decrease that undoes an increase should meet that increase."""
    earlier = Award.objects.filter(claim=claim, amount__gt=0).exclude(pk__in=[a.pk for a in awards if a.pk])
    taken_off = positions.reduced(earlier)
    begun = Portion.objects.filter(award__in=earlier).select_related("recovery").defer("schedule")
    recoveries = {portion.pk: portion.recovery for portion in begun}
    return [
        Target(award, to_centavos(award.amount) - taken_off.get(award.pk, 0), recoveries.get(award.pk))
        for award in earlier.defer("regions").order_by("-pk")
    ]


class _Working:
    """An adjustment's decreases, worked out customer by customer. It stores nothing."""

    def __init__(self, claim: Claim, awards: Sequence[Award]) -> None:
        self.basis = _basis(claim, awards)
        self.cuts: list[Cut] = []
        self._targets = _targets(claim, awards)
        self._holdings: dict[int, Holdings] = {}
        # A unit's decrease falls on that unit's awards. What they cannot cover falls on the others.
        rests = [
            (award, self._take(award, -to_centavos(award.amount), self._of_unit(award.unit)))
            for award in awards
            if award.amount < 0
        ]
        increases = [Target(award, to_centavos(award.amount)) for award in awards if award.amount > 0]
        for award, rest in rests:
            rest = self._take(award, rest, self._of_unit(""))
            if self._take(award, rest, increases + self._targets):
                raise Refusal(f"The adjustment would take {claim} below ₱0.00.")

    def _of_unit(self, unit: str) -> list[Target]:
        return [target for target in self._targets if target.award.unit == unit]

    def _holdings_of(self, target: Target) -> Holdings:
        if target.award.pk not in self._holdings:
            assert target.recovery is not None
            together = [other.award.pk for other in self._targets if other.recovery == target.recovery]
            self._holdings |= holdings(target.recovery, together)
        return self._holdings[target.award.pk]

    def _take(self, adjustment: Award, decrease: int, targets: list[Target]) -> int:
        """Take as much of a decrease as these awards hold, and return the rest."""
        for target in targets:
            lowered = 0 if target.recovery else min(decrease, target.amount)
            if lowered:
                self.cuts.append(Cut(adjustment, target.award, lowered))
                target.amount -= lowered
                decrease -= lowered
        begun = [target for target in targets if target.recovery and target.amount]
        covered = min(decrease, sum(target.amount for target in begun))
        if covered:
            reliefs = decreases.relieve(covered, [self._holdings_of(target) for target in begun])
            for target, relief in zip(begun, reliefs, strict=True):
                cut = Cut(adjustment, target.award, relief.total_lowered, relief.total_credited, relief)
                if cut.lowered or cut.credited:
                    self.cuts.append(cut)
                    target.amount -= cut.lowered + cut.credited
        return decrease - covered


def _basis(claim: Claim, awards: Sequence[Award]) -> object:
    """Changes when anything does that a working rests on. Payments are not among those things."""
    own = [award.pk for award in awards if award.pk]
    return (
        [(id(award), award.unit, award.amount) for award in awards],
        last_issued(),
        Statement.objects.aggregate(Max("pk")),
        Award.objects.filter(claim=claim).exclude(pk__in=own).aggregate(Max("pk")),
    )


def _first_period(award: Award) -> str:
    return queue.first_period(period_of(day_of(award.approved_at or clock.now())))


def _reductions(claim: Claim, cuts: list[Cut]) -> list[Reduction]:
    standing = positions.of_awards(Award.objects.filter(claim=claim))
    found = []
    for cut in cuts:
        position = standing.get(cut.award.pk) or Position(to_centavos(cut.award.amount))
        owed_before = position.owed_back
        position.amount -= cut.lowered + cut.credited
        found.append(
            Reduction(
                adjustment=cut.adjustment,
                award=cut.award,
                lowered=from_centavos(cut.lowered),
                credited=from_centavos(cut.credited),
                owed_back=from_centavos(position.owed_back - owed_before),
                lowered_instalments=cut.relief.lowered,
                credits=cut.relief.credits,
                credit_from=_first_period(cut.adjustment),
            )
        )
    return found


def _sentences(awards: Sequence[Award], reductions: list[Reduction]) -> Iterator[str]:
    period = _first_period(awards[0])
    if increase := sum(award.amount for award in awards if award.amount > 0):
        yield f"{peso(increase)} more is billed like an approval of this day, from the period {period}."
    if lowered := sum(reduction.lowered for reduction in reductions):
        yield f"{peso(lowered)} comes off what was still to be billed."
    if credited := sum(reduction.credited for reduction in reductions):
        yield (
            f"{peso(credited)} that has been billed is credited to the customers, in their shares, "
            f"in the period {period}."
        )
    if owed_back := sum(reduction.owed_back for reduction in reductions):
        yield (
            f"The claimant has received {peso(owed_back)} too much. That is owed back, "
            "and is set off against its next remittances."
        )


def preview(claim: Claim, awards: list[Award]) -> list[str]:
    """The sentences that `apply` would give for these unsaved awards."""
    if not awards:
        return []
    with snapshot():
        working = _Working(claim, awards)
        setattr(awards[0], WORKING, working)
        return list(_sentences(awards, _reductions(claim, working.cuts)))


def _lower_schedules(reductions: list[Reduction]) -> None:
    """A recovery with nothing left to bill ends early, which frees its queue."""
    lowered: dict[int, Counter[str]] = defaultdict(Counter)
    for reduction in reductions:
        for period, by_customer in reduction.lowered_instalments.items():
            lowered[reduction.award_id][period] += sum(by_customer.values())
    portions = list(Portion.objects.filter(award__in=lowered))
    for portion in portions:
        portion.schedule = dict(Counter(portion.schedule) - lowered[portion.pk])
    bulk.save_fields(portions, ["schedule"])
    for pk in {portion.recovery_id for portion in portions}:
        schedules = Portion.objects.filter(recovery=pk).values_list("schedule", flat=True)
        last = max(period for schedule in schedules for period in schedule)
        Recovery.objects.filter(pk=pk).update(last_period=last)


@writing()
def apply(claim: Claim, awards: list[Award]) -> list[str]:
    """Carry out an adjustment whose awards have just been stored, and say what it does.

    A preview of the same objects has done the slow part already, unless something was billed since.
    """
    if not awards:
        return []
    working = vars(awards[0]).pop(WORKING, None)
    if working is None or working.basis != _basis(claim, awards):
        working = _Working(claim, awards)
    reductions = Reduction.objects.bulk_create(_reductions(claim, working.cuts))
    _lower_schedules(reductions)
    positions.update_claim_states([claim.pk])
    return list(_sentences(awards, reductions))
