"""Splitting each award by the customers' consumption in its regions and intervals (BSM 10.4.1; house)."""

from collections.abc import Iterable, Iterator
from itertools import compress
from typing import NamedTuple

from addcom.billing.rules import tiles
from addcom.billing.rules.instalments import take
from addcom.billing.rules.queue import Turn
from addcom.billing.services.periods.inputs import Inputs
from addcom.billing.services.periods.weighing import Weights

AWARDS_A_QUERY = 20  # Their customers' weights are all that is in memory at one time.


class Shared(NamedTuple):
    turn: Turn
    customers: list[str]  # Those that have a share, in order.
    by_award: list[list[int]]  # For each award, each customer's centavos.
    weights: list[int]  # What each consumed in the intervals of all the awards together.


def _batches(turns: Iterable[Turn]) -> Iterator[list[Turn]]:
    batch: list[Turn] = []
    for turn in turns:
        batch.append(turn)
        if sum(len(one.awards) for one in batch) >= AWARDS_A_QUERY:
            yield batch
            batch = []
    if batch:
        yield batch


def _split(turn: Turn, of_awards: list[Weights], together: Weights) -> Shared:
    by_award = [
        take(award.centavos, [weights.get(customer, 0) for customer in together])
        for award, weights in zip(turn.awards, of_awards, strict=True)
    ]
    has_share = list(map(any, zip(*by_award, strict=True)))
    return Shared(
        turn,
        list(compress(together, has_share)),
        [list(compress(column, has_share)) for column in by_award],
        list(compress(together.values(), has_share)),
    )


def share_out(turns: list[Turn], inputs: Inputs) -> Iterator[Shared]:
    for period in sorted({turn.key.claim_period for turn in turns}):
        own = [turn for turn in turns if turn.key.claim_period == period]
        of_award = {award.id: tiles.area(award.regions) for turn in own for award in turn.awards}
        of_turn = {turn.key: tiles.area(*(award.regions for award in turn.awards)) for turn in own}
        weigher = inputs.weigher(period, {*of_award.values(), *of_turn.values()})
        for batch in _batches(own):
            areas = [of_award[award.id] for turn in batch for award in turn.awards]
            weights = weigher.weigh(areas + [of_turn[turn.key] for turn in batch])
            for turn in batch:
                of_awards = [weights[of_award[award.id]] for award in turn.awards]
                yield _split(turn, of_awards, weights[of_turn[turn.key]])
