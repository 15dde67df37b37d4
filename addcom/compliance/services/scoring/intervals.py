"""The view `errors`: each forecast interval of a fleet, with its error and whether it is excluded."""

from collections import defaultdict
from collections.abc import Iterable

from addcom.compliance.rules.accuracy import FPE, OVERSHOOT, PQ
from addcom.compliance.rules.exclusions import Exclusion
from addcom.compliance.services.scoring.fleet import Fleet
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules.runs import Run

SPELLS = {"unit": "VARCHAR", **dict.fromkeys(["number", "first", "last"], "INTEGER"), "capacity_mw": "DOUBLE"}
# An interval never straddles an hour. So the exclusions of a unit's hour fit in twelve bits, one for
# each five minutes, and testing an interval for overlap is one lookup, however many exclusions there are.
MASKS = """
    CREATE OR REPLACE TEMP TABLE masks AS
    SELECT number, hour::INTEGER AS hour,
           bit_or((2 << least(high - hour * 12, 11)) - (1 << greatest(low - hour * 12, 0)))::INTEGER AS bits
    FROM (SELECT *, unnest(range(low // 12, high // 12 + 1)) AS hour FROM excluded_spans) GROUP BY ALL"""
ERRORS = f"""
    CREATE OR REPLACE TEMP VIEW errors AS
    SELECT number, slot, width, il_mw, po_mw, dt_mw, mq_mwh, pq_mwh, capacity_mw, hours, held_back,
           {FPE} AS fpe, {OVERSHOOT} AS overshoot, dt_mw_src,
           held_back OR coalesce(bits >> ((slot - width) % 12) & ((1 << width) - 1), 0) > 0 AS excluded
    FROM (
        SELECT *, {PQ} AS pq_mwh FROM (
            SELECT forecasts.*, number, capacity_mw, minutes // 5 AS width, minutes / 60 AS hours,
                   (slot - 1) // 12 AS hour
            FROM forecasts JOIN spells ON forecasts.unit = spells.unit AND slot BETWEEN first AND last
        )
    ) LEFT JOIN masks USING (number, hour)"""
CHANGES = """
    SELECT unit, greatest(coalesce(previous + 1, 0), (slot - 1) // 12 * 12 + 1), minutes // 5 FROM (
        SELECT unit, slot, minutes, lag(slot) OVER earlier AS previous, lag(minutes) OVER earlier AS before
        FROM forecasts SEMI JOIN mixed USING (unit) WINDOW earlier AS (PARTITION BY unit ORDER BY slot)
    ) WHERE minutes IS DISTINCT FROM before ORDER BY slot"""


def define_errors(reader: store.Reader, units: Fleet, exclusions: Iterable[Exclusion], window: Run) -> None:
    """Define it over `forecasts`. `number` is a unit's place in `units`; a blank value makes `fpe` null."""
    numbers = {unit: number for number, unit in enumerate(units)}
    spells = [
        (unit, number, spell.first, spell.last, float(spell.capacity_mw) if spell.capacity_mw else None)
        for unit, number in numbers.items()
        for spell in units[unit]
    ]
    spans = [  # In slots counted from 0.
        (numbers[found.unit], max(found.slots[0], window[0]) - 1, min(found.slots[1], window[1]) - 1)
        for found in exclusions
        if found.unit in numbers
    ]
    reader.table("spells", SPELLS, spells)
    reader.table("excluded_spans", dict.fromkeys(["number", "low", "high"], "INTEGER"), spans)
    reader.sql(MASKS)
    reader.sql(ERRORS)


def length_changes(reader: store.Reader, window: Run) -> dict[str, list[tuple[int, int]]]:
    """List (from slot, width) for the units with more than one interval length: only they need sorting."""
    loaded = Import.objects.filter(table="forecasts", first__lte=window[1], last__gte=window[0])
    changes = defaultdict(list)
    lengths = set(loaded.values_list("minutes", flat=True).distinct())
    if len(lengths) > 1 or None in lengths:
        reader.sql("""
            CREATE OR REPLACE TEMP TABLE mixed AS
            SELECT unit, min(minutes) AS shortest FROM forecasts
            GROUP BY unit HAVING max(minutes) > shortest""")
        if reader.sql("FROM mixed LIMIT 1").fetchall():
            for unit, slot, width in reader.sql(CHANGES).fetchall():
                changes[unit].append((slot, width))
    return dict(changes)
