"""What the store says of a plant over whole periods. Each answer is cached until its table changes."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from addcom.claims.rules.unit_runs import Intervals
from addcom.market import store
from addcom.market.rules.intervals import first_slot, last_slot, period_days, trading_day


def _query(
    table: str, query: str, units: Iterable[str], first: int, last: int, *parameters: object
) -> list[Any]:
    codes = sorted(units)

    def read() -> list[Any]:
        with store.reading() as reader:
            reader.view(table, first, last, codes)
            return reader.sql(query, parameters).fetchall()

    return store.cached([table], first, last, (query, parameters, codes), read) if codes else []


def _positive_sum(table: str, column: str, units: Iterable[str], period: str) -> Decimal:
    first, last = period_days(period)
    query = f"SELECT coalesce(sum({column}), 0) FROM {table} WHERE {column} > 0"
    rows = _query(table, query, units, first_slot(first), last_slot(last))
    return Decimal(f"{rows[0][0].normalize():f}") if rows else Decimal(0)


def loaded_energy(units: Iterable[str], period: str) -> Decimal:
    """Sum the positive GESQ that is loaded, in MWh."""
    return _positive_sum("generation", "gesq_mwh", units, period)


def scheduled_energy(units: Iterable[str], period: str) -> Fraction:
    """Sum the units' schedule in the price files, in MWh."""
    return Fraction(_positive_sum("prices", "sched_mw", units, period)) / 12


def readings(intervals: Intervals) -> dict[str, dict[int, Decimal]]:
    """Read the GESQ of these intervals, by unit and slot. One that has none is left out."""
    found: dict[str, dict[int, Decimal]] = {unit: {} for unit in intervals}
    slots = sorted(
        {slot for own in intervals.values() for first, last in own for slot in range(first, last + 1)}
    )
    query = """SELECT unit, slot, gesq_mwh FROM generation
        WHERE gesq_mwh IS NOT NULL AND slot IN (SELECT unnest(?))"""
    for unit, slot, gesq in (
        _query("generation", query, intervals, slots[0], slots[-1], slots) if slots else []
    ):
        found[unit][slot] = gesq
    return found


def contracted(units: set[str], first: date, last: date) -> dict[str, dict[date, Decimal]]:
    """Sum each unit's contracts by trading day. A day with no row is left out."""
    found: dict[str, dict[date, Decimal]] = {unit: {} for unit in units}
    query = """SELECT unit, min(slot), sum(abs(bcq_mwh)) FROM contracts WHERE bcq_mwh IS NOT NULL
        GROUP BY unit, (slot - 1) // 288"""
    for unit, slot, total in _query("contracts", query, units, first_slot(first), last_slot(last)):
        found[unit][trading_day(slot)] = total
    return found
