"""How long each act holds the write lock, for a claim as large as one filing may be.

One claim has 56 units for a whole billing period: 499,968 intervals. The other has as many separate
spans as a filing may have. Each goes from filing to a ruling, with late lists and revised prices.
"""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, duck, timed

UNITS, INTERVALS, FIRST = 56, 31 * 288, "2026-05-26 00:05"
TODAY = datetime(2026, 7, 1, 9)
SHAPES = {"Whole": (INTERVALS, INTERVALS), "Scattered": (12, 25)}  # So many intervals out of every so many.
LIST = """SELECT t AS TIME_INTERVAL, 'CLUZ' AS REGION, unit AS RESOURCE_NAME, mw AS SO_MW_INSTRUCTION,
          '{category}' AS CATEGORY, 'SO INSTRUCTION' AS MO_REMARKS FROM cells WHERE is_claimed"""
PRICES = """SELECT t AS TIME_INTERVAL, 'LUZON' AS REGION_NAME, unit AS RESOURCE_NAME, 'OK' AS PRICING_FLAG,
            {price} + n % 400 AS LMP, mw AS SCHED_MW FROM cells"""
TABLES = {
    "units": "SELECT DISTINCT unit, 'ALPHA' AS participant, 'LUZON' AS region FROM cells",
    "prices": PRICES.format(price=3000),
    "generation": "SELECT unit, t AS interval_end, 7.5 + n % 2011 * 0.0001 AS gesq_mwh, mw il_mw FROM cells",
    "mot": LIST.format(category="MOT RAISE"),
    "mru": LIST.format(category="REAL POWER BALANCING") + " AND unit = 'UNIT_0'",
    "revised": PRICES.format(price=2900),
}


def _spans_of_a_unit(shape: str) -> list[tuple[int, int]]:
    length, step = SHAPES[shape]
    return [(start, start + length - 1) for start in range(0, INTERVALS - step + 1, step)]


def make(folder: str, units: int, shape: str) -> None:
    Path(folder).mkdir(exist_ok=True)
    (length, step), connection = SHAPES[shape], duck()
    connection.execute(f"""
        CREATE TABLE cells AS
        SELECT 'UNIT_' || u AS unit, TIMESTAMP '{FIRST}' + to_minutes(5 * i) AS t,
            (hash(u, i) % 1000000)::INT AS n, 90 + n % 200 * 0.1 AS mw,
            i % {step} < {length} AND i <= {_spans_of_a_unit(shape)[-1][1]} AS is_claimed
        FROM range({units}) a(u), range({INTERVALS}) b(i)""")
    for name, query in TABLES.items():
        connection.sql(query).write_csv(f"{folder}/{name}.csv")


def _acts(folder: Path, units: int, shape: str) -> dict[str, Callable[[], Any]]:
    from django.core.files.uploadedfile import SimpleUploadedFile

    from addcom.accounts.models import User
    from addcom.accounts.users import add_user
    from addcom.claims.models import Claim
    from addcom.claims.services.costs import totals
    from addcom.claims.services.filing import documents, new_claims
    from addcom.claims.services.filing.hierarchy import ClaimedRun
    from addcom.claims.services.workflow import adjustments, decisions, deductions, disputes
    from addcom.market.ingest import load_paths
    from addcom.market.rules.intervals import parse_slot

    people = {user.username: user for user in User.objects.all()}
    clerk, staff = people.get("clerk"), people.get("reviewer")
    claim = Claim.objects.filter(condition="MOT").last()
    start, spans = parse_slot(FIRST), _spans_of_a_unit(shape)
    wanted = [ClaimedRun(f"UNIT_{n}", start + a, start + b, "MOT") for n in range(units) for a, b in spans]

    def load(*names: str) -> None:
        outcomes = load_paths(folder / f"{name}.csv" for name in names)
        assert not any(outcome.refused for outcome in outcomes), outcomes

    def begin() -> None:
        load("units", "prices", "generation")
        add_user("clerk", "participant", "ALPHA")
        add_user("reviewer", "staff")

    def paper(name: str) -> SimpleUploadedFile:
        return SimpleUploadedFile(f"{name}.csv", f"made,up\n{name},1\n".encode())

    def complete() -> None:
        for kind in ("fuel_report_vp", "fuel_report", "invoices", "vom_costs"):
            documents.upload(clerk, claim.pk, kind, [paper(kind)])
        fuel = round(claim.quantity_mwh * 6000, 2)
        totals.enter(
            clerk, claim.pk, {"fuel": fuel, **dict.fromkeys(("vom", "startup", "shutdown"), Decimal(999))}
        )

    return {
        "load the market's files": begin,
        "file, ahead of the list": lambda: new_claims.file(clerk, wanted),
        "the list confirms it": lambda: load("mot"),
        "withdraw": lambda: decisions.withdraw(clerk, claim.pk),
        "file again": lambda: new_claims.file(clerk, wanted),
        "give documents and totals": complete,
        "a late list moves one unit": lambda: load("mru"),
        "submit": lambda: decisions.submit(clerk, claim.pk),
        "strike a unit": lambda: deductions.strike(
            staff, claim.pk, "UNIT_1", (start, start + INTERVALS), "Made up"
        ),
        "approve": lambda: decisions.approve(staff, claim.pk),
        "prices are revised": lambda: load("revised"),
        "adjust": lambda: adjustments.adjust(staff, claim.pk, "The prices were revised"),
        "dispute": lambda: disputes.dispute(clerk, claim.pk, "Made up"),
        "rule": lambda: disputes.rule(staff, claim.pk, "Made up", claim.amount + 1, paper("ruling")),
    }


def names() -> list[str]:
    return list(_acts(Path(), 1, "Whole"))


def act(name: str, folder: str, units: int, shape: str) -> None:
    """One act, and the jobs that follow it. No PDF is printed."""
    from addcom.core import clock, jobs
    from addcom.core.manila import MANILA

    with clock.pinned(TODAY.replace(tzinfo=MANILA)):
        perform = _acts(Path(folder), units, shape)[name]
        with timed(), jobs.inline(leave=["paper"]):
            perform()


def awarded_intervals() -> int:
    from addcom.claims.models import Claim

    return Claim.objects.get(state="approved").calculation.counted


def run(bench: Bench) -> None:
    units = bench.scaled(UNITS)
    for shape in SHAPES:
        home, folder = bench.home(), bench.make(shape, make, units, shape)
        holds = {}
        for name in bench.call("", names, home=home).result:
            done = bench.call(f"{shape}: {name}", act, name, folder, units, shape, home=home)
            holds[name] = done.longest_hold
        each = sum(last - first + 1 for first, last in _spans_of_a_unit(shape))
        bench.same(
            "Intervals awarded", bench.call("", awarded_intervals, home=home).result, (units - 2) * each
        )
        for name, seconds in holds.items():
            bench.at_most(f"{shape}: the longest hold in seconds, {name}", seconds, 0.25)
