"""Covering many sets of intervals with a few shared tiles, so that each reading is summed only once.

The intervals are cut into pieces wherever one of the sets starts or ends. A tile is one piece, or an
aligned block of 8, 64 or 512 of them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from addcom.market.rules import runs

SIZES = (1, 8, 64, 512)
Area = tuple[tuple[str, int, int], ...]  # Runs of slots, each after its region, in order.


class Piece(NamedTuple):
    number: int
    region: str
    first: int
    last: int


def area(*sets: Mapping[str, Iterable[Iterable[int]]]) -> Area:
    """The union of these runs by region, in a form that is equal for equal intervals."""
    by_region: dict[str, list[tuple[int, ...]]] = defaultdict(list)
    for regions in sets:
        for region, own in regions.items():
            by_region[region].extend(map(tuple, own))
    return tuple((region, *run) for region in sorted(by_region) for run in runs.merge(by_region[region]))


class Tiling:
    def __init__(self, areas: Iterable[Area]) -> None:
        changes: dict[tuple[str, int], int] = defaultdict(int)  # In how many areas hold the slot.
        for one in areas:
            for region, first, last in one:
                changes[region, first] += 1
                changes[region, last + 1] -= 1
        edges = sorted(changes)
        self._numbers = {edge: number for number, edge in enumerate(edges)}
        self.pieces: list[Piece] = []
        holders = 0
        for (region, first), (_, after) in pairwise(edges):
            holders += changes[region, first]
            if holders:
                self.pieces.append(Piece(self._numbers[region, first], region, first, after - 1))

    def tiles(self, one: Area) -> Iterator[tuple[int, int]]:
        """The size of each tile of an area, and its place among the tiles of that size."""
        for region, first, last in one:
            at, end = self._numbers[region, first], self._numbers[region, last + 1]
            while at < end:
                size = max(size for size in SIZES if at % size == 0 and at + size <= end)
                yield size, at // size
                at += size
