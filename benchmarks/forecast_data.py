"""A made-up year of five-minute forecasts for 100 units, and the loading half of their benchmark."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import Bench, Measurement, duck, stored_rows

YEAR, UNITS, INTERVALS = 2025, 100, 365 * 288
TIME_FORMAT = "%m/%d/%Y %I:%M:%S %p"
UNIT, CAPACITY = "printf('%02dMADEUP_G%02d', n % 14 + 1, n // 14)", "(20 + n % 9 * 10)"


@dataclass(frozen=True)
class Loaded:
    home: Path
    units: Path
    forecasts: Path
    load: Measurement


def write_units(path: str, units: int) -> None:
    rows = f"""
        SELECT {UNIT} AS unit, 'OWNER_' || n % 30 AS participant,
               ['LUZON', 'VISAYAS', 'MINDANAO'][n % 3 + 1] AS region,
               ['solar', 'wind', 'run-of-river'][n // 3 % 3 + 1] AS technology, {CAPACITY} AS capacity_mw
        FROM range({units}) units(n)"""
    duck().execute(f"COPY ({rows}) TO $path (FORMAT csv)", {"path": path})


def write_forecasts(path: str, units: int) -> None:
    """Unit by unit, with times like 06/25/2026 02:05:00 PM. Some units forecast well enough to pass."""
    rows = f"""
        SELECT {UNIT} AS unit, strftime(t, '{TIME_FORMAT}') AS interval_end,
               (output + hash(n, t, 1) % 200 / 100)::DECIMAL(8, 2) AS il_mw,
               (output + {CAPACITY} * (1 + n % 8) * (hash(n, t, 2) % 1000) / 10000)::DECIMAL(8, 2) AS po_mw,
               (output / 12)::DECIMAL(8, 4) AS mq_mwh
        FROM (
            SELECT n, TIMESTAMP '{YEAR - 1}-12-26' + to_minutes(5 * (i + 1)) AS t,
                   {CAPACITY} * (hash(n, i) % 6000) / 10000 AS output
            FROM range({units}) units(n), range({INTERVALS}) intervals(i)
        ) ORDER BY n, t"""
    duck().execute(
        f"COPY (SELECT unit, interval_end, il_mw, po_mw, mq_mwh FROM ({rows})) TO $path (FORMAT csv)",
        {"path": path},
    )


def load(bench: Bench) -> Loaded:
    """A new home with the units and their forecasts. Only the loading of the forecasts is measured."""
    count = bench.scaled(UNITS)
    units, forecasts = (
        bench.make("units.csv", write_units, count),
        bench.make("forecasts.csv", write_forecasts, count),
    )
    home = bench.home()
    bench.addcom("", home, "ingest", units)
    loading = bench.addcom("addcom ingest", home, "ingest", forecasts)
    bench.same("Rows stored", bench.call("", stored_rows, "forecasts", home=home).result, count * INTERVALS)
    return Loaded(home, units, forecasts, loading)
