"""Load and score a year of five-minute forecasts for 100 units: in one file, then with metering apart.

The peers compute the same two figures from the one file, and keep and check nothing. Two of them are
run only if pandas is installed, which Addcom does not need.
"""

import csv
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from benchmarks import forecast_data
from benchmarks.forecast_data import TIME_FORMAT, UNITS, YEAR
from benchmarks.harness import ROUNDS, Bench, duck, timed

Figures = dict[str, list[str]]
START, END = f"{YEAR - 1}-12-26", f"{YEAR}-12-26"
BOTH, AGAIN = "addcom ingest, then accuracy", "Scoring again, without start-up"
APART = "Metering apart: scoring again, without start-up"
QUERY, TUNED, PLAIN = "One DuckDB query", "A tuned pandas script", "A plain pandas script"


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


def pandas_script(units: str, forecasts: str, tuned: bool) -> Figures:
    """Vectorised throughout, with the times' format given.

    Tuned, it also reads units and times as categories, in one piece, and so parses each time once.
    """
    pandas, numpy = import_module("pandas"), import_module("numpy")

    def in_year(spelt: Any) -> Any:
        ends = pandas.to_datetime(spelt, format=TIME_FORMAT)
        return (ends > START) & (ends <= END)

    if tuned:
        rows = pandas.read_csv(
            forecasts, dtype={"unit": "category", "interval_end": "category"}, low_memory=False
        )
        rows = rows[in_year(rows["interval_end"].cat.categories)[rows["interval_end"].cat.codes]]
    else:
        rows = pandas.read_csv(forecasts)
        rows = rows[in_year(rows["interval_end"])]
    capacity = rows["unit"].map(pandas.read_csv(units, index_col="unit")["capacity_mw"]).astype(float)
    errors = ((rows["il_mw"] + rows["po_mw"]) / 24 - rows["mq_mwh"]).abs() / (capacity / 12) * 100
    groups = errors.dropna().groupby(rows["unit"], observed=True)
    return _figures([(u, e.mean(), numpy.percentile(e, 95, method="weibull")) for u, e in groups])


def score_again() -> Figures:
    """From the store, with no kept score to reuse."""
    from django.core.cache import cache

    from addcom.compliance.models import Scoring
    from addcom.compliance.services.scoring import results

    import_module("duckdb")
    Scoring.objects.all().delete()
    cache.clear()
    with timed():
        scores = results.fresh(YEAR).scores
    return _figures([(score.unit, score.mape, score.perc95) for score in scores])


def _agree(bench: Bench, label: str, found: Figures, expected: Figures) -> None:
    """The peers' floating point can round a last decimal the other way."""
    bench.same(f"{label}: units", sorted(found), sorted(expected))
    gaps = (
        abs(float(a) - float(b)) for unit in found for a, b in zip(found[unit], expected[unit], strict=True)
    )
    bench.same(f"{label}: figures that differ", sum(gap > 1.5e-5 for gap in gaps), 0)


def _printed(table: str) -> Figures:
    return _figures([(row["unit"], row["mape"], row["perc95"]) for row in csv.DictReader(table.splitlines())])


def _in_one_file(bench: Bench) -> None:
    scripts = {TUNED: True, PLAIN: False} if find_spec("pandas") else {}
    for _ in range(ROUNDS):
        loaded = forecast_data.load(bench)
        scoring = bench.addcom("addcom accuracy", loaded.home, "accuracy", YEAR)
        bench.record(BOTH, loaded.load + scoring)
        bench.call(QUERY, single_query, loaded.units, loaded.forecasts)
        for label, tuned in scripts.items():
            bench.call(label, pandas_script, loaded.units, loaded.forecasts, tuned)
        bench.call(AGAIN, score_again, home=loaded.home)
    both, query, again = (bench.measured[label] for label in (BOTH, QUERY, AGAIN))
    _agree(bench, "accuracy", _printed(scoring.result), query.result)
    for label in (AGAIN, *scripts):
        _agree(bench, label, bench.measured[label].result, query.result)
    bench.at_most("Load and score, times the single query", both.wall / query.wall, 2)
    for label in scripts:
        bench.at_most(f"Load and score, times {label.lower()}", both.wall / bench.measured[label].wall, 0.5)
    bench.at_most("Peak memory, MB", max(both.peak_mb, again.peak_mb), 1000)
    bench.at_most("Scoring again, times the single query", again.wall / query.wall, 0.5)


def _with_metering_apart(bench: Bench) -> None:
    count, home = bench.scaled(UNITS), bench.home()
    bench.addcom("", home, "ingest", bench.make("units.csv", forecast_data.write_units, count))
    for name, columns in [("projections", "il_mw, po_mw"), ("metering", "mq_mwh")]:
        file = bench.make(f"{name}.csv", forecast_data.write_forecasts, count, columns)
        bench.addcom(f"Metering apart: ingest the {name}", home, "ingest", file)
    first = bench.addcom("Metering apart: addcom accuracy, which merges", home, "accuracy", YEAR)
    for _ in range(ROUNDS):
        bench.call(APART, score_again, home=home)
    again = bench.measured[APART]
    _agree(bench, "Metering apart", _printed(first.result), bench.measured[QUERY].result)
    _agree(bench, APART, again.result, bench.measured[QUERY].result)
    bench.at_most(
        "Scoring again with metering apart, times one file's CPU", again.cpu / bench.measured[AGAIN].cpu, 1.5
    )
    bench.at_most("Peak memory with metering apart, MB", first.peak_mb, 1000)


def run(bench: Bench) -> None:
    _in_one_file(bench)
    _with_metering_apart(bench)
