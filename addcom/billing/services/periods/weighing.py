"""Each customer's consumption over many sets of intervals, from sums that are kept on disk."""

import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import pairwise
from math import ceil
from operator import attrgetter
from pathlib import Path

from addcom.billing.rules import tiles
from addcom.market import store
from addcom.market.store import engine, scratch

COUNTED = "sum(greatest(gesq_mwh, 0))"  # A negative reading counts as 0.
# Memory holds a sum for each customer and piece of one pass. Each pass reads only its own stretch of time.
MOST_PASSES, FEWEST_PIECES = 6, 200
Weights = dict[str, int]  # Each customer's consumption, if any, in billionths of a MWh.


class Weigher:
    """Reads a period's consumption once, and then sums it over any of the areas that it was made for."""

    def __init__(self, reader: store.Reader, areas: Iterable[tiles.Area]) -> None:
        self.reader, self.tiling = reader, tiles.Tiling(areas)
        stack = ExitStack()
        self._folder = stack.enter_context(scratch.folder())
        weakref.finalize(self, stack.close)
        self._files: list[Path] = []
        pieces = sorted(self.tiling.pieces, key=attrgetter("first"))
        at_a_time = max(FEWEST_PIECES, ceil(len(pieces) / MOST_PASSES))
        for start in range(0, len(pieces), at_a_time):
            self._sum_pieces(pieces[start : start + at_a_time])
        for smaller, size in pairwise(tiles.SIZES if pieces else ()):
            self._keep(
                f"""SELECT {size} AS size, place // {size // smaller} AS place, customer, sum(mwh) AS mwh
                    FROM {self._tiles()} WHERE size = {smaller} GROUP BY 2, 3"""
            )

    def _tiles(self) -> str:
        return engine.parquet(self.reader.connection, "tile_files", self._files)

    def _keep(self, query: str) -> None:
        path = self._folder / f"tiles-{len(self._files)}"
        self.reader.sql(f"COPY ({query}) TO $path (FORMAT parquet)", {"path": str(path)})
        self._files.append(path)

    def _sum_pieces(self, pieces: list[tiles.Piece]) -> None:
        shape = [{"number": "INTEGER", "region": "VARCHAR", "first": "INTEGER", "last": "INTEGER"}]
        listed = engine.define(self.reader.connection, "pieces", [piece._asdict() for piece in pieces], shape)
        self._keep(
            f"""WITH wanted AS (
                    SELECT number, region, unnest(range(first, last + 1))::INTEGER AS slot
                    FROM (SELECT unnest({listed}, max_depth := 2))
                )
                SELECT 1 AS size, number AS place, customer, {COUNTED} AS mwh
                FROM consumption JOIN wanted USING (region, slot)
                WHERE slot BETWEEN {pieces[0].first} AND {max(piece.last for piece in pieces)}
                GROUP BY 2, 3 HAVING mwh > 0"""
        )

    def weigh(self, areas: Iterable[tiles.Area]) -> dict[tiles.Area, Weights]:
        """The customers are in the order of their codes."""
        distinct = list(set(areas))
        weights: dict[tiles.Area, Weights] = {area: {} for area in distinct}
        rows = [(at, *tile) for at, area in enumerate(distinct) for tile in self.tiling.tiles(area)]
        if not rows:
            return weights
        wanted = engine.define(self.reader.connection, "wanted_tiles", rows, [["INTEGER"]])
        # As text, because DuckDB hands 128-bit numbers to Python slowly. Each has nine decimals.
        found = self.reader.sql(
            f"""SELECT area, list(customer ORDER BY customer), string_agg(mwh::VARCHAR, ' ' ORDER BY customer)
                FROM (
                    SELECT wanted[1] AS area, customer, sum(mwh) AS mwh
                    FROM {self._tiles()} JOIN (SELECT unnest({wanted}) AS wanted)
                    ON size = wanted[2] AND place = wanted[3] GROUP BY ALL
                ) GROUP BY area"""
        )
        for at, customers, numbers in found.fetchall():
            billionths = map(int, numbers.replace(".", "").split())
            weights[distinct[at]] = dict(zip(customers, billionths, strict=True))
        return weights
