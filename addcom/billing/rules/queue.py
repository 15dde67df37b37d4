"""Which recovery of a participant and category starts when (BSM 10.4.3, 10.4.4)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from addcom.billing.rules.shares import Area
from addcom.market.rules.intervals import shift_period

CATEGORIES = {  # BSM 10.1.1
    "a": "Market suspension or intervention",
    "b": "Must-run or constrained on",
    "c": "Price substitution",
    "d": "Price mitigation",
}
HELD = "Today's data would lower {}, so billing waits until staff adjust it or record why not."
Queue = tuple[str, str]  # A claimant and a category.


class Key(NamedTuple):
    """What the claims of one recovery have in common."""

    claimant: str
    category: str
    claim_period: str

    @property
    def queue(self) -> Queue:
        return self.claimant, self.category


@dataclass(frozen=True)
class Pending:
    """An award that no recovery holds yet."""

    id: int
    key: Key
    centavos: int
    approved_in: str
    rules_day: date
    claim_id: int
    area: Area = field(compare=False)
    held: str = ""  # The claim's reference, while it is held from billing.


@dataclass(frozen=True)
class Turn:
    """A recovery that has not begun, and why it cannot in this period. With no reason, it is its turn."""

    key: Key
    awards: tuple[Pending, ...]
    why_not: str = ""
    lacks_data: bool = False  # The queue would let it start.
    can_pass: bool = False  # Staff can pass over what it lacks.

    @property
    def centavos(self) -> int:
        return sum(award.centavos for award in self.awards)

    @property
    def rules_day(self) -> date:
        return min(award.rules_day for award in self.awards)


def first_period(approved_in: str) -> str:
    """BSM 10.4.3: billing starts in the period after the approval."""
    return shift_period(approved_in, 1)


def turns(pending: Iterable[Pending], period: str) -> list[Turn]:
    """Start one recovery of each queue in a period, the earliest billing period first (BSM 10.4.4).

    The instalments of earlier ones go on beside it. A claim that is held stands aside (house).
    """
    groups: dict[tuple[Key, str, str], list[Pending]] = defaultdict(list)
    for award in sorted(pending, key=lambda award: award.id):
        groups[award.key, max(period, first_period(award.approved_in)), award.held].append(award)
    heads: dict[Queue, Key] = {}
    found = []
    for (key, earliest, held), awards in sorted(groups.items()):
        why = ""
        if held:
            why = HELD.format(held)
        elif earliest > period:
            why = f"It was approved in {awards[0].approved_in}, so it cannot start before {earliest}."
        elif (head := heads.setdefault(key.queue, key)) != key:
            why = f"This claimant's claims of this category for {head.claim_period} start first."
        found.append(Turn(key, tuple(awards), why))
    return found


def project(pending: Iterable[Pending], period: str) -> Iterator[tuple[Turn, str]]:
    """Give each recovery its first period, from `period` on, as if none were held or lacked data."""
    left = {replace(award, held="") for award in pending}
    while left:
        for turn in turns(left, period):
            if not turn.why_not:
                yield turn, period
                left -= set(turn.awards)
        period = shift_period(period, 1)
