"""When many claims wait to be calculated, as after a revised price file, one job takes a batch of them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import TypeVar

from django.db.models import F

from addcom.claims.models import Claim
from addcom.claims.models.claim import UNDECIDED
from addcom.core.db import lock

Item = TypeVar("Item")
MOST_INTERVALS = 600_000  # With revised prices on top of the first, a million can exhaust DuckDB's memory.
MOST_CLAIMS = 200
FEWEST_CLAIMS = 8


@contextmanager
def taking_along(claim: Claim) -> Iterator[list[int]]:
    """The ids of a batch of claims of this one's period that no other worker has. Empty if few wait.

    Workers take jobs oldest first, so a batch is filled newest first: the next job is then still free.
    """
    waiting = Claim.objects.filter(
        state__in=UNDECIDED, period=claim.period, inputs_version__gt=F("calculated_version")
    )
    others = list(waiting.exclude(pk=claim.pk).order_by("-pk").values_list("pk", "intervals"))
    candidates = [(claim.pk, claim.intervals), *others] if len(others) + 1 >= FEWEST_CLAIMS else []
    taken: list[int] = []
    room = MOST_INTERVALS
    with ExitStack() as locks:
        for claim_id, intervals in candidates:
            if intervals > room or len(taken) == MOST_CLAIMS:
                break
            if locks.enter_context(lock(f"batch of claim {claim_id}", wait=False)):
                taken.append(claim_id)
                room -= intervals
        yield taken


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items, each given only once the next has been begun."""
    held = list(islice(items, 1))
    for item in items:
        yield held.pop()
        held.append(item)
    yield from held
