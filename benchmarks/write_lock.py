"""How long each act holds the write lock, for a claim as large as one filing may be.

One claim has 56 units for a whole billing period: 499,968 intervals. The other has as many separate
spans as a filing may have. Each is taken through four stories: filed in time and ruled on, with late lists
and revised prices; costed unit by unit; nearly all moved to a claim of another condition; and filed late,
reinstated and deemed disapproved.
With TEST_DATABASE_URL it runs on that PostgreSQL server, in databases of its own.
"""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, duck, timed

UNITS, INTERVALS, FIRST = 56, 31 * 288, "2026-05-26 00:05"
SHAPES = {"Whole": (INTERVALS, INTERVALS), "Scattered": (12, 25)}  # So many intervals out of every so many.
LIST = """SELECT t AS TIME_INTERVAL, 'CLUZ' AS REGION, unit AS RESOURCE_NAME, mw AS SO_MW_INSTRUCTION,
          '{category}' AS CATEGORY, 'SO INSTRUCTION' AS MO_REMARKS FROM cells WHERE is_claimed"""
PRICES = """SELECT t AS TIME_INTERVAL, 'LUZON' AS REGION_NAME, unit AS RESOURCE_NAME, 'OK' AS PRICING_FLAG,
            {price} + n % 400 AS LMP, mw AS SCHED_MW FROM cells"""
TABLES = {
    "units": "SELECT DISTINCT unit, 'ALPHA' AS participant, 'LUZON' AS region FROM cells",
    "prices": PRICES.format(price=3000),
    "generation": "SELECT unit, t AS interval_end, 7.5 + n % 2011 * 0.0001 AS gesq_mwh, mw il_mw FROM cells",
    "mot": LIST.format(category="MOT RAISE") + " AND unit <> 'UNIT_2'",
    "mru": LIST.format(category="REAL POWER BALANCING") + " AND unit = 'UNIT_0'",
    "all_mru": LIST.format(category="REAL POWER BALANCING") + " AND unit > 'UNIT_0'",
    "revised": PRICES.format(price=2900),
}
STORIES = {  # The acts of each day.
    "in time": {
        "2026-07-01": "load, file, confirm, withdraw, file again, complete, move a unit, submit",
        "2026-07-02": "strike, approve, revise prices, adjust, dispute, rule",
    },
    "by unit": {
        "2026-07-01": "load, file, confirm, complete, cost each unit, submit, approve, revise prices, adjust"
    },
    "reclassed": {"2026-07-01": "load, file, confirm, complete, move nearly all, submit, approve"},
    "late": {
        "2027-06-28": "load, confirm, file, move the deadline, reinstate, complete, submit",
        "2027-09-01": "deem disapproved, dispute, rule",
    },
}


def _spans_of_a_unit(shape: str) -> list[tuple[int, int]]:
    length, step = SHAPES[shape]
    return [(start, start + length - 1) for start in range(0, INTERVALS - step + 1, step)]


def make(folder: str, units: int, shape: str, other_tables: dict[str, str] | None = None) -> None:
    Path(folder).mkdir(exist_ok=True)
    (length, step), connection = SHAPES[shape], duck()
    connection.execute(f"""
        CREATE TABLE cells AS
        SELECT 'UNIT_' || u AS unit, TIMESTAMP '{FIRST}' + to_minutes(5 * i) AS t,
            (hash(u, i) % 1000000)::INT AS n, 90 + n % 200 * 0.1 AS mw,
            i % {step} < {length} AND i <= {_spans_of_a_unit(shape)[-1][1]} AS is_claimed
        FROM range({units}) a(u), range({INTERVALS}) b(i)""")
    for name, query in (TABLES | (other_tables or {})).items():
        connection.sql(query).write_csv(f"{folder}/{name}.csv")


def _acts(folder: Path, units: int, shape: str) -> dict[str, Callable[[], Any]]:
    from django.core.files.uploadedfile import SimpleUploadedFile

    from addcom.accounts.models import User
    from addcom.accounts.users import add_user
    from addcom.claims.models import Claim
    from addcom.claims.rules.evidence import COSTS
    from addcom.claims.services.costs import totals
    from addcom.claims.services.deadlines import expiry, rule_changes
    from addcom.claims.services.filing import documents, new_claims
    from addcom.claims.services.filing.hierarchy import ClaimedRun
    from addcom.claims.services.workflow import adjustments, decisions, deductions, disputes, reinstatement
    from addcom.market.ingest import load_paths
    from addcom.market.rules.intervals import parse_slot

    people = {user.username: user for user in User.objects.all()}
    clerk, staff, admin = map(people.get, ("clerk", "reviewer", "administrator"))
    claim = Claim.objects.exclude(state="withdrawn").order_by("pk").first()
    start, spans = parse_slot(FIRST), _spans_of_a_unit(shape)
    wanted = [ClaimedRun(f"UNIT_{n}", start + a, start + b, "MOT") for n in range(units) for a, b in spans]

    def load(*names: str) -> None:
        outcomes = load_paths(folder / f"{name}.csv" for name in names)
        assert not any(outcome.refused for outcome in outcomes), outcomes

    def begin() -> None:
        load("units", "prices", "generation")
        add_user("clerk", "participant", "ALPHA")
        add_user("reviewer", "staff")
        add_user("administrator", "admin")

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
        "load": begin,
        "file": lambda: new_claims.file(clerk, wanted),
        "confirm": lambda: load("mot"),
        "withdraw": lambda: decisions.withdraw(clerk, claim.pk),
        "file again": lambda: new_claims.file(clerk, wanted),
        "complete": complete,
        "cost each unit": lambda: totals.enter_by_unit(
            clerk, claim.pk, {f"UNIT_{n}": dict.fromkeys(COSTS, Decimal(10**8)) for n in range(units)}
        ),
        "move a unit": lambda: load("mru"),
        "move nearly all": lambda: load("all_mru"),
        "submit": lambda: decisions.submit(clerk, claim.pk),
        "strike": lambda: deductions.strike(staff, claim.pk, "UNIT_1", (start, start + INTERVALS), "Made up"),
        "approve": lambda: decisions.approve(staff, claim.pk),
        "revise prices": lambda: load("revised"),
        "adjust": lambda: adjustments.adjust(staff, claim.pk, "The prices were revised"),
        "dispute": lambda: disputes.dispute(clerk, claim.pk, "Made up"),
        "rule": lambda: disputes.rule(staff, claim.pk, "Made up", claim.amount + 1, paper("ruling")),
        "move the deadline": lambda: rule_changes.supersede(
            admin, "filing_MOT", "2", date(2026, 5, 1), "Made up"
        ),
        "reinstate": lambda: reinstatement.reinstate(admin, claim.pk, "Made up"),
        "deem disapproved": expiry.catch_up_all,
    }


def act(name: str, day: str, folder: str, units: int, shape: str) -> None:
    """One act, and the jobs that follow it. No PDF is printed."""
    from addcom.core import clock, jobs
    from addcom.core.manila import MANILA

    with clock.pinned(datetime.fromisoformat(f"{day} 09:00").replace(tzinfo=MANILA)):
        perform = _acts(Path(folder), units, shape)[name]
        with timed(), jobs.inline(leave=["paper"]):
            perform()


def awarded_intervals() -> int:
    from addcom.claims.models import Claim

    return Claim.objects.get(state="approved").calculation.counted


def run(bench: Bench) -> None:
    units, holds = bench.scaled(UNITS), {}
    for shape, (story, days) in product(SHAPES, STORIES.items()):
        folder = bench.make(shape, make, units, shape)
        with bench.home_on_either_database() as home:
            for day, names in days.items():
                for name in names.split(", "):
                    label = f"{shape}, {story}: {name}"
                    holds[label] = bench.call(
                        label, act, name, day, folder, units, shape, home=home
                    ).longest_hold
            # UNIT_2 is on no MOT list. In time, UNIT_0 moves to another claim and UNIT_1 is struck.
            awarded = {"in time": units - 3, "by unit": units - 1, "reclassed": 1, "late": units - 1}[story]
            each = sum(last - first + 1 for first, last in _spans_of_a_unit(shape))
            bench.same(
                "Intervals awarded", bench.call("", awarded_intervals, home=home).result, awarded * each
            )
    for label, seconds in holds.items():
        bench.at_most(f"The longest hold in seconds. {label}", seconds, 0.25)
