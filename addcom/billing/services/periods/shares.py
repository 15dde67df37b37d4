"""Splitting each award by the customers' consumption in its regions and intervals (BSM 10.4.1; house)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from addcom.billing.rules import tiles
from addcom.billing.rules.instalments import take
from addcom.billing.rules.queue import Turn
from addcom.billing.services.periods.inputs import Inputs, Weights

AWARDS_A_QUERY = 20  # Their customers' weights are all that is in memory at one time.


class Shared(NamedTuple):
    turn: Turn
    shares: list[tuple[str, list[int]]]  # Each customer that has a share, with its centavos of each award.
    weights: Weights  # In the intervals of all the awards together.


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
    by_customer = zip(together, zip(*by_award, strict=True), strict=True)
    return Shared(turn, [(customer, list(own)) for customer, own in by_customer if any(own)], together)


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
