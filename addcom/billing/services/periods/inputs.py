"""What billing reads of the interval store: consumption and memberships."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from addcom.billing.rules import tiles
from addcom.billing.rules.members import Memberships
from addcom.billing.rules.queue import Pending
from addcom.billing.services.periods.weighing import COUNTED, Weigher, Weights
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe, first_slot, last_slot, period_days


class Coverage(NamedTuple):
    """Runs of slots, by region."""

    read: dict[str, list[runs.Run]]  # Somebody has a reading.
    consumed: dict[str, list[runs.Run]]  # Somebody's reading is above 0.


class Inputs:
    def __init__(self, reader: store.Reader) -> None:
        self.reader = reader
        self._coverages: dict[str, Coverage] = {}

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

    def _coverage(self, period: str) -> Coverage:
        if period not in self._coverages:
            self._view(period)
            query = "SELECT region, slot, max(gesq_mwh) > 0 FROM consumption WHERE gesq_mwh IS NOT NULL"
            read, consumed = defaultdict(list), defaultdict(list)
            for region, slot, is_positive in self.reader.sql(f"{query} GROUP BY 1, 2").fetchall():
                read[region].append((slot, slot))
                if is_positive:
                    consumed[region].append((slot, slot))
            self._coverages[period] = Coverage(
                {region: runs.merge(slots) for region, slots in read.items()},
                {region: runs.merge(slots) for region, slots in consumed.items()},
            )
        return self._coverages[period]

    def why_unshared(self, award: Pending) -> str:
        """Why an award cannot be split among customers yet. Empty if it can."""
        read, consumed = self._coverage(award.key.claim_period)
        regions = sorted(award.regions.items())
        gaps = [(region, gap) for region, own in regions for gap in runs.subtract(own, read.get(region, []))]
        if gaps:
            region, gap = gaps[0]
            others = runs.size(other for _, other in gaps[1:])
            more = f", nor for {others:,} more of its intervals" if others else ""
            return f"No consumption is loaded for {region} on {describe(*gap)}{more}."
        if not any(runs.intersect(own, consumed.get(region, [])) for region, own in regions):
            return "No customer consumed anything in the intervals of one of its claims, so none has a share."
        return ""

    def weigher(self, period: str, areas: Collection[tiles.Area]) -> Weigher:
        self._view(period)
        return Weigher(self.reader, areas)

    def weights(self, awards: Sequence[Pending]) -> Iterator[tuple[Pending, Weights]]:
        """Each customer's consumption in each award's regions and intervals."""
        for period in sorted({award.key.claim_period for award in awards}):
            own = {award: tiles.area(award.regions) for award in awards if award.key.claim_period == period}
            weigher = self.weigher(period, own.values())
            for award, area in own.items():
                yield award, weigher.weigh([area])[area]


def caution(period: str) -> str:
    """Consumption that covers only part of a period raises every rate impact."""
    first, last = period_days(period)
    loaded, days = len(store.days("consumption", first, last)), (last - first).days + 1
    if 0 < loaded < days:
        return f"Consumption is loaded for only {loaded} of the {days} days of {period}."
    return ""


@contextmanager
def reading() -> Iterator[Inputs]:
    with store.reading() as reader:
        yield Inputs(reader)
