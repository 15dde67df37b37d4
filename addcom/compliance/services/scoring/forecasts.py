"""The view `forecasts`: the loaded files as one row for each interval that is to be scored.

A billing period in which no two files meet is read as it was stored, and any other is merged.
"""

from collections.abc import Iterator

from addcom.compliance.rules.exclusions import HELD_BACK
from addcom.market import store
from addcom.market.rules import runs
from addcom.market.rules.intervals import (
    first_slot,
    last_slot,
    period_days,
    period_of,
    shift_period,
    trading_day,
)
from addcom.market.rules.runs import Run
from addcom.market.store import engine
from addcom.market.store.catalogue import Entry, contested
from addcom.market.store.tables import TABLES

TABLE = TABLES["forecasts"]
VALUES = ("il_mw", "po_mw", "mq_mwh", "dt_mw")


def _each(template: str) -> str:
    return ", ".join(template.format(value=value) for value in VALUES)


COLUMNS = f"unit, slot, minutes, {_each('{value}::DOUBLE AS {value}')}"
SELECT = f"SELECT {COLUMNS}, coalesce({HELD_BACK}, false) AS held_back"
# Of files with one length, the later wins cell by cell.
MERGED = f"""
    {SELECT}, dt_mw_src FROM (
        SELECT unit, slot, any_value(minutes) AS minutes, {_each("arg_max({value}, src) AS {value}")},
               max(src) FILTER (dt_mw IS NOT NULL) AS dt_mw_src
        FROM {{rows}} GROUP BY unit, slot
    )"""
# The hours of a unit that files give at different lengths. No interval straddles an hour.
#   replaced: a long interval's value gives way to later, shorter ones only if they cover all of it.
#   by_slot: in each five minutes the longest value that stands wins, and of equals the later.
# Each interval is then as long as the longest of its projections and metering, and the shorter are
# added up to it. A value that is lacking for any part of the interval is blank.
RECONCILED = f"""
    WITH given AS MATERIALIZED (
        SELECT *, minutes // 5 AS width, ((1 << width) - 1) << ((slot - width) % 12) AS bits FROM {{rows}}
    ), replaced AS (
        SELECT long.unit, long.slot, long.src,
               {_each("bit_or(short.bits) FILTER (short.{value} IS NOT NULL) = long.bits AS no_{value}")}
        FROM (FROM given WHERE width > 1) AS long JOIN given AS short USING (unit, hour)
        WHERE short.width < long.width AND short.src > long.src AND short.bits & long.bits > 0
        GROUP BY long.unit, long.slot, long.src, long.bits
    ), standing AS (
        SELECT unit, unnest(range(slot - width + 1, slot + 1))::INTEGER AS part, width, src,
               (width::BIGINT << 48) + src AS rank,
               {_each("CASE WHEN no_{value} IS NOT TRUE THEN {value} END AS {value}")}
        FROM given LEFT JOIN replaced USING (unit, slot, src)
    ), by_slot AS (
        SELECT unit, part, {_each("arg_max({value}, rank) AS {value}")},
               {_each("max(width) FILTER ({value} IS NOT NULL) AS {value}_width")},
               arg_max(src, rank) FILTER (dt_mw IS NOT NULL) AS dt_mw_src,
               greatest(il_mw_width, po_mw_width, mq_mwh_width) AS longest
        FROM standing GROUP BY unit, part
    )
    SELECT unit, (part + longest - 1) // longest * longest AS slot, longest * 5 AS minutes,
           CASE WHEN count(il_mw) < longest THEN NULL
                WHEN bool_and(il_mw_width >= po_mw_width) IS NOT FALSE THEN avg(il_mw)
                ELSE arg_min(il_mw, part)::DOUBLE END AS il_mw,
           CASE WHEN count(po_mw) < longest THEN NULL
                WHEN bool_and(po_mw_width >= il_mw_width) IS NOT FALSE THEN avg(po_mw)
                ELSE arg_max(po_mw, part)::DOUBLE END AS po_mw,
           CASE WHEN count(mq_mwh) = longest
                THEN (sum(mq_mwh) FILTER (part % mq_mwh_width = 0))::DOUBLE END AS mq_mwh,
           avg(dt_mw) AS dt_mw,
           coalesce(bool_or(by_slot.dt_mw < by_slot.po_mw), false) AS held_back,
           max(dt_mw_src) AS dt_mw_src
    FROM by_slot WHERE longest IS NOT NULL GROUP BY unit, 2, longest"""
BY_HOUR = """
    CREATE OR REPLACE TEMP TABLE loaded AS
    SELECT unit, slot, minutes, il_mw, po_mw, mq_mwh, dt_mw, src, (slot - 1) // 12 AS hour FROM {rows};
    CREATE OR REPLACE TEMP TABLE mixed_hours AS
    SELECT unit, hour FROM loaded GROUP BY ALL HAVING min(minutes) < max(minutes)"""


def _periods(window: Run) -> Iterator[Run]:
    period = period_of(trading_day(window[0]))
    while first_slot(period_days(period)[0]) <= window[1]:
        first_day, last_day = period_days(period)
        yield first_slot(first_day), last_slot(last_day)
        period = shift_period(period, 1)


def _touching(entries: list[Entry], slots: Run) -> list[Entry]:
    return [entry for entry in entries if entry.first <= slots[1] and entry.last >= slots[0]]


def _meet(entries: list[Entry], slots: Run) -> bool:
    """Tell whether two of these files can speak of the same unit and time, within these slots."""
    from_start = [entry._replace(first=entry.first - (entry.minutes or 60) // 5 + 1) for entry in entries]
    return any(box.first <= slots[1] and box.last >= slots[0] for box in contested(from_start))


def _merged(reader: store.Reader, entries: list[Entry], where: str) -> str:
    lengths = {entry.minutes for entry in entries}
    is_one_length = len(lengths) == 1 and None not in lengths
    overlaid = reader.overlaid(TABLE, entries, where) if is_one_length else None
    if overlaid:
        return f"{SELECT}, dt_mw_src FROM {overlaid}"
    rows = f"(FROM {reader.rows(TABLE, entries, 'merged', with_source=True)} WHERE {where})"
    if is_one_length:
        return MERGED.format(rows=rows)
    reader.sql(BY_HOUR.format(rows=rows))
    alike = MERGED.format(rows="(FROM loaded ANTI JOIN mixed_hours USING (unit, hour))")
    different = RECONCILED.format(rows="(FROM loaded SEMI JOIN mixed_hours USING (unit, hour))")
    return f"({alike}) UNION ALL ({different})"


def define(reader: store.Reader, window: Run, units: list[str] | None = None) -> None:
    """Define the rows of these units, or of all. For the former, `dt_mw_src` is the target's import.

    All units are merged one period at a time, to bound the memory.
    """
    parts, wanted, source = list(_periods(window)), "true", "NULL::BIGINT"
    if units is not None:
        listed = engine.define(reader.connection, "forecast_units", units)
        parts, wanted, source = [window], f"unit IN (SELECT unnest({listed}))", "src"
    entries = reader.entries(TABLE, parts[0][0], parts[-1][1], units and sorted(units))
    queries, as_stored = [], []
    for number, slots in enumerate(parts):
        among = _touching(entries, slots)
        if _meet(among, slots):
            merged = _merged(reader, among, f"slot BETWEEN {slots[0]} AND {slots[1]} AND {wanted}")
            reader.sql(f"CREATE OR REPLACE TEMP TABLE period_{number} AS {merged}")
            queries.append(f"FROM period_{number}")
        else:
            as_stored.append(slots)
    plain = [entry for entry in entries if any(_touching([entry], slots) for slots in as_stored)]
    within = " OR ".join(f"slot BETWEEN {first} AND {last}" for first, last in runs.merge(as_stored))
    rows = reader.rows(TABLE, plain, "plain", with_source=units is not None)
    stored = f"{SELECT}, {source} AS dt_mw_src FROM {rows} WHERE ({within or 'false'}) AND {wanted}"
    query = f"FROM ({' UNION ALL '.join([stored, *queries])}) WHERE slot BETWEEN {window[0]} AND {window[1]}"
    if units is not None:  # A unit's page reads them more than once.
        reader.sql(f"CREATE OR REPLACE TEMP TABLE some_forecasts AS {query}")
        query = "FROM some_forecasts"
    reader.sql(f"CREATE OR REPLACE TEMP VIEW forecasts AS {query}")
