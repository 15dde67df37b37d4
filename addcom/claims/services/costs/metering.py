"""What the store says that units generated: interval by interval, and over a whole billing period."""

import hashlib
from collections.abc import Iterable
from decimal import Decimal

from django.core.cache import cache

from addcom.claims.rules.shares import Interval, Intervals
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules.intervals import first_slot, last_slot, period_days

KEPT_FOR_SECONDS = 24 * 60 * 60


def by_interval(intervals: Intervals) -> dict[Interval, Decimal]:
    """The GESQ of these intervals, and perhaps of some between them. One that has none is left out."""
    if not intervals:
        return {}
    first = min(own[0][0] for own in intervals.values())
    last = max(own[-1][1] for own in intervals.values())
    with store.reading() as reader:
        reader.view("generation", first, last, intervals)
        rows = reader.sql("SELECT unit, slot, gesq_mwh FROM generation WHERE gesq_mwh IS NOT NULL").fetchall()
    return {(unit, slot): gesq for unit, slot, gesq in rows}


def _positive_sum(table: str, column: str, units: Iterable[str], period: str) -> Decimal:
    """Kept until an import of that table is loaded or withdrawn."""
    codes = sorted(units)
    first_day, last_day = period_days(period)
    first, last = first_slot(first_day), last_slot(last_day)
    imports = Import.objects.filter(table=table, first__lte=last, last__gte=first, withdrawn_at=None)
    loaded = list(imports.order_by("pk").values_list("pk", "sha256"))
    if not (loaded and codes):
        return Decimal(0)

    def read() -> Decimal:
        with store.reading() as reader:
            reader.view(table, first, last, codes)
            [(total,)] = reader.sql(f"SELECT sum({column}) FROM {table} WHERE {column} > 0").fetchall()
        return Decimal(f"{Decimal(total or 0).normalize():f}")

    key = hashlib.sha256(repr((column, codes, period, loaded)).encode()).hexdigest()
    return cache.get_or_set(f"period-sum:{key}", read, KEPT_FOR_SECONDS) or Decimal(0)


def loaded_energy(units: Iterable[str], period: str) -> Decimal:
    """The sum of the positive GESQ that is loaded, in MWh."""
    return _positive_sum("generation", "gesq_mwh", units, period)


def scheduled_energy(units: Iterable[str], period: str) -> Decimal:
    """The units' schedule in the price files, in MWh."""
    return _positive_sum("prices", "sched_mw", units, period) / 12
