"""Which recovery of a participant and category is billed when (BSM 10.4.3, 10.4.4)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from addcom.market.rules.intervals import shift_period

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
    regions: Mapping[str, list[list[int]]] = field(compare=False)


@dataclass(frozen=True)
class Turn:
    """A recovery that has not begun, and why it cannot in this period. With no reason, it is its turn."""

    key: Key
    awards: tuple[Pending, ...]
    why_not: str = ""
    lacks_data: bool = False  # The queue would let it start.

    @property
    def centavos(self) -> int:
        return sum(award.centavos for award in self.awards)

    @property
    def rules_day(self) -> date:
        return min(award.rules_day for award in self.awards)


def first_period(approved_in: str) -> str:
    """BSM 10.4.3: billing starts in the period after the approval."""
    return shift_period(approved_in, 1)


def turns(pending: Iterable[Pending], busy_until: Mapping[Queue, str], period: str) -> list[Turn]:
    """One recovery of a queue at a time, the earliest billing period first (BSM 10.4.4).

    `busy_until` is the period of each queue's last instalment: the next starts after it (house).
    """
    groups: dict[tuple[Key, str], list[Pending]] = defaultdict(list)
    for award in sorted(pending, key=lambda award: award.id):
        groups[award.key, max(period, first_period(award.approved_in))].append(award)
    heads: dict[Queue, Key] = {}
    found = []
    for (key, earliest), awards in sorted(groups.items()):
        why = ""
        if earliest > period:
            why = f"It was approved in {awards[0].approved_in}, so it cannot start before {earliest}."
        elif (last := busy_until.get(key.queue, "")) >= period:
            why = f"Other claims of this claimant and category are being billed until {last}."
        elif (head := heads.setdefault(key.queue, key)) != key:
            why = (
                f"The billing of this claimant's claims of this category for {head.claim_period} comes first."
            )
        found.append(Turn(key, tuple(awards), why))
    return found


def project(
    pending: Iterable[Pending], busy_until: Mapping[Queue, str], period: str, length: Callable[[Turn], int]
) -> Iterator[tuple[Turn, str]]:
    """Each recovery with its first period, from `period` on, if each takes `length` periods."""
    left, busy = set(pending), dict(busy_until)
    while left:
        for turn in turns(left, busy, period):
            if not turn.why_not:
                yield turn, period
                busy[turn.key.queue] = shift_period(period, length(turn) - 1)
                left -= set(turn.awards)
        period = shift_period(period, 1)
