"""A market suspension from 26 March to 1 May: each of 520 units claims, and then the prices are revised.

That makes 542 claims over 5.5 million intervals. The peer joins the two source files in one DuckDB
query, adds up one product, and keeps and checks nothing. No PDF is printed.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from benchmarks.harness import Bench, duck, timed

UNITS, OWNERS, DAYS = 520, 271, 37
START, TODAY = "2026-03-26", datetime(2026, 5, 6, 9)
UNIT = "printf('%02dMADEUP_G%03d', n % 14 + 1, n // 14)"
REGION = "CASE WHEN n % 14 < 8 THEN 'LUZON' WHEN n % 14 < 11 THEN 'VISAYAS' ELSE 'MINDANAO' END"
JOIN, FILING = "One DuckDB join of the two files", "File and calculate"
WHOLE = "Ingest all prices revised, and calculate"
UPLOAD_PAUSE = 0.25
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


def write_prices(path: str, units: int, rise: int) -> None:
    """In order of time, as the operator writes them. A last, ordinary interval ends the event."""
    rows = f"""{_cells(units, rise)}
        SELECT strftime(t, '%m/%d/%Y %I:%M:%S %p') AS TIME_INTERVAL, region AS REGION_NAME,
               unit AS RESOURCE_NAME, flag AS PRICING_FLAG, price AS LMP, mw AS SCHED_MW
        FROM (
            SELECT *, if(i = 0, 'OK', 'AP') AS flag FROM cells
            UNION ALL SELECT * REPLACE (t + INTERVAL 5 MINUTES AS t), 'OK' FROM cells WHERE i = {DAYS * 288}
        ) ORDER BY t, unit"""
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


def _on(day: datetime | str) -> AbstractContextManager[None]:
    from addcom.core import clock
    from addcom.core.manila import MANILA

    return clock.pinned(datetime.fromisoformat(str(day)).replace(tzinfo=MANILA))


def ingest(day: str, leave: list[str], *paths: str) -> None:
    """What the command does, on a given day. Jobs of the kinds in `leave` stay queued."""
    from addcom.core import jobs
    from addcom.market.ingest import load_paths

    with _on(day), timed(), jobs.inline(leave):
        refusals = [outcome.message for outcome in load_paths(map(Path, paths)) if outcome.refused]
    assert not refusals, refusals


def file_claims() -> int:
    """Each owner files all that it can, and then the calculations are done."""
    from addcom.accounts.models import Organisation
    from addcom.accounts.users import add_user
    from addcom.claims.models import Claim
    from addcom.claims.services.entitlements import finding
    from addcom.claims.services.filing import new_claims
    from addcom.core import jobs

    with _on(TODAY):
        clerks = [
            add_user(f"clerk{firm.pk}", "participant", firm.code) for firm in Organisation.objects.all()
        ]
        with timed(), jobs.inline(leave=["paper"]):
            for clerk in clerks:
                new_claims.file(clerk, new_claims.unclaimed_in(list(finding.unclaimed(clerk))))
    return Claim.objects.count()


def upload_until(stop: str) -> float:
    """Upload a document to one claim after another until the file `stop` exists. Return the longest wait."""
    from django.core.files.uploadedfile import SimpleUploadedFile

    from addcom.accounts import notices
    from addcom.claims.models import Claim
    from addcom.claims.services.filing import documents

    claims, waits = list(Claim.objects.all()), []
    with _on(TODAY):
        while len(waits) < 2 or not Path(stop).exists():
            claim = claims[len(waits) % len(claims)]
            clerk = notices.users_of(claim.participant_id)[0].acting_for(claim.participant_id)
            sheet = SimpleUploadedFile("made-up.csv", f"made,up\n{len(waits)},1\n".encode())
            began = time.perf_counter()
            documents.upload(clerk, claim.pk, "other", [sheet])
            waits.append(time.perf_counter() - began)
            time.sleep(UPLOAD_PAUSE)
    return max(waits[1:])  # The first also imports the code.


def work() -> int:
    """What a worker does with the waiting calculations. Returns how many claims this process calculated."""
    from django.db.models.signals import post_save

    from addcom.claims.models import Calculation
    from addcom.core import jobs

    made = []
    post_save.connect(lambda **_: made.append(1), sender=Calculation, weak=False)
    with _on(TODAY), timed():
        for job in jobs.unfinished().filter(kind="calculate"):
            jobs.run(job, wait=False)
    return len(made)


def totals() -> list[str]:
    from decimal import localcontext

    from addcom.claims.models import Claim

    claims = Claim.objects.select_related("calculation")
    sums = [(day.acq, day.earned) for claim in claims for day in claim.calculation.days]
    with localcontext(prec=60):
        return [f"{sum(column).normalize():f}" for column in zip(*sums, strict=True)]


def _check(bench: Bench, home: Path, rise: int) -> None:
    right = bench.call("", expected, bench.scaled(UNITS), rise).result
    bench.same("MWh, and pesos earned", bench.call("", totals, home=home).result, right)


def _with_two_workers(bench: Bench, home: Path, prices: Path) -> None:
    """All prices are revised again, while a clerk uploads documents."""
    stop = bench.temporary / "stop"
    with ThreadPoolExecutor(3) as processes:
        uploads = processes.submit(bench.call, "", upload_until, stop, home=home)
        try:
            bench.call(
                "Ingest all prices revised again", ingest, TODAY, ["calculate", "paper"], prices, home=home
            )
            workers = [
                processes.submit(bench.call, f"Calculate: worker {n} of 2", work, home=home) for n in (1, 2)
            ]
            shares = [worker.result().result for worker in workers]
        finally:
            stop.touch()
    print(f"  The two workers calculated {shares[0]} and {shares[1]} claims")
    slowest = uploads.result().result / bench.measured[JOIN].wall
    bench.at_most("The slowest upload meanwhile, times the join", slowest, 2)


def run(bench: Bench) -> None:
    units, home = bench.scaled(UNITS), bench.home()
    register = bench.make("units.csv", write_units, units)
    generation = bench.make("generation.csv", write_generation, units)
    prices = {rise: bench.make(f"prices-up-{rise}.csv", write_prices, units, rise) for rise in (0, 100, 30)}

    files = register, prices[0], generation
    bench.call("Ingest, and find the entitlements", ingest, TODAY, [], *files, home=home)
    bench.same("Claims", bench.call(FILING, file_claims, home=home).result, 2 * min(units, OWNERS))
    bench.call(JOIN, join, prices[0], generation)
    revision = bench.call(WHOLE, ingest, TODAY, ["paper"], prices[100], home=home)
    bench.call(JOIN, join, prices[0], generation)
    _check(bench, home, 100)
    bench.at_most(f"{WHOLE}, times the join", revision.wall / bench.measured[JOIN].wall, 20)
    _with_two_workers(bench, home, prices[30])
    _check(bench, home, 30)
    ours = [found for label, found in bench.measured.items() if label != JOIN]
    bench.at_most("Peak memory, MB", max(found.peak_mb for found in ours), 1000)
