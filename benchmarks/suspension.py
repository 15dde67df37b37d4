"""A market suspension from 26 March to 1 May: each of 520 units claims, and then the prices are revised.

That makes 542 claims over 5.5 million intervals. The peer joins the two source files in one DuckDB
query, adds up one product, and keeps and checks nothing. Then every claim is approved and billed, a
tenth of them are adjusted after another revision, and two more periods are billed. No PDF is printed.
"""

import io
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, duck, timed

UNITS, OWNERS, DAYS = 520, 271, 37
START, REVISED_HOUR, TODAY = "2026-03-26", "2026-04-10 14:00", datetime(2026, 5, 6, 9)
UNIT = "printf('%02dMADEUP_G%03d', n % 14 + 1, n // 14)"
REGION = "CASE WHEN n % 14 < 8 THEN 'LUZON' WHEN n % 14 < 11 THEN 'VISAYAS' ELSE 'MINDANAO' END"
JOIN, FILING = "One DuckDB join of the two files", "File and calculate"
HOUR, WHOLE = "Ingest one revised hour, and calculate", "Ingest all prices revised, and calculate"
DECIDED, ADJUSTED, BILLED = (
    datetime(2026, 5, 12, 9),
    datetime(2026, 7, 10, 9),
    ("2026-06", "2026-07", "2026-08"),
)
CUSTOMERS, CONSUMED_DAYS = 30, 153  # From the suspension's first day to the end of the last period billed.
OTHER_COSTS = ("vom", "startup", "shutdown")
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


def write_consumption(path: str) -> None:
    rows = f"""
        SELECT 'CUSTOMER_' || n AS customer, ['LUZON', 'VISAYAS', 'MINDANAO'][n % 3 + 1] AS region,
               TIMESTAMP '{START}' + to_minutes(5 * (i + 1)) AS interval_end,
               (20 + (hash(n, i) % 9000)::INTEGER * 0.001) AS gesq_mwh
        FROM range({CUSTOMERS}) customers(n), range({CONSUMED_DAYS * 288}) intervals(i)"""
    duck().sql(rows).write_csv(path)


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

    jobs.load_routes()  # As the web server has.
    with _on(TODAY):
        clerks = [
            add_user(f"clerk{firm.pk}", "participant", firm.code) for firm in Organisation.objects.all()
        ]
        with timed(), jobs.inline():
            for clerk in clerks:
                new_claims.file(clerk, new_claims.unclaimed_in(list(finding.unclaimed(clerk))))
    return Claim.objects.count()


def _upload(claim: Any, kind: str, text: str) -> None:
    from django.core.files.uploadedfile import SimpleUploadedFile

    from addcom.accounts.models import User
    from addcom.claims.services.filing import documents

    clerk = User.objects.get(organisation=claim.participant_id)
    documents.upload(
        clerk, claim.pk, kind, [SimpleUploadedFile("made-up.csv", f"made,up\n{text},1\n".encode())]
    )


def upload_until(stop: str) -> float:
    """Upload a document to one claim after another until the file `stop` exists. Returns the longest wait."""
    from addcom.claims.models import Claim
    from addcom.core import jobs

    claims, waits = list(Claim.objects.all()), []
    jobs.load_routes()
    with _on(TODAY), jobs.inline():
        while len(waits) < 2 or not Path(stop).exists():
            began = time.perf_counter()
            _upload(claims[len(waits) % len(claims)], "invoices", f"invoice {len(waits)}")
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
        for job_id in jobs.unfinished().filter(kind="calculate").values_list("pk", flat=True):
            jobs.run(job_id)
    return len(made)


def approve_all() -> None:
    from addcom.accounts.models import User
    from addcom.accounts.users import add_user
    from addcom.claims.models import Claim
    from addcom.claims.services.costs import totals as cost_totals
    from addcom.claims.services.workflow import decisions
    from addcom.core import jobs

    jobs.load_routes()
    with _on(DECIDED), timed(), jobs.inline(leave=["paper"]):
        staff = add_user("reviewer", "staff")
        for claim in Claim.objects.all():
            clerk = User.objects.get(organisation=claim.participant_id)
            for kind in ("fuel_report", "invoices", "vom_costs"):
                _upload(claim, kind, f"{kind} of {claim}")
            fuel = round(claim.quantity_mwh * 6000, 2)
            cost_totals.enter(clerk, claim.pk, {"fuel": fuel, **dict.fromkeys(OTHER_COSTS, Decimal(0))})
            decisions.submit(clerk, claim.pk)
            decisions.approve(staff, claim.pk)


def adjust_some() -> None:
    from addcom.accounts.models import User
    from addcom.claims.models import Claim
    from addcom.claims.services.workflow import adjustments
    from addcom.core import jobs

    jobs.load_routes()
    with _on(ADJUSTED), timed(), jobs.inline(leave=["paper"]):
        staff = User.objects.get(username="reviewer")
        for claim_id in list(Claim.objects.order_by("pk").values_list("pk", flat=True))[::10]:
            adjustments.adjust(staff, claim_id, "The prices were revised")


def bill(period: str) -> int:
    """On the second day of the next month. Returns the number of lines."""
    from django.core.management import call_command

    lines = io.StringIO()
    with _on(f"{period[:5]}{int(period[5:]) + 1:02}-02 09:00"), timed():
        call_command("bill", period, stdout=lines, stderr=io.StringIO())
    return lines.getvalue().count("\n") - 1


def totals() -> list[str]:
    from decimal import localcontext

    from addcom.claims.models import Claim

    sums = list(Claim.objects.values_list("calculation__acq", "calculation__earned"))
    with localcontext(prec=60):
        return [f"{sum(map(Decimal, column)).normalize():f}" for column in zip(*sums, strict=True)]


def _check(bench: Bench, home: Path, rise: int) -> None:
    right = bench.call("", expected, bench.scaled(UNITS), rise).result
    bench.same("MWh, and pesos earned", bench.call("", totals, home=home).result, right)


def _with_two_workers(bench: Bench, home: Path, prices: Path) -> None:
    """All prices are revised again, while a clerk uploads documents."""
    stop = bench.temporary / "stop"
    with ThreadPoolExecutor(3) as processes:
        uploads = processes.submit(bench.call, "", upload_until, stop, home=home)
        try:
            bench.call("Ingest all prices revised again", ingest, TODAY, ["calculate"], prices, home=home)
            workers = [
                processes.submit(bench.call, f"Calculate: worker {n} of 2", work, home=home) for n in (1, 2)
            ]
            shares = [worker.result().result for worker in workers]
        finally:
            stop.touch()
    print(f"  The two workers calculated {shares[0]} and {shares[1]} claims")
    bench.at_most("The slowest upload meanwhile, seconds", uploads.result().result, 0.5)


def run(bench: Bench) -> None:
    units, home = bench.scaled(UNITS), bench.home()
    register = bench.make("units.csv", write_units, units)
    prices = bench.make("prices.csv", write_prices, units, 0, False)
    generation = bench.make("generation.csv", write_generation, units)
    hour = bench.make("one-hour-revised.csv", write_prices, units, 50, True)
    revised = {
        rise: bench.make(f"prices-up-{rise}.csv", write_prices, units, rise, False) for rise in (100, 30, 200)
    }

    bench.call(
        "Ingest, and find the entitlements", ingest, TODAY, [], register, prices, generation, home=home
    )
    bench.same("Claims", bench.call(FILING, file_claims, home=home).result, 2 * min(units, OWNERS))
    for label, file in [(HOUR, hour), (WHOLE, revised[100])]:
        bench.call(JOIN, join, prices, generation)
        bench.call(label, ingest, TODAY, [], file, home=home)
    _check(bench, home, 100)
    for label in (HOUR, WHOLE):
        bench.at_most(f"{label}, times the join", bench.measured[label].wall / bench.measured[JOIN].wall, 10)
    _with_two_workers(bench, home, revised[30])
    _check(bench, home, 30)

    bench.call("Complete, submit and approve every claim", approve_all, home=home)
    bench.call("", ingest, ADJUSTED, [], bench.make("consumption.csv", write_consumption), home=home)
    bench.same("Some lines are billed", bench.call("Bill", bill, BILLED[0], home=home).result > 0, True)
    bench.call("", ingest, ADJUSTED, ["compare"], revised[200], home=home)
    bench.call("Revise the prices, and adjust a tenth of the claims", adjust_some, home=home)
    for period in BILLED[1:]:
        bench.call(f"Bill {period}, after the adjustments", bill, period, home=home)
    ours = [found for label, found in bench.measured.items() if label != JOIN]
    bench.at_most("Peak memory, MB", max(found.peak_mb for found in ours), 1000)
    holds = {
        label: found.longest_hold for label, found in bench.measured.items() if not label.startswith("Bill")
    }
    longest = max(holds, key=holds.__getitem__)
    bench.at_most(f"The longest hold of the write lock, in seconds ({longest.lower()})", holds[longest], 0.25)
