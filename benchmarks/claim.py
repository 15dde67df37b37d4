"""Calculating one claim of 10 units over a whole billing period: 89,280 intervals."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, duck, timed

FIRST, INTERVALS = "2026-05-26 00:05", 31 * 288
LAST = "2026-06-26 00:00"
TABLES = {
    "units": "SELECT DISTINCT unit, 'ALPHA' AS participant, 'LUZON' AS region FROM cells",
    "mot": """SELECT t AS TIME_INTERVAL, 'CLUZ' AS REGION, unit AS RESOURCE_NAME, mw AS SO_MW_INSTRUCTION,
              'MOT RAISE' AS CATEGORY, 'SO INSTRUCTION' AS MO_REMARKS FROM cells""",
    "prices": """SELECT t AS TIME_INTERVAL, 'LUZON' AS REGION_NAME, unit AS RESOURCE_NAME,
                 'OK' AS PRICING_FLAG, 3000.1234 + n % 4000 AS LMP, mw AS SCHED_MW FROM cells""",
    "generation": "SELECT unit, t AS interval_end, gesq AS gesq_mwh, il AS il_mw FROM cells",
    "contracts": "SELECT unit, 'COOP' AS buyer, t AS interval_end, bcq AS bcq_mwh FROM cells WHERE bcq > 0",
}
# The same rule in whole numbers (millionths of a MWh, times 24), to check the answer.
EXPECTED = """
    WITH scaled AS (SELECT (gesq * 24000000)::BIGINT AS g, ((il + mw) * 1000000)::BIGINT AS sg,
                           (bcq * 24000000)::BIGINT AS b FROM cells)
    SELECT sum((if(g <= sg + 24000000, g, sg) - b + 12) // 24) FROM scaled
"""


def cells(units: int) -> Any:
    connection = duck()
    connection.execute(f"""
        CREATE TABLE cells AS
        SELECT 'UNIT_' || u AS unit, TIMESTAMP '{FIRST}' + to_minutes(5 * i) AS t,
            (hash(u, i) % 1000000)::INT AS n, 90 + n % 200 * 0.1 AS mw, 90 + n % 199 * 0.1 AS il,
            7.5 + n % 20011 * 0.000101 AS gesq, n % 3 * 0.7513 AS bcq
        FROM range({units}) a(u), range({INTERVALS}) b(i)
    """)
    return connection


def make(folder: str, units: int) -> None:
    Path(folder).mkdir(exist_ok=True)
    connection = cells(units)
    for name, query in TABLES.items():
        connection.sql(query).write_csv(f"{folder}/{name}.csv")


def expected(units: int) -> str:
    return str(Decimal(cells(units).sql(EXPECTED).fetchall()[0][0]).scaleb(-6))


def calculate(units: int) -> str:
    from datetime import datetime

    from addcom.accounts.users import add_user
    from addcom.claims.services.calculation import figures
    from addcom.claims.services.filing import new_claims
    from addcom.claims.services.filing.hierarchy import ClaimedRun
    from addcom.core import clock
    from addcom.core.manila import MANILA
    from addcom.market.rules.intervals import parse_slot

    wanted = [ClaimedRun(f"UNIT_{unit}", parse_slot(FIRST), parse_slot(LAST), "MOT") for unit in range(units)]
    with clock.pinned(datetime(2026, 7, 1, tzinfo=MANILA)):
        [claim] = new_claims.file(add_user("clerk", "participant", "ALPHA"), wanted)
        with timed():
            return str(figures.calculate(claim.pk).quantity_mwh)


def run(bench: Bench) -> None:
    units, home = bench.scaled(10), bench.home()
    bench.addcom("", home, "ingest", bench.make("files", make, units))
    done = bench.call("Calculate and store the claim", calculate, units, home=home)
    bench.same("The quantity", done.result, bench.call("", expected, units).result)
    bench.at_most(f"Seconds for {units * INTERVALS:,} intervals", done.wall, 3)
