"""Which checks a table gets: a new file before it is loaded, or stored values where they are used."""

from collections.abc import Callable, Iterable, Iterator

from addcom.market import store
from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.intervals import spacing
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility import bounds, codes, comparisons, consumption, lengths, projections
from addcom.market.ingest.plausibility.evidence import Examined, Found, Knowledge, figure
from addcom.market.ingest.readers.staging import Staged
from addcom.market.store import engine
from addcom.market.store.tables import TABLES

Check = Callable[[Examined], Iterable[Found]]
LARGEST_UNIT_MW = 5000  # Several times any real one.
NEIGHBOURS = 36  # Slots on each side of a span: enough to see that its rows are hourly.

CHECKS: dict[str, list[Check]] = {
    "prices": [bounds.beyond_reach, comparisons.low_prices],
    "constrained_on": [bounds.beyond_reach, comparisons.low_prices],
    "generation": [
        bounds.beyond_reach,
        bounds.negative_incidental_energy,
        comparisons.metering_against_loading,
        comparisons.levels_against_metering,
        comparisons.zero_levels,
        comparisons.price_against_price_file,
        comparisons.sun_at_night,
    ],
    "contracts": [bounds.beyond_reach, bounds.negative_sales, codes.among_buyers],
    "snapshots": [bounds.beyond_reach],
    "consumption": [
        bounds.negative_consumption,
        consumption.against_itself,
        consumption.spikes,
        codes.among_customers,
    ],
    "forecasts": [
        bounds.beyond_reach,
        projections.metering_against_projections,
        projections.other_steps,
        comparisons.sun_at_night,
        comparisons.forecasts_of_other_plants,
    ],
}


def _doubts(examined: Examined, spaced: Iterable[Found]) -> Iterator[Found]:
    """One fault can fail several checks. It is told once, by the first."""
    told: set[tuple[int, str]] = set()
    longer = set()
    for part, doubt in spaced:
        longer.add(part)
        yield part, doubt
    if not examined.numbers:
        return
    for check in [bounds.stand_ins, *CHECKS[examined.table_name]]:
        for part, doubt in check(examined):
            causes = {(part, fix.name) for fix in doubt.fixes if ":" in fix.name}
            explained = part in longer and "a whole hour's energy" in doubt.text
            if not explained and told.isdisjoint(causes):
                told |= causes
                yield part, doubt


def _capacities(known: Knowledge, rows: str) -> Iterator[Found]:
    stated = known.reader.sql(
        f"""SELECT part, unit, max(capacity_mw)::DOUBLE FROM {rows} WHERE capacity_mw > 0
            GROUP BY ALL ORDER BY ALL"""
    ).fetchall()
    plants = known.plants(unit for _, unit, _ in stated)
    for part in sorted({part for part, _, _ in stated}):
        capacities = {unit: capacity for other, unit, capacity in stated if other == part}
        large = [
            f"{unit} ({figure(capacity)} MW)"
            for unit, capacity in capacities.items()
            if capacity > min(LARGEST_UNIT_MW, 500 * (plants[unit].capacity or LARGEST_UNIT_MW))
        ]
        if large:
            fixes = (
                (Fix("capacity_mw:kW", "Read the capacities as kW"),)
                if 2 * len(large) > len(capacities)
                else ()
            )
            yield (
                part,
                Doubt(f"These capacities cannot be true: {some(large)}. Are they kW?", "Give MW.", fixes),
            )


def doubts_in(staged: Staged, known: Knowledge) -> Iterator[Found]:
    """The doubts about each part of a segment that is yet to be loaded."""
    table, records = staged.table, [sheet.record for sheet in staged.sheets if sheet.record.rows]
    if not records or (table.name not in CHECKS and table.name != "units"):
        return
    rows = engine.parquet(known.reader.connection, "examined", [staged.path])
    if table.name == "units":
        yield from _capacities(known, rows)
        return
    if len(staged.sheets) == 1:  # A constant is not read, or grouped by.
        rows = f"(SELECT * REPLACE (0 AS part) FROM {rows})"
    if table.name != "forecasts" or records[0].minutes:  # Else each row has its own.
        rows = f"(SELECT *, {records[0].minutes or 5} AS minutes FROM {rows})"
    first, last = min(record.first or 0 for record in records), max(record.last or 0 for record in records)
    size = sum(record.rows for record in records)
    examined = Examined(known, table.name, rows, first, last, size, staged.sheets[0].header.headings)
    examined.spread_over = (staged.sheets[0].minutes or 5) // 5
    unstated = (
        table.name in spacing.FIVE_MINUTE_TABLES and staged.spaced and not staged.sheets[0].has_known_length
    )
    yield from _doubts(examined, lengths.longer_rows(examined, staged.spaced) if unstated else [])


def doubts_about(
    units: Iterable[str],
    first_slot: int,
    last_slot: int,
    tables: Iterable[str] = ("generation", "contracts"),
    imports: Iterable[int] | None = None,
) -> list[str]:
    """Sentences on the stored values of these units that cannot be true. It only reads.

    `imports` fixes the data, as for a frozen calculation.
    """
    units, sentences = list(units), []
    with store.reading(imports) as reader:
        for name in tables:
            reader.view(name, first_slot - NEIGHBOURS, last_slot + NEIGHBOURS, units)
            sentences += doubts_in_view(reader, name, first_slot, last_slot)
    return sentences


def doubts_in_view(reader: store.Reader, name: str, first_slot: int, last_slot: int) -> list[str]:
    """The same, of the rows that the reader's view of this table already holds."""
    minutes = "" if name == "forecasts" else ", 5 AS minutes"
    reader.sql(f"CREATE OR REPLACE TEMP TABLE around AS SELECT *, 0 AS part{minutes} FROM {name}")
    ((size,),) = reader.sql("SELECT count(*) FROM around").fetchall()
    if not size:
        return []
    rows = f"(FROM around WHERE slot BETWEEN {int(first_slot)} AND {int(last_slot)})"
    headings = {column: column for column in TABLES[name].values}
    examined = Examined(Knowledge(reader), name, rows, first_slot, last_slot, size, headings)
    spaced: Iterable[Found] = []
    if name in spacing.FIVE_MINUTE_TABLES:
        spaced = lengths.longer_rows(examined, _with_gaps(examined), "around")
    return [f"{name.capitalize()}: {doubt.text}" for _, doubt in _doubts(examined, spaced) if doubt.stops]


def _with_gaps(examined: Examined) -> list[str]:
    """Rows that follow one another with no gap cannot be hourly, and need no sorting to show it."""
    table = examined.table
    found = examined.sql(
        f"""SELECT DISTINCT {table.lead} FROM around
            GROUP BY {spacing.series(table)} HAVING count(*) <= max(slot) - min(slot)"""
    )
    return [code for (code,) in found]
