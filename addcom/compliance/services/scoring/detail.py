"""One unit's year, interval by interval and summed up for its charts."""

from bisect import bisect_left, bisect_right
from calendar import month_name
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Any, TypedDict

from addcom.compliance.rules import accuracy, years
from addcom.compliance.rules.diagnosis import Slice
from addcom.compliance.rules.exclusions import REASONS, Exclusion
from addcom.compliance.rules.score import Score
from addcom.compliance.services.scoring import exclusions, fleet, forecasts, intervals
from addcom.market import store
from addcom.market.ingest.validation import stored_forecasts
from addcom.market.rules import runs
from addcom.market.rules.intervals import PER_DAY, end_time, last_slot, period_days
from addcom.market.rules.runs import Run

MAX_POINTS = 400
BUCKETS = (1, 3, 6, 12, 36, 72, 144, PER_DAY)  # In slots.
RUNNING_POINTS = 60
BIN, BINS = 2, 30  # The histogram: per cent in each bar, and the bars before the last, open one.
WORST = 10
NEEDED = {
    "il_mw": "initial loading",
    "po_mw": "projected output",
    "mq_mwh": "metering",
    "capacity_mw": "capacity",
}
SCORED = "(FROM own WHERE fpe IS NOT NULL AND NOT excluded)"
HOUR = "(slot - 1) // 12 % 24"
FIGURES = ("il_mw", "po_mw", "dt_mw", "pq_mwh", "mq_mwh", "fpe")


class Gap(TypedDict):
    start: datetime
    end: datetime
    count: int
    why: str


class IntervalRow(TypedDict):
    interval_end: datetime
    minutes: int
    il_mw: Decimal | None
    po_mw: Decimal | None
    dt_mw: Decimal | None
    pq_mwh: Decimal | None
    mq_mwh: Decimal | None
    fpe: Decimal | None
    status: str
    reason: str
    source: str


@dataclass(frozen=True)
class UnitYear:
    """Questions about the table `own`, which holds the unit's rows of the view `errors`."""

    reader: store.Reader
    year: int
    score: Score
    spells: list[fleet.Spell]
    exclusions: list[Exclusion]

    def _rows(self, query: str, **values: Any) -> list[Any]:
        return self.reader.sql(query, values or None).fetchall()

    def extent(self) -> Run | None:
        """The whole trading days from its first row to its last."""
        ((first, last),) = self._rows("SELECT min(slot) - 1, max(slot) - 1 FROM own")
        return None if first is None else (first // PER_DAY * PER_DAY + 1, (last // PER_DAY + 1) * PER_DAY)

    def series(self, window: Run) -> tuple[int, list[tuple[int, float | None, float | None, float | None]]]:
        """The slots in a point; and each point's last slot, projected and metered MW, and share excluded."""
        longest = max(
            width for first, last, width in self.score.lengths if runs.intersect([(first, last)], [window])
        )
        size = next(n for n in BUCKETS if n >= longest and runs.size([window]) <= n * MAX_POINTS)
        mean = "round(sum({0}) * 12 / sum(width) FILTER ({0} IS NOT NULL), 3)"
        query = f"""
            SELECT edge, projected, metered, share
            FROM range($first - 1 + $size, $last + 1, $size) AS edges(edge)
            LEFT JOIN (
                SELECT ((slot - 1) // $size + 1) * $size AS edge, {mean.format("pq_mwh")} AS projected,
                       {mean.format("mq_mwh")} AS metered,
                       round(100 * sum(width) FILTER (excluded AND fpe IS NOT NULL) / $size, 1) AS share
                FROM own GROUP BY ALL
            ) USING (edge) ORDER BY edge"""
        return size, self._rows(query, first=window[0], last=window[1], size=size)

    def running(self, extent: Run) -> Iterator[tuple[int, Decimal, Decimal]]:
        """The MAPE and Perc95 from the year's start to the ends of evenly spaced days."""
        size = ceil(runs.size([extent]) / PER_DAY / RUNNING_POINTS) * PER_DAY
        query = f"""
            SELECT max(slot), count(*), fsum(fpe), list(fpe ORDER BY fpe DESC) FROM {SCORED}
            GROUP BY (slot - $first) // $size ORDER BY 1"""
        count, total, largest = 0, Fraction(0), list[float]()
        for slot, more, subtotal, errors in self._rows(query, first=extent[0], size=size):
            count, total = count + more, total + Fraction(subtotal)
            largest = sorted(largest + errors, reverse=True)[: accuracy.kept(366 * PER_DAY)]
            yield slot, accuracy.mean(total, count), accuracy.percentile(largest, count)

    def spread(self) -> list[int]:
        query = (
            f"SELECT least(floor(round(fpe, 9) / {BIN}), {BINS})::INTEGER, count(*) FROM {SCORED} GROUP BY 1"
        )
        counts = dict(self._rows(query))
        return [counts.get(number, 0) for number in range(BINS + 1)]

    def _month(self) -> str:
        """SQL for an interval's billing period, from 1 to 12."""
        ends = [last_slot(period_days(f"{self.year}-{month:02}")[1]) for month in range(1, 12)]
        return " + ".join(["1", *(f"(slot > {end})::INTEGER" for end in ends)])

    def heat(self) -> dict[tuple[int, int], float]:
        """The mean error by billing period (1 to 12) and by the hour in which an interval starts."""
        query = f"SELECT {self._month()}, {HOUR}, avg(fpe) FROM {SCORED} GROUP BY 1, 2"
        return {(month, hour): mean for month, hour, mean in self._rows(query)}

    def _slices(self, key: str, labels: list[str]) -> list[Slice]:
        query = f"""
            SELECT {key}, count(*), fsum(fpe), max(fpe, $kept), fsum(overshoot),
                   count(*) FILTER (fpe >= $large)
            FROM {SCORED} GROUP BY 1 ORDER BY 1"""
        large = float(accuracy.ceiling(self.score.standard.perc95))
        return [
            Slice(
                number,
                labels[number],
                scored=count,
                mape=accuracy.mean(total, count),
                perc95=accuracy.percentile(largest, count),
                bias=accuracy.mean(overshoot, count),
                large=large_errors,
            )
            for number, count, total, largest, overshoot, large_errors in self._rows(
                query, kept=accuracy.kept(31 * PER_DAY), large=large
            )
        ]

    def by_month(self) -> list[Slice]:
        return self._slices(self._month(), list(month_name))

    def by_hour(self) -> list[Slice]:
        return self._slices(HOUR, [f"{hour:02}:00–{hour + 1:02}:00" for hour in range(24)])

    def doubts(self) -> list[str]:
        """Which of its values cannot be true, and the likely cause. A wrong scale can be within reach."""
        return stored_forecasts(self.reader, *years.year_slots(self.year))

    def worst(self) -> list[tuple[int, float, float, float]]:
        return self._rows(
            f"SELECT slot, pq_mwh, mq_mwh, fpe FROM {SCORED} ORDER BY fpe DESC, slot LIMIT {WORST}"
        )

    def _runs(self, condition: str, label: str) -> list[tuple[int, int, Any]]:
        """Unbroken runs of the intervals that meet a condition and share a label: first, last, label."""
        return self._rows(f"""
            SELECT min(slot - width) + 1, max(slot), label FROM (
                SELECT *, slot - sum(width) OVER (PARTITION BY label ORDER BY slot) AS run
                FROM (SELECT slot, width, {label} AS label FROM own WHERE {condition})
            ) GROUP BY run, label ORDER BY 1""")

    def gaps(self, until: int) -> list[Gap]:
        """Each stretch of missing intervals, with what it lacks."""
        blank = [f"CASE WHEN {name} IS NULL THEN '{words}' END" for name, words in NEEDED.items()]
        found = self._runs("true", f"concat_ws(' or ', {', '.join(blank)})")
        due = [(spell.first, min(spell.last, until)) for spell in self.spells if spell.first <= until]
        absent = [(*run, "No data") for run in runs.subtract(due, found)]
        partial = [
            (*run, f"No {lacks}")
            for first, last, lacks in found
            if lacks
            for run in runs.intersect([(first, last)], due)
        ]
        return [
            Gap(start=end_time(first - 1), end=end_time(last), count=count, why=why)
            for first, last, why in sorted(absent + partial)
            if (count := years.count_intervals(self.score.lengths, [(first, last)]))
        ]

    def excluded(self) -> list[tuple[Exclusion, int]]:
        """Each exclusion, with the number of complete intervals that it overlaps."""
        names = exclusions.file_names("forecasts")
        held = [
            Exclusion(self.score.unit, "a", end_time(first - 1), end_time(last), f"File {names[source]}")
            for first, last, source in self._runs("held_back AND fpe IS NOT NULL", "dt_mw_src")
        ]
        query = """
            SELECT list(slot ORDER BY slot), list(slot - width + 1 ORDER BY slot)
            FROM own WHERE excluded AND fpe IS NOT NULL"""
        ends, starts = (found or [] for found in self._rows(query)[0])
        return [
            (found, bisect_right(starts, found.slots[1]) - bisect_left(ends, found.slots[0]))
            for found in sorted([*held, *self.exclusions], key=lambda found: found.start)
        ]

    def intervals(self, window: Run, only: str = "") -> list[IntervalRow]:
        """Every row, or `only` those of one status. An excluded one has its reasons and their sources."""
        query = f"""
            SELECT slot, width, held_back, dt_mw_src,
                   CASE WHEN fpe IS NULL THEN 'missing' WHEN excluded THEN 'excluded'
                        ELSE 'scored' END AS status,
                   {", ".join(f"round({name}::DECIMAL(38, 12), 6)" for name in FIGURES)}
            FROM own WHERE slot BETWEEN $first AND $last AND $only IN ('', status) ORDER BY slot"""
        names, waiting, running = exclusions.file_names("forecasts"), deque(self.exclusions), []
        rows = []
        loaded = self._rows(query, first=window[0], last=window[1], only=only)
        for slot, width, held_back, source, status, il, po, dt, pq, mq, fpe in loaded:
            causes = []
            if status == "excluded":
                while waiting and waiting[0].slots[0] <= slot:
                    running.append(waiting.popleft())
                running = [found for found in running if found.slots[1] > slot - width]
                causes = [("a", f"File {names[source]}")] if held_back else []
                causes = sorted({*causes, *((found.reason, found.source) for found in running)})
            reasons = dict.fromkeys(f"{letter}) {REASONS[letter]}" for letter, _ in causes)
            rows.append(
                IntervalRow(
                    interval_end=end_time(slot),
                    minutes=width * 5,
                    il_mw=il,
                    po_mw=po,
                    dt_mw=dt,
                    pq_mwh=pq,
                    mq_mwh=mq,
                    fpe=fpe,
                    status=status,
                    reason="; ".join(reasons),
                    source="; ".join(label for _, label in causes),
                )
            )
        return rows


@contextmanager
def opened(year: int, score: Score) -> Iterator[UnitYear]:
    window, units = years.year_slots(year), fleet.fleet(*years.year_days(year), only=score.unit)
    with store.reading() as reader:
        found = exclusions.gather(reader, units, window, score.unit)
        forecasts.define(reader, window, list(units))
        intervals.define_errors(reader, units, found, window)
        reader.sql("CREATE TEMP TABLE own AS FROM errors")
        yield UnitYear(reader, year, score, units.get(score.unit, []), found)
