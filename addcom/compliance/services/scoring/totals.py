"""Scoring a year. DuckDB passes over the intervals; Python sees one row for each unit."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import neg
from typing import NamedTuple

from addcom.compliance.rules import accuracy, years
from addcom.compliance.rules.exclusions import Exclusion
from addcom.compliance.rules.score import TREND_DAYS, Score, Tally, headroom
from addcom.compliance.services.scoring import exclusions, fleet, forecasts, intervals
from addcom.market import current, store
from addcom.market.models import Import
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, trading_day
from addcom.market.rules.units import MARGIN_MW, OVERLOAD

MOST_MW = f"(capacity_mw * {OVERLOAD} + {MARGIN_MW})"
TOO_MUCH = " OR ".join(f"abs({value}) > {MOST_MW}" for value in ("il_mw", "po_mw", "dt_mw"))
STAND_IN = " OR ".join(f"{value} <= -999" for value in ("il_mw", "po_mw", "dt_mw", "mq_mwh"))
# An aggregate over a CASE is quicker than one with a FILTER.
TOTALS = f"""
    SELECT number, count(counted), coalesce(fsum(counted), 0), count(fpe),
           count(CASE WHEN slot <= $until THEN fpe END), max(CASE WHEN fpe IS NOT NULL THEN slot END),
           min(width), coalesce(max(counted, $kept), []),
           coalesce(sum(CASE WHEN NOT excluded THEN overshoot END), 0),
           count(CASE WHEN {TOO_MUCH} OR abs(mq_mwh) > {MOST_MW} * hours OR {STAND_IN} THEN fpe END)
    FROM (SELECT *, CASE WHEN NOT excluded THEN fpe END AS counted FROM errors) GROUP BY number"""
RECENT = """
    SELECT number, count(fpe), coalesce(fsum(fpe), 0), count(fpe) FILTER (fpe >= wanted.ceiling)
    FROM errors JOIN wanted USING (number)
    WHERE slot > $earliest AND slot > wanted.since AND NOT excluded GROUP BY number"""


class Totals(NamedTuple):
    scored: int = 0
    total: float = 0
    complete: int = 0
    complete_and_due: int = 0
    last: int | None = None
    width: int = 1
    largest: list[float] = []
    overshoot: float = 0
    impossible: int = 0


@dataclass(frozen=True)
class Scored:
    scores: list[Score]
    notes: list[str]


def _notes(units: fleet.Fleet, found: list[Exclusion], window: runs.Run) -> Iterator[str]:
    loaded = Import.objects.current().filter(table="forecasts", first__lte=window[1], last__gte=window[0])
    forecast = {unit for named in loaded.values_list("units", flat=True) for unit in named}
    for what, named in [("A restriction or exclusion", {e.unit for e in found}), ("A forecast", forecast)]:
        for unit, why in exclusions.strangers(named, units).items():
            yield f"{what} names {unit}, which is {why}. It is kept, and counts once the unit is registered."
    for unit in sorted(forecast & units.keys()):
        if any(spell.capacity_mw is None for spell in units[unit]):
            yield f"{unit} has no installed capacity above 0, so its intervals count as missing."
        if not all(spell.region for spell in units[unit]):
            yield f"{unit} has no region, so no market suspension or intervention is excluded for it."


def _add_headroom(
    reader: store.Reader, scores: list[Score], totals: dict[int, Totals], remaining: dict[int, int]
) -> None:
    ceilings = {number: float(accuracy.ceiling(scores[number].standard.perc95)) for number in remaining}
    since = {number: (scores[number].last or 0) - TREND_DAYS * PER_DAY for number in remaining}
    rows = [(number, since[number], ceilings[number]) for number in remaining]
    reader.table("wanted", {"number": "INTEGER", "since": "INTEGER", "ceiling": "DOUBLE"}, rows)
    recent = {n: Tally(*row) for n, *row in reader.sql(RECENT, {"earliest": min(since.values())}).fetchall()}
    for number, left in remaining.items():
        found, score = totals[number], scores[number]
        large = bisect_right(found.largest, -ceilings[number], key=neg)
        so_far, lately = Tally(found.scored, found.total, large), recent.get(number, Tally(0, 0, 0))
        scores[number] = replace(
            score, headroom=headroom(so_far, found.largest, lately, left, score.standard)
        )


def score(year: int, until: int, *, cut: bool = False, look_ahead: bool = False) -> Scored:
    """Intervals after the slot `until` are not missing. With `cut` they are not scored either."""
    whole = years.year_slots(year)
    window = (whole[0], until) if cut else whole
    units = fleet.fleet(trading_day(window[0]), trading_day(window[1]))
    standards = fleet.standards(year, current.rulebook())
    scores, remaining = [], {}
    with store.reading() as reader:
        found = exclusions.gather(reader, units, window)
        forecasts.define(reader, window)
        intervals.define_errors(reader, units, found, window)
        changes = intervals.length_changes(reader, window)
        asked = {"until": until, "kept": accuracy.kept(runs.size([whole]))}
        totals = {number: Totals(*rest) for number, *rest in reader.sql(TOTALS, asked).fetchall()}
        for number, (unit, spells) in enumerate(units.items()):
            own, now = totals.get(number, Totals()), fleet.latest(spells, until)
            lengths = years.stretches(changes.get(unit, [(whole[0], own.width)]), whole)
            due = years.count_intervals(lengths, [(spell.first, min(spell.last, until)) for spell in spells])
            scores.append(
                Score(
                    unit,
                    now.participant,
                    now.technology,
                    standards[now.technology],
                    scored=own.scored,
                    excluded=own.complete - own.scored,
                    missing=due - own.complete_and_due,
                    mape=accuracy.mean(own.total, own.scored) if own.scored else None,
                    perc95=accuracy.percentile(own.largest, own.scored) if own.scored else None,
                    last=own.last,
                    lengths=lengths,
                    headroom=None,
                    impossible=own.impossible,
                    bias=accuracy.printed(accuracy.mean(own.overshoot, own.scored)) if own.scored else None,
                )
            )
            rest = [(max(spell.first, (own.last or 0) + 1), spell.last) for spell in spells]
            left = years.count_intervals(lengths, rest)
            if look_ahead and own.scored and left:
                remaining[number] = left
        if remaining:
            _add_headroom(reader, scores, totals, remaining)
    return Scored(scores, list(_notes(units, found, window)))
