"""What an adjustment or a ruling does to a claim's billing.

An increase is one more award, and waits its turn. A decrease becomes an `Amendment` of earlier awards.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from addcom.billing.models import Amendment, Portion, Recovery
from addcom.billing.rules import decreases, queue
from addcom.billing.rules.decreases import Holdings
from addcom.billing.rules.instalments import take
from addcom.billing.services import positions
from addcom.billing.services.backlog import Schedule
from addcom.claims.models import Award, Claim
from addcom.core import clock
from addcom.core.db import snapshot, writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of
from addcom.core.numbers import from_centavos, peso, to_centavos
from addcom.market.rules.intervals import period_of


@dataclass
class Target:
    """An award that a decrease can fall on. It has no recovery until its billing begins."""

    award: Award
    amount: int
    recovery: Recovery | None = None


def holdings(recovery: Recovery, award_ids: Sequence[int], only: str = "") -> dict[int, Holdings]:
    """Work out what each customer (or `only` one) bears of these awards, after every earlier change."""
    schedule = Schedule(recovery)
    places = {pk: schedule.awards.index(pk) for pk in award_ids}
    shares: dict[int, Counter[str]] = {pk: Counter() for pk in award_ids}
    found = {pk: Holdings() for pk in award_ids}
    lines = recovery.lines.filter(customer=only) if only else recovery.lines.all()
    for customer, own, count in lines.first_instalments().values_list("customer", "shares", "instalments"):
        ahead = list(schedule.ahead(customer, own, count))
        for pk, at in places.items():
            shares[pk][customer] = own[at]
            found[pk].ahead[customer] = {number: parts[at] for number, parts in ahead}
    for customer, parts in lines.filter(statement__corrects__isnull=False).values_list("customer", "parts"):
        for pk, at in places.items():
            shares[pk][customer] += parts[at]
    for earlier in Amendment.objects.filter(award__in=award_ids):
        for by_customer in (earlier.credits, *earlier.lowered_instalments.values()):
            shares[earlier.award_id].subtract(by_customer)
    for pk in award_ids:
        found[pk].shares = dict(+shares[pk])
    return found


def _targets(claim: Claim, awards: Sequence[Award]) -> list[Target]:
    """List the earlier awards, the newest first, so that a decrease meets the increase that it undoes."""
    earlier = Award.objects.filter(claim=claim, amount__gt=0).exclude(pk__in=[a.pk for a in awards if a.pk])
    taken_off = positions.reduced(earlier)
    begun = Portion.objects.filter(award__in=earlier).select_related("recovery")
    recoveries = {portion.pk: portion.recovery for portion in begun}
    return [
        Target(award, to_centavos(award.amount) - taken_off.get(award.pk, 0), recoveries.get(award.pk))
        for award in earlier.defer("regions").order_by("-pk")
    ]


class _Decreases:
    """An adjustment's decreases, worked out customer by customer. It stores nothing."""

    def __init__(self, claim: Claim, awards: Sequence[Award]) -> None:
        self.amendments: list[Amendment] = []
        self._targets = _targets(claim, awards)
        self._holdings: dict[int, Holdings] = {}
        # A unit's decrease falls on that unit's awards, then on those for the whole claim.
        rests = [
            (award, self._take(award, -to_centavos(award.amount), self._of_unit(award.unit)))
            for award in awards
            if award.amount < 0
        ]
        increases = [Target(award, to_centavos(award.amount)) for award in awards if award.amount > 0]
        for award, rest in rests:
            if rest := self._take(award, rest, self._of_unit("") + increases):
                amounts = [target.amount for target in self._targets]  # All units bear the rest, pro rata.
                if rest > sum(amounts):
                    raise Refusal(f"The adjustment would take {claim} below ₱0.00.")
                for target, part in zip(self._targets, take(rest, amounts), strict=True):
                    self._take(award, part, [target])

    def _of_unit(self, unit: str) -> list[Target]:
        return [target for target in self._targets if target.award.unit == unit]

    def _holdings_of(self, target: Target) -> Holdings:
        if target.award.pk not in self._holdings:
            assert target.recovery is not None
            together = [other.award.pk for other in self._targets if other.recovery == target.recovery]
            self._holdings |= holdings(target.recovery, together)
        return self._holdings[target.award.pk]

    def _lower(
        self, adjustment: Award, target: Target, lowered: int, credited: int = 0, **more: object
    ) -> None:
        if lowered or credited:
            target.amount -= lowered + credited
            self.amendments.append(
                Amendment(
                    adjustment=adjustment,
                    award=target.award,
                    lowered=from_centavos(lowered),
                    credited=from_centavos(credited),
                    credit_from=_first_period(adjustment),
                    **more,
                )
            )

    def _take(self, adjustment: Award, decrease: int, targets: list[Target]) -> int:
        """Take as much of a decrease as these awards hold, and return the rest."""
        for target in targets:
            lowered = 0 if target.recovery else min(decrease, target.amount)
            self._lower(adjustment, target, lowered)
            decrease -= lowered
        begun = [target for target in targets if target.recovery and target.amount]
        covered = min(decrease, sum(target.amount for target in begun))
        if covered:
            reliefs = decreases.relieve(covered, [self._holdings_of(target) for target in begun])
            for target, relief in zip(begun, reliefs, strict=True):
                by_customer = {"lowered_instalments": dict(relief.lowered), "credits": relief.credits}
                self._lower(adjustment, target, relief.total_lowered, relief.total_credited, **by_customer)
        return decrease - covered


def _first_period(award: Award) -> str:
    return queue.first_period(period_of(day_of(award.approved_at or clock.now())))


def _sentences(claim: Claim, awards: Sequence[Award], amendments: list[Amendment]) -> Iterator[str]:
    period = _first_period(awards[0])
    if increase := sum(award.amount for award in awards if award.amount > 0):
        yield f"{peso(increase)} more is billed like an approval of this day, from the period {period}."
    if lowered := sum(amendment.lowered for amendment in amendments):
        yield f"{peso(lowered)} comes off what was still to be billed."
    if credited := sum(amendment.credited for amendment in amendments):
        yield (
            f"{peso(credited)} that has been billed is credited to the customers, in their shares, "
            f"in the period {period}."
        )
    standing = positions.of_awards(Award.objects.filter(claim=claim))
    before = sum(position.earned for position in standing.values())
    for amendment in amendments:
        if position := standing.get(amendment.award.pk):
            position.amount -= to_centavos(amendment.lowered + amendment.credited)
    if lost := before - sum(position.earned for position in standing.values()):
        yield f"{peso(from_centavos(lost))} that has been collected comes off the claimant's account."


def preview(claim: Claim, awards: list[Award]) -> list[str]:
    """Return the sentences that `apply` would give for these unsaved awards."""
    with snapshot():
        return list(_sentences(claim, awards, _Decreases(claim, awards).amendments)) if awards else []


def _lower_instalments(amendment: Amendment) -> None:
    portion = Portion.objects.select_related("recovery").get(award=amendment.award)
    lowered = {str(number): sum(own.values()) for number, own in amendment.lowered_instalments.items()}
    portion.ahead = dict(Counter(portion.ahead) - Counter(lowered))
    portion.save(update_fields=["ahead"])
    recovery = portion.recovery
    numbers = [int(number) for ahead in recovery.portions.values_list("ahead", flat=True) for number in ahead]
    recovery.instalments = max(numbers, default=recovery.issued)
    recovery.save(update_fields=["instalments"])


@writing()
def apply(claim: Claim, awards: list[Award]) -> list[str]:
    """Carry out an adjustment whose awards have just been stored, and say what it does."""
    if not awards:
        return []
    amendments = _Decreases(claim, awards).amendments
    sentences = list(_sentences(claim, awards, amendments))
    for amendment in Amendment.objects.bulk_create(amendments):
        if amendment.lowered_instalments:
            _lower_instalments(amendment)
    positions.update_claim_states([claim.pk])
    return sentences
