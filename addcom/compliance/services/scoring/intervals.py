"""The view `errors`: each forecast interval of a fleet, with its error and whether it is excluded."""

from collections import defaultdict
from collections.abc import Iterable

from addcom.compliance.rules.accuracy import FPE, OVERSHOOT, PQ
from addcom.compliance.rules.exclusions import Exclusion
from addcom.compliance.services.scoring import forecasts
from addcom.compliance.services.scoring.fleet import Fleet
from addcom.market import store
from addcom.market.models import Import
from addcom.market.rules.runs import Run
from addcom.market.store.engine import define

Changes = dict[str, list[tuple[int, int]]]

# An interval never straddles an hour. So the exclusions of a unit's hour fit in twelve bits, one for
# each five minutes, and testing an interval for overlap is one lookup, however many exclusions there are.
MASKS = """
    CREATE OR REPLACE TEMP TABLE masks AS
    SELECT number, hour::INTEGER AS hour,
           bit_or((2 << least(high - hour * 12, 11)) - (1 << greatest(low - hour * 12, 0)))::INTEGER AS bits
    FROM (
        SELECT span[1] AS number, span[2] - 1 AS low, span[3] - 1 AS high,
               unnest(range((span[2] - 1) // 12, (span[3] - 1) // 12 + 1)) AS hour
        FROM (SELECT unnest({spans}) AS span)
    ) GROUP BY ALL"""
ERRORS = f"""
    CREATE OR REPLACE TEMP VIEW errors AS
    SELECT number, slot, width, il_mw, po_mw, dt_mw, mq_mwh, pq_mwh, capacity_mw, hours, held_back,
           {FPE} AS fpe, {OVERSHOOT} AS overshoot,
           held_back OR coalesce(bits >> ((slot - width) % 12) & ((1 << width) - 1), 0) > 0 AS excluded
           {{extra}}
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


def _load_spells(reader: store.Reader, units: Fleet) -> None:
    shape = {
        "unit": "VARCHAR",
        "number": "INTEGER",
        "first": "INTEGER",
        "last": "INTEGER",
        "capacity_mw": "DOUBLE",
    }
    rows = [
        {
            "unit": unit,
            "number": number,
            "first": spell.first,
            "last": spell.last,
            "capacity_mw": float(spell.capacity_mw) if spell.capacity_mw else None,
        }
        for number, (unit, spells) in enumerate(units.items())
        for spell in spells
    ]
    listed = define(reader.connection, "spell_rows", rows, [shape])
    reader.sql(f"CREATE OR REPLACE TEMP TABLE spells AS SELECT unnest({listed}, recursive := true)")


def _load_masks(reader: store.Reader, units: Fleet, exclusions: Iterable[Exclusion], window: Run) -> None:
    numbers = {unit: number for number, unit in enumerate(units)}
    spans = [
        [numbers[found.unit], max(found.slots[0], window[0]), min(found.slots[1], window[1])]
        for found in exclusions
        if found.unit in numbers
    ]
    reader.sql(MASKS.format(spans=define(reader.connection, "spans", spans, [["INTEGER"]])))


def _length_changes(reader: store.Reader, window: Run) -> Changes:
    """For the units with more than one interval length, which are few: only they need sorting."""
    loaded = Import.objects.filter(table="forecasts", first__lte=window[1], last__gte=window[0])
    changes: Changes = defaultdict(list)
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


def define_errors(
    reader: store.Reader, units: Fleet, exclusions: Iterable[Exclusion], window: Run, *, detail: bool = False
) -> Changes:
    """`number` is a unit's place in `units`, and `fpe` is null where a value is blank.

    With `detail` it reads only these units, and adds `dt_mw_src`. Returns where interval lengths change.
    """
    if detail:
        forecasts.define_some(reader, window, list(units))
    else:
        forecasts.define_all(reader, window)
    _load_spells(reader, units)
    _load_masks(reader, units, exclusions, window)
    reader.sql(ERRORS.format(extra=", dt_mw_src" if detail else ""))
    return _length_changes(reader, window)
