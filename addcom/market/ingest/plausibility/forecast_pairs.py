"""Each unit's projections with its metering, whether they came in one file or in separate ones."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from addcom.market.ingest.plausibility.bounds import TELLING_ROWS, is_stand_in, is_within_reach
from addcom.market.ingest.plausibility.evidence import Examined, Range
from addcom.market.rules.intervals import PER_DAY
from addcom.market.store import engine

PROJECTED, METERED = "po_mw", "mq_mwh"
COMPARED_SLOTS = 7 * PER_DAY  # A wrong scale shows within days, so a long file's first week is enough.


class Pair(NamedTuple):
    """Both ranges have the part of the file that is examined."""

    projected: Range
    metered: Range
    loading: float | None  # The mean initial loading beside the projections, if there is any.
    elsewhere: str = ""  # The column that other files give.


def _in_other_files(examined: Examined, column: str, units: list[str], last: int) -> list[str]:
    """SQL for the column in the store and in each file that came along. The highest `src` is the latest."""
    reader, first = examined.known.reader, examined.first
    entries = reader.entries(examined.table, first, last, units)
    stored = reader.rows(examined.table, entries, "paired", with_source=True)
    found = [f"SELECT unit, slot, minutes, il_mw, {column}, (0, src) AS src FROM {stored}"] if entries else []
    for number, staged in enumerate(examined.known.forecasts):
        (sheet,) = staged.sheets
        record = sheet.record
        is_then = (record.first or 0) <= last and (record.last or 0) >= first
        is_of_units = record.first_key <= units[-1] and record.last_key >= units[0]
        if column in sheet.header.headings and is_then and is_of_units:
            rows = engine.parquet(reader.connection, f"paired_{len(found)}", [staged.path])
            minutes = record.minutes or "minutes"
            found.append(
                f"SELECT unit, slot, {minutes} AS minutes, il_mw, {column}, (1, {number}) AS src FROM {rows}"
            )
    return found


def _apart(examined: Examined, own: str, other: str) -> Iterator[Pair]:
    """For the units of which the file gives only its `own` column: both, in the hours that have both."""
    units = sorted({one.code for one in examined.ranges[own]} - {one.code for one in examined.ranges[other]})
    last = min(examined.last, examined.first + COMPARED_SLOTS)
    files = _in_other_files(examined, other, units, last) if units else []
    if not files:
        return
    wanted = f"slot BETWEEN {examined.first} AND {last}"
    wanted += f" AND unit IN (SELECT unnest({examined.listed('unpaired', units)}))"
    found = examined.sql(
        f"""WITH given AS (
                SELECT true AS is_own, part, unit, slot, minutes, il_mw, {own} AS value FROM {examined.rows}
                WHERE {wanted} AND {own} IS NOT NULL
                UNION ALL
                SELECT false, 0, unit, slot, arg_max(minutes, src), arg_max(il_mw, src), arg_max({other}, src)
                FROM ({" UNION ALL ".join(files)}) WHERE {wanted} AND {other} IS NOT NULL GROUP BY unit, slot
            )
            SELECT is_own, avg(il_mw),
                   part, unit, minutes, min(value), max(value), count(*), sum(value)::DOUBLE
            FROM (
                FROM given WHERE NOT {is_stand_in("value")}
                WINDOW hour AS (PARTITION BY unit, (slot - 1) // 12)
                QUALIFY bool_or(is_own) OVER hour AND bool_or(NOT is_own) OVER hour
            ) GROUP BY ALL"""
    )
    sides = [(is_own, loading, Range(*values)) for is_own, loading, *values in found]
    lengths = Counter(values.code for _, _, values in sides)
    others = {values.code: (loading, values) for is_own, loading, values in sides if not is_own}
    for is_own, loading, ours in sides:
        if not is_own or lengths[ours.code] > 2:  # Rows of several lengths have no one mean.
            continue
        their_loading, theirs = others[ours.code]
        if is_within_reach(theirs, other, examined.plants[ours.code]):  # Else it is no evidence.
            theirs = theirs._replace(part=ours.part)
            if own == PROJECTED:
                yield Pair(ours, theirs, loading, other)
            else:
                yield Pair(theirs, ours, their_loading, other)


def pairs(examined: Examined) -> list[Pair]:
    """Those that project some output, and have enough metering to tell."""
    projected = {one[:3]: one for one in examined.ranges[PROJECTED]}
    loadings = {one[:3]: one.total / one.size for one in examined.ranges["il_mw"]}
    found = [
        Pair(projected[one[:3]], one, loadings.get(one[:3]))
        for one in examined.ranges[METERED]
        if one[:3] in projected
    ]
    found += [*_apart(examined, PROJECTED, METERED), *_apart(examined, METERED, PROJECTED)]
    return [pair for pair in found if pair.projected.total > 0 and pair.metered.size >= TELLING_ROWS]
