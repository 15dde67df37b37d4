"""Gathering each interval's inputs from the store, with the import that each came from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from addcom.claims.rules.quantity import Inputs
from addcom.claims.services.entitlements.ownership import Units
from addcom.market import store
from addcom.market.rules.intervals import first_slot, last_slot, trading_day

NAMES = Inputs._fields
UNIT_TABLES = ("generation", "prices", "constrained_on", "dispatch", "contracts")
UnitRun = tuple[str, int, int]  # A unit, and a first and last slot within one trading day.
# DI is the generation file's, else a validated discrepancy's, else a list's. DT is the generation
# file's, else DI, else the schedule. The price is the generation file's, else cleared, else the node's.
# A side's snapshots add up only if every point seen that trading day has one: a gap is not a zero.
QUERY = f"""
WITH spans AS (
    SELECT unnest($units) AS unit, unnest($systems) AS system, unnest($firsts) AS first,
           unnest($lasts) AS last, unnest(range(len($units))) AS span
), wanted AS (
    SELECT unit, system, unnest(range(first - 1, last + 1))::INTEGER AS slot, first, span FROM spans
), instructed AS (
    SELECT unit, slot, arg_min(instruction_mw, rank) AS mw, arg_min(instruction_mw_src, rank) AS src
    FROM (SELECT *, 10 * (NOT validated)::INT + list_position(['AP', 'MRU', 'MOT'], condition) AS rank
          FROM dispatch)
    WHERE instruction_mw IS NOT NULL GROUP BY ALL
), contracted AS (
    SELECT unit, slot, sum(bcq_mwh) AS mwh,
        array_to_string(list_sort(list(DISTINCT bcq_mwh_src)), ' ') AS src
    FROM contracts WHERE bcq_mwh IS NOT NULL GROUP BY ALL
), points AS (
    SELECT system, side, (slot - 1) // 288 AS day, count(DISTINCT point) AS expected
    FROM snapshots GROUP BY ALL
), sides AS (
    SELECT s.system, s.side, slot, sum(sq_mw) AS mw,
        array_to_string(list_sort(list(DISTINCT sq_mw_src)), ' ') AS src
    FROM snapshots s JOIN points p ON (p.system, p.side, p.day) = (s.system, s.side, (slot - 1) // 288)
    GROUP BY ALL HAVING count(sq_mw) = any_value(expected)
), joined AS MATERIALIZED (
    SELECT w.span, w.unit, w.slot, w.first, w.system,
        g.gesq_mwh AS gesq, g.gesq_mwh_src AS gesq_src, g.il_mw AS il, g.il_mw_src AS il_src,
        g.asie_mwh AS asie, g.asie_mwh_src AS asie_src, b.mwh AS bcq, b.src AS bcq_src,
        n.mw AS nodes, n.src AS nodes_src, s.mw AS scheduling, s.src AS scheduling_src,
        coalesce(g.di_mw, i.mw) AS di, if(g.di_mw IS NULL, i.src, g.di_mw_src) AS di_src,
        coalesce(g.dt_mw, di, p.sched_mw) AS dt,
        CASE WHEN g.dt_mw IS NOT NULL THEN g.dt_mw_src WHEN di IS NOT NULL THEN di_src
             ELSE p.sched_mw_src END AS dt_src,
        coalesce(g.price, c.cleared_price, p.price) AS price,
        CASE WHEN g.price IS NOT NULL THEN g.price_src
             WHEN c.cleared_price IS NOT NULL THEN c.cleared_price_src
             ELSE p.price_src END AS price_src
    FROM wanted w
    LEFT JOIN generation g ON g.unit = w.unit AND g.slot = w.slot
    LEFT JOIN prices p ON p.unit = w.unit AND p.slot = w.slot
    LEFT JOIN constrained_on c ON c.unit = w.unit AND c.slot = w.slot
    LEFT JOIN instructed i ON i.unit = w.unit AND i.slot = w.slot
    LEFT JOIN contracted b ON b.unit = w.unit AND b.slot = w.slot
    LEFT JOIN (FROM sides WHERE side = 'node') n ON n.system = w.system AND n.slot = w.slot
    LEFT JOIN (FROM sides WHERE side = 'scheduling') s ON s.system = w.system AND s.slot = w.slot
), lagged AS (
    SELECT * FROM (FROM joined WHERE slot >= first)
    JOIN (SELECT span, slot + 1 AS slot, dt AS dt_before, dt_src AS dt_before_src FROM joined)
    USING (span, slot)
)
SELECT span, strftime(TIMESTAMP '1970-01-01' + to_minutes(5 * slot), '%Y-%m-%d %H:%M'), slot,
    concat_ws(',', {", ".join(f"coalesce(rtrim(rtrim({name}::VARCHAR, '0'), '.'), '')" for name in NAMES)}),
    concat_ws(',', {", ".join(f"if({name} IS NULL, '', {name}_src::VARCHAR)" for name in NAMES)})
FROM lagged ORDER BY span, slot
"""


class Row(NamedTuple):
    """One interval. `text` and `sources` are comma-joined as `NAMES` are; a missing one is empty."""

    span: int  # The place of its span among those asked for.
    end: str
    slot: int
    remote: bool  # Whether the unit is scheduled away from its trading node.
    inputs: Inputs
    text: str
    sources: str


@dataclass(frozen=True)
class Gathered:
    rows: Iterator[Row]  # In the spans' order.
    imports: set[int]


def gather(spans: list[UnitRun], imports: Iterable[int] | None = None) -> Gathered:
    """Read the inputs of these spans in one query: from today's data, or from the given imports."""
    if not spans:
        return Gathered(iter([]), set())
    units, firsts, lasts = (list(column) for column in zip(*spans, strict=True))
    versions = Units(units)
    systems = [versions.on(unit, trading_day(first)).system for unit, first, _ in spans]
    first, last = min(firsts), max(lasts)
    with store.reading(imports) as reader:
        for table in UNIT_TABLES:
            reader.view(table, first - 1, last, units, sources=True)
        whole_days = first_slot(trading_day(first)), last_slot(trading_day(last))
        reader.view("snapshots", *whole_days, systems, sources=True)
        found = reader.sql(QUERY, {"units": units, "systems": systems, "firsts": firsts, "lasts": lasts})
        rows = (
            Row(span, end, slot, bool(systems[span]), _parsed(text), text, sources)
            for span, end, slot, text, sources in found.fetchall()
        )
        return Gathered(rows, set(reader.imports))


def _parsed(text: str) -> Inputs:
    return Inputs._make([Decimal(value) if value else None for value in text.split(",")])
