"""A market suspension from 26 March to 1 May: each of 520 units claims, and then the prices are revised.

That makes 542 claims over 5.5 million intervals. The peer joins the two source files in one DuckDB
query, adds up one product, and keeps and checks nothing.
"""

from contextlib import AbstractContextManager
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from benchmarks.harness import Bench, duck, timed

UNITS, OWNERS, DAYS = 520, 271, 37
START, REVISED_HOUR, TODAY = "2026-03-26", "2026-04-10 14:00", datetime(2026, 5, 6, 9)
UNIT = "printf('%02dMADEUP_G%03d', n % 14 + 1, n // 14)"
REGION = "CASE WHEN n % 14 < 8 THEN 'LUZON' WHEN n % 14 < 11 THEN 'VISAYAS' ELSE 'MINDANAO' END"
JOIN, FILING = "One DuckDB join of the two files", "File and calculate"
HOUR, WHOLE = "Ingest one revised hour, and calculate", "Ingest all prices revised, and calculate"
# The rule for a suspension in whole numbers, to check the answer. `sg` and `metered` are 24 times
# millionths of a MWh. The interval before the first has prices too, but no flag.
EXPECTED = """
    WITH scaled AS (
        SELECT i, (gesq * 24000000)::BIGINT AS metered, price,
               ((lag(mw) OVER (PARTITION BY n ORDER BY i) + mw) * 1000000)::BIGINT AS sg
        FROM cells
    ), quantities AS (
        SELECT price, (if(metered <= sg + 24000000, metered, sg) + 12) // 24 AS acq FROM scaled WHERE i > 0
    )
    SELECT sum(acq), sum(acq * price) FROM quantities"""


def _cells(units: int, rise: int = 0) -> str:
    return f"""
        WITH cells AS (
            SELECT n, i, {UNIT} AS unit, {REGION} AS region, TIMESTAMP '{START}' + to_minutes(5 * i) AS t,
                   (20 + (hash(n, i // 12) % 30000)::INTEGER * 0.01)::DECIMAL(6, 2) AS mw,
                   (mw * 0.08 + (hash(n, i) % 15000)::INTEGER * 0.0001)::DECIMAL(8, 4) AS gesq,
                   (3000 + {rise} + (hash(i, n % 3) % 40000000)::INTEGER * 0.0001)::DECIMAL(10, 4) AS price
            FROM range({units}) units(n), range({DAYS * 288 + 1}) intervals(i)
        )"""


def write_units(path: str, units: int) -> None:
    rows = f"""SELECT {UNIT} AS unit, 'OWNER_' || n % {OWNERS} AS participant, {REGION} AS region,
                      'oil' AS technology, 400 AS capacity_mw FROM range({units}) units(n)"""
    duck().sql(rows).write_csv(path)


def write_prices(path: str, units: int, rise: int, only_hour: bool) -> None:
    """In order of time, as the operator writes them. A last, ordinary interval ends the event."""
    hour = f"t > TIMESTAMP '{REVISED_HOUR}' AND t <= TIMESTAMP '{REVISED_HOUR}' + INTERVAL 1 HOUR"
    rows = f"""{_cells(units, rise)}
        SELECT strftime(t, '%m/%d/%Y %I:%M:%S %p') AS TIME_INTERVAL, region AS REGION_NAME,
               unit AS RESOURCE_NAME, flag AS PRICING_FLAG, price AS LMP, mw AS SCHED_MW
        FROM (
            SELECT *, if(i = 0, 'OK', 'AP') AS flag FROM cells
            UNION ALL SELECT * REPLACE (t + INTERVAL 5 MINUTES AS t), 'OK' FROM cells WHERE i = {DAYS * 288}
        ) WHERE {hour if only_hour else "true"} ORDER BY t, unit"""
    duck().sql(rows).write_csv(path)


def write_generation(path: str, units: int) -> None:
    rows = f"""{_cells(units)}
        SELECT unit, strftime(t, '%m/%d/%Y %I:%M:%S %p') AS interval_end, gesq AS gesq_mwh
        FROM cells WHERE i > 0 ORDER BY unit, t"""
    duck().sql(rows).write_csv(path)


def join(prices: str, generation: str) -> int:
    query = """
        SELECT unit, sum(gesq_mwh * LMP), count(*)
        FROM read_csv($generation, types = {interval_end: 'VARCHAR'})
        JOIN read_csv($prices, types = {TIME_INTERVAL: 'VARCHAR'})
        ON unit = RESOURCE_NAME AND interval_end = TIME_INTERVAL GROUP BY unit"""
    connection = duck()
    with timed():
        return len(connection.execute(query, {"prices": prices, "generation": generation}).fetchall())


def expected(units: int, rise: int) -> list[str]:
    ((acq, earned),) = duck().sql(f"{_cells(units, rise)} FROM ({EXPECTED})").fetchall()
    return [f"{Decimal(total).scaleb(-6).normalize():f}" for total in (acq, earned)]


def _today() -> AbstractContextManager[None]:
    from addcom.core import clock
    from addcom.core.manila import MANILA

    return clock.pinned(TODAY.replace(tzinfo=MANILA))


def ingest(*paths: str) -> None:
    """What the command does, on a day when the claims are still open."""
    from addcom.core import jobs
    from addcom.market.ingest import load_paths

    with _today(), timed(), jobs.inline():
        refusals = [outcome.message for outcome in load_paths(map(Path, paths)) if outcome.refused]
    assert not refusals, refusals


def file_claims() -> int:
    """Each owner files all that it can. The acknowledgements are not printed."""
    from addcom.accounts.models import Organisation
    from addcom.accounts.users import add_user
    from addcom.claims.models import Claim
    from addcom.claims.services.entitlements import finding
    from addcom.claims.services.filing import new_claims
    from addcom.core import jobs

    with _today():
        clerks = [
            add_user(f"clerk{owner.pk}", "participant", owner.code) for owner in Organisation.objects.all()
        ]
        with timed(), jobs.inline(leave=["paper"]):
            for clerk in clerks:
                new_claims.file(clerk, new_claims.unclaimed_in(list(finding.unclaimed(clerk))))
    return Claim.objects.count()


def totals() -> list[str]:
    from decimal import localcontext

    from addcom.claims.models import Claim

    sums = list(Claim.objects.values_list("calculation__acq", "calculation__earned"))
    with localcontext(prec=60):
        return [f"{sum(map(Decimal, column)).normalize():f}" for column in zip(*sums, strict=True)]


def run(bench: Bench) -> None:
    units, home = bench.scaled(UNITS), bench.home()
    register = bench.make("units.csv", write_units, units)
    prices = bench.make("prices.csv", write_prices, units, 0, False)
    generation = bench.make("generation.csv", write_generation, units)
    hour = bench.make("one-hour-revised.csv", write_prices, units, 50, True)
    revised = bench.make("prices-revised.csv", write_prices, units, 100, False)

    bench.call("Ingest the files, and find the entitlements", ingest, register, prices, generation, home=home)
    filing = bench.call(FILING, file_claims, home=home)
    bench.same("Claims", filing.result, 2 * min(units, OWNERS))
    bench.call(JOIN, join, prices, generation)
    bench.call(HOUR, ingest, hour, home=home)
    bench.call(JOIN, join, prices, generation)
    bench.call(WHOLE, ingest, revised, home=home)
    bench.same(
        "MWh and pesos", bench.call("", totals, home=home).result, bench.call("", expected, units, 100).result
    )
    for label in (HOUR, WHOLE):
        bench.at_most(f"{label}, times the join", bench.measured[label].wall / bench.measured[JOIN].wall, 10)
    bench.at_most(
        "Peak memory, MB", max(bench.measured[label].peak_mb for label in (FILING, HOUR, WHOLE)), 1000
    )
