"""Load and score a year of five-minute forecasts for 100 units.

The peer computes the same two figures from the same file, and keeps and checks nothing.
"""

import csv

from benchmarks import forecast_data
from benchmarks.forecast_data import TIME_FORMAT, YEAR
from benchmarks.harness import ROUNDS, Bench, duck, timed

Figures = dict[str, list[str]]
START, END = f"{YEAR - 1}-12-26", f"{YEAR}-12-26"
BOTH, QUERY = "addcom ingest, then accuracy", "One DuckDB query"


def _figures(rows: list) -> Figures:
    return {unit: [f"{float(mape):.5f}", f"{float(perc95):.5f}"] for unit, mape, perc95 in rows}


def single_query(units: str, forecasts: str) -> Figures:
    """The columns are given, so no time goes on sniffing them, and the percentile needs no sort."""
    query = f"""
        SELECT unit, mape, top[n - k + 1] + d * (top[n - k] - top[n - k + 1]) FROM (
            SELECT unit, avg(fpe) AS mape, max(fpe, 5300) AS top, count(fpe) AS n,
                   95 * (n + 1) // 100 AS k, 95 * (n + 1) % 100 / 100 AS d
            FROM (
                SELECT unit, abs((il_mw + po_mw) / 24 - mq_mwh) / (capacity_mw / 12) * 100 AS fpe
                FROM read_csv($forecasts, header = true, auto_detect = false, columns = {{
                    unit: 'VARCHAR', interval_end: 'VARCHAR', il_mw: 'DOUBLE', po_mw: 'DOUBLE',
                    mq_mwh: 'DOUBLE'
                }}) AS forecasts JOIN read_csv($units) AS units USING (unit)
                WHERE strptime(interval_end, '{TIME_FORMAT}')
                      BETWEEN TIMESTAMP '{START} 00:05:00' AND TIMESTAMP '{END}'
            ) GROUP BY unit
        )"""
    connection = duck()
    with timed():
        return _figures(connection.execute(query, {"units": units, "forecasts": forecasts}).fetchall())


def _agree(bench: Bench, label: str, found: Figures, expected: Figures) -> None:
    """The peer's floating point can round a last decimal the other way."""
    bench.same(f"{label}: units", sorted(found), sorted(expected))
    gaps = (
        abs(float(a) - float(b)) for unit in found for a, b in zip(found[unit], expected[unit], strict=True)
    )
    bench.same(f"{label}: figures that differ", sum(gap > 1.5e-5 for gap in gaps), 0)


def _printed(table: str) -> Figures:
    return _figures([(row["unit"], row["mape"], row["perc95"]) for row in csv.DictReader(table.splitlines())])


def run(bench: Bench) -> None:
    for _ in range(ROUNDS):
        loaded = forecast_data.load(bench)
        scoring = bench.addcom("addcom accuracy", loaded.home, "accuracy", YEAR)
        bench.record(BOTH, loaded.load + scoring)
        bench.call(QUERY, single_query, loaded.units, loaded.forecasts)
    both, query = bench.measured[BOTH], bench.measured[QUERY]
    _agree(bench, "accuracy", _printed(scoring.result), query.result)
    bench.at_most("Load and score, times the single query", both.wall / query.wall, 3)
    bench.at_most("Peak memory, MB", both.peak_mb, 1000)
