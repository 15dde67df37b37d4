"""What billing reads of the interval store: consumption and memberships."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from sys import intern
from typing import Any

from addcom.billing.rules.shares import Area, Memberships
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import (
    days_between,
    describe,
    first_slot,
    last_slot,
    period_days,
    shift_period,
    trading_day,
)
from addcom.market.store import engine

COUNTED = "sum(greatest(gesq_mwh, 0))"  # A negative reading counts as 0.
READINGS = "(FROM consumption WHERE gesq_mwh IS NOT NULL)"
RUN = {"area": "INTEGER", "region": "VARCHAR", "first": "INTEGER", "last": "INTEGER"}


@dataclass
class Measure:
    """The consumption in one area."""

    weights: dict[str, int] = field(default_factory=dict)
    gap: str = ""  # Why no amount can be shared by it.
    doubt: str = ""  # Whose readings are missing. Staff can pass over that.


def _slots(first_period: str, last_period: str) -> tuple[int, int]:
    return first_slot(period_days(first_period)[0]), last_slot(period_days(last_period)[1])


def imports_of(period: str) -> list[int]:
    """List the loaded files that have consumption in a period."""
    first, last = _slots(period, period)
    found = Import.objects.current().filter(table="consumption", first__lte=last, last__gte=first)
    return list(found.order_by("pk").values_list("pk", flat=True))


class Consumption:
    def __init__(self, reader: store.Reader) -> None:
        self.reader = reader
        self.measures: dict[Area, Measure] = {}
        self._covered: dict[str, dict[str, list[runs.Run]]] = {}

    def _rows(self, query: str, period: str, since: str = "") -> list[tuple[Any, ...]]:
        self.reader.view("consumption", *_slots(since or period, period))
        return self.reader.sql(query).fetchall()

    def _by_region(self, column: str, period: str, since: str = "") -> dict[str, list[Any]]:
        distinct = f"SELECT DISTINCT region, {column} FROM {READINGS}"
        return dict(self._rows(f"SELECT region, list({column}) FROM ({distinct}) GROUP BY 1", period, since))

    @cached_property
    def memberships(self) -> Memberships:
        self.reader.view("memberships")
        rows = self.reader.sql("SELECT customer, from_date, direct_member FROM memberships").fetchall()
        return Memberships(rows)

    def totals(self, period: str) -> dict[str, Decimal]:
        """Sum each customer's MWh in a billing period."""
        return dict(self._rows(f"SELECT customer, {COUNTED} FROM {READINGS} GROUP BY 1", period))

    def _coverage(self, period: str) -> dict[str, list[runs.Run]]:
        """Find the slots in which somebody has a reading, by region."""
        if period not in self._covered:
            found = self._by_region("slot", period).items()
            self._covered[period] = {
                region: runs.merge((slot, slot) for slot in own) for region, own in found
            }
        return self._covered[period]

    def missing_days(self, period: str) -> str:
        """Say which trading days of a period have no consumption at all. Empty if none."""
        covered = [run for own in self._coverage(period).values() for run in runs.by_day(own)]
        days = days_between(*period_days(period))
        missing = sorted(set(days) - {trading_day(first) for first, _ in covered})
        if not missing:
            return ""
        which = "" if missing == days else f"{listed(map(long_date, missing), at_most=3)} in "
        return (
            f"No consumption is loaded for {which}the period {period}, and the rate impact needs every day."
        )

    def measure(self, period: str, areas: Iterable[Area]) -> dict[Area, Measure]:
        """Sum each customer's consumption in these areas of one period, and note what is missing."""
        areas = set(areas)
        if new := sorted(areas - set(self.measures)):
            self.measures |= zip(new, self._measure(period, new), strict=True)
        return {area: self.measures[area] for area in areas}

    def _measure(self, period: str, areas: list[Area]) -> Iterator[Measure]:
        expected = self._by_region("customer", period, since=shift_period(period, -1))
        wanted = [dict(zip(RUN, (at, *run), strict=True)) for at, area in enumerate(areas) for run in area]
        given = engine.define(self.reader.connection, "wanted_runs", wanted, [RUN])
        # The sums come as text with nine decimals, because DuckDB hands 128-bit numbers to Python slowly.
        query = f"""
            WITH wanted AS (
                SELECT area, region, unnest(range(first, last + 1))::INTEGER AS slot
                FROM (SELECT unnest({given}, max_depth := 2))
            ), sums AS (
                SELECT area, region, customer, count(*) AS readings, {COUNTED}::VARCHAR AS mwh
                FROM {READINGS} JOIN wanted USING (region, slot) GROUP BY ALL
            )
            SELECT area, region, list(customer), list(readings), list(mwh) FROM sums GROUP BY ALL"""
        found = {(at, region): columns for at, region, *columns in self._rows(query, period)}
        for at, area in enumerate(areas):
            measure, by_region = Measure(), defaultdict(list)
            for region, first, last in area:
                by_region[region].append((first, last))
            for region, own in by_region.items():
                lacking, size = set(expected.get(region, ())), runs.size(own)
                for customer, readings, mwh in zip(*found.pop((at, region), ()), strict=True):
                    if readings == size:
                        lacking.discard(customer)
                    if billionths := int(mwh.replace(".", "")):
                        measure.weights[intern(customer)] = measure.weights.get(customer, 0) + billionths
                if gaps := runs.subtract(own, self._coverage(period).get(region, [])):
                    more = f", nor for {counted(runs.size(gaps[1:]), 'more interval')}" if gaps[1:] else ""
                    measure.gap = f"No consumption is loaded for {region} on {describe(*gaps[0])}{more}."
                elif lacking:
                    measure.doubt = (
                        f"Readings of {listed(sorted(lacking), at_most=5)} in {region} are missing "
                        f"for some of its intervals in {period}."
                    )
            if not (measure.weights or measure.gap):
                measure.gap = "No customer consumed anything in the intervals of one of its claims."
            yield measure


@contextmanager
def reading() -> Iterator[Consumption]:
    with store.reading() as reader:
        yield Consumption(reader)
