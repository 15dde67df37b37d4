"""What billing reads of the interval store: consumption and memberships."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from addcom.billing.rules.members import Memberships
from addcom.billing.rules.queue import Pending
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe, first_slot, last_slot, period_days
from addcom.market.store import engine

COUNTED = "sum(greatest(gesq_mwh, 0))"  # A negative reading counts as 0.


class Inputs:
    def __init__(self, reader: store.Reader) -> None:
        self.reader = reader
        self._peaks: dict[str, dict[tuple[str, int], bool]] = {}

    def _view(self, period: str, customers: list[str] | None = None) -> None:
        first, last = period_days(period)
        self.reader.view("consumption", first_slot(first), last_slot(last), customers)

    @cached_property
    def memberships(self) -> Memberships:
        self.reader.view("memberships")
        rows = self.reader.sql("SELECT customer, from_date, direct_member FROM memberships").fetchall()
        return Memberships(rows)

    def has_consumption(self, period: str, customers: list[str] | None = None) -> bool:
        self._view(period, customers)
        return bool(self.reader.sql("FROM consumption WHERE gesq_mwh IS NOT NULL LIMIT 1").fetchall())

    def totals(self, period: str) -> dict[str, Decimal]:
        """Each customer's MWh in a billing period."""
        self._view(period)
        return dict(self.reader.sql(f"SELECT customer, {COUNTED} FROM consumption GROUP BY 1").fetchall())

    def _consumed(self, period: str) -> dict[tuple[str, int], bool]:
        """For each region and interval that has a reading, whether anyone consumed anything."""
        if period not in self._peaks:
            self._view(period)
            query = "SELECT region, slot, max(gesq_mwh) > 0 FROM consumption WHERE gesq_mwh IS NOT NULL"
            rows = self.reader.sql(f"{query} GROUP BY 1, 2").fetchall()
            self._peaks[period] = {(region, slot): positive for region, slot, positive in rows}
        return self._peaks[period]

    def why_unshared(self, award: Pending) -> str:
        """Why an award cannot be split among customers yet. Empty if it can."""
        consumed = self._consumed(award.key.claim_period)
        pairs = [
            (region, slot)
            for region, own in sorted(award.regions.items())
            for first, last in own
            for slot in range(first, last + 1)
        ]
        if missing := [pair for pair in pairs if pair not in consumed]:
            region = missing[0][0]
            gap = runs.merge((slot, slot) for where, slot in missing if where == region)[0]
            others = len(missing) - runs.size([gap])
            more = f", nor for {others:,} more of its intervals" if others else ""
            return f"No consumption is loaded for {region} on {describe(*gap)}{more}."
        if not any(consumed[pair] for pair in pairs):
            return "No customer consumed anything in the intervals of one of its claims, so none has a share."
        return ""

    def weights(self, awards: Sequence[Pending]) -> Iterator[tuple[Pending, dict[str, int]]]:
        """Each customer's consumption in each award's regions and intervals, in billionths of a MWh."""
        for period in sorted({award.key.claim_period for award in awards}):
            own = {award.id: award for award in awards if award.key.claim_period == period}
            self._view(period)
            shape = [{"region": "VARCHAR", "first": "INTEGER", "last": "INTEGER", "awards": ["BIGINT"]}]
            pieces = engine.define(self.reader.connection, "pieces", list(_pieces(own.values())), shape)
            self.reader.sql(
                f"""CREATE OR REPLACE TEMP TABLE weights AS
                    WITH piece AS (SELECT unnest({pieces}, max_depth := 2)),
                    wanted AS (
                        SELECT region, first, unnest(range(first, last + 1))::INTEGER AS slot FROM piece
                    ),
                    summed AS (
                        SELECT region, first, customer, {COUNTED} AS mwh
                        FROM consumption JOIN wanted USING (region, slot) GROUP BY ALL
                    ),
                    holder AS (SELECT region, first, unnest(awards) AS award FROM piece)
                    SELECT award, customer, (sum(mwh) * 1000000000)::HUGEINT AS weight
                    FROM summed JOIN holder USING (region, first) GROUP BY ALL"""
            )
            query = "SELECT award, list(customer), list(weight) FROM weights WHERE weight > 0 GROUP BY 1"
            found = self.reader.sql(query)
            while row := found.fetchone():
                yield own[row[0]], dict(zip(row[1], row[2], strict=True))


def _pieces(awards: Iterable[Pending]) -> Iterator[dict[str, object]]:
    """Cut the awards' intervals wherever one starts or ends, so that each reading is summed only once."""
    edges: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for award in awards:
        for region, own in award.regions.items():
            for first, last in runs.merge(own):
                edges[region][first].add(award.id)
                edges[region][last + 1].add(award.id)
    for region, changes in edges.items():
        inside: set[int] = set()
        for first, after in pairwise(sorted(changes)):
            inside ^= changes[first]
            if inside:
                yield {"region": region, "first": first, "last": after - 1, "awards": sorted(inside)}


def caution(period: str) -> str:
    """Consumption that covers only part of a period raises every rate impact."""
    first, last = period_days(period)
    loaded, days = len(store.days("consumption", first, last)), (last - first).days + 1
    return f"Consumption is loaded for only {loaded} of the {days} days of {period}." * (0 < loaded < days)


@contextmanager
def reading() -> Iterator[Inputs]:
    with store.reading() as reader:
        yield Inputs(reader)
