"""Makes home-13a8c46.tar.xz and backup-13a8c46.zip, beside this file. All their data is made up.

It runs on the first release's code, and so uses that release's names. The two files stand for what users
have stored: make them again only to add a case, and never with later code.

    PYTHONPATH=/a/checkout/of/13a8c46 python tests/release/make_home.py

Every unit runs from 14:00 to 15:00 at 60 MW. That is 12 intervals of 5 MWh, which at ₱5,000/MWh earn
₱300,000. In those intervals the customers CITY, COOP and MILL consume as 6 to 3 to 1.
"""

import os
import shutil
import tarfile
import tempfile
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import django

HERE = Path(__file__).resolve().parent
HOME = Path(tempfile.mkdtemp())
os.environ.update(ADDCOM_HOME=str(HOME), DJANGO_SETTINGS_MODULE="addcom.config.settings", DATABASE_URL="")
django.setup()

from addcom.claims.services.placing import Wanted  # noqa: E402
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes  # noqa: E402
from allauth.mfa.totp.internal.auth import TOTP  # noqa: E402
from django.core.files.uploadedfile import SimpleUploadedFile  # noqa: E402
from django.db import connection  # noqa: E402

from addcom.accounts import tokens, users  # noqa: E402
from addcom.accounts.models import Token  # noqa: E402
from addcom.billing.models import Statement  # noqa: E402
from addcom.billing.services import issuing, payments  # noqa: E402
from addcom.claims import tasks  # noqa: E402
from addcom.claims.services import (  # noqa: E402
    calculation,
    casework,
    costs,
    decisions,
    discrepancies,
    disputes,
    documents,
    filing,
)
from addcom.compliance.services import reports  # noqa: E402
from addcom.core import clock, jobs  # noqa: E402
from addcom.core.manila import MANILA  # noqa: E402
from addcom.market import ingest  # noqa: E402
from addcom.market.rules.intervals import parse_slot  # noqa: E402
from addcom.ops import schema  # noqa: E402
from addcom.ops.archive import backup  # noqa: E402

PASSWORD = "a made-up password"
AUTHENTICATOR_KEY = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
RECOVERY_SEED = "made-up-seed"
OWNERS = {"A1": "ALPHA", "A2": "ALPHA", "B1": "BETA", "B2": "BETA"}
RUNS = {  # The condition, the trading day and the units. The claims are numbered in this order.
    "part billed": ("MOT", "2026-03-02", ["A1"]),
    "settled": ("PSM", "2026-03-03", ["B1"]),
    "lapsed": ("MRU", "2026-03-04", ["B2"]),
    "queued": ("MRU", "2026-04-06", ["A1", "A2"]),
    "disputed": ("MRU", "2026-04-14", ["B1"]),
    "waived": ("PSM", "2026-03-05", ["A2"]),
    "deemed": ("MOT", "2026-04-15", ["B2"]),
    "awarded": ("PSM", "2026-05-04", ["B2"]),
    "approved": ("MOT", "2026-05-18", ["B1"]),
    "withdrawn": ("MOT", "2026-05-19", ["A2"]),
    "undecided": ("MOT", "2026-06-08", ["A1", "A2"]),
    "returned": ("MRU", "2026-06-09", ["B1"]),
    "never filed": ("PSM", "2026-03-10", ["A2"]),
    "unclaimed": ("MOT", "2026-06-15", ["A1"]),
}
PRICES = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW"
people, claims = {}, {}


def on(day, act, *arguments, leave=("paper",)):
    """Do something at 10:00 on that day, and finish the jobs that it queues."""
    moment = datetime.fromisoformat(f"{day} 10:00").replace(tzinfo=MANILA)
    with clock.pinned(moment), jobs.inline(leave=leave):
        return act(*arguments)


def load(name, header, rows):
    table = [[str(cell) for cell in row] for row in rows]
    ingest.load_rows(f"made-up-{name}.csv", header.split(","), table, by=people["staff"])


def interval_ends(day):
    start = datetime.fromisoformat(f"{day} 14:00")
    return [f"{start + timedelta(minutes=5 * number):%Y-%m-%d %H:%M}" for number in range(1, 13)]


def add_people():
    for name, role, code in [
        ("admin", "admin", ""),
        ("staff", "staff", ""),
        ("alpha", "participant", "ALPHA"),
        ("beta", "participant", "BETA"),
        ("city", "participant", "CITY"),
    ]:
        people[name] = users.add_user(name, role, code, password=PASSWORD, email=f"{name}@example.com")
        Token.objects.create(user=people[name], digest=tokens.digest(f"made-up-token-of-{name}"))
    users.add_user("invited", "staff")
    TOTP.activate(people["admin"], AUTHENTICATOR_KEY)
    codes = RecoveryCodes.activate(people["admin"]).instance
    codes.data["seed"] = RECOVERY_SEED
    codes.save()


def load_market():
    units = [[unit, owner, "LUZON", "oil", 80] for unit, owner in OWNERS.items()]
    units.append(["SUN", "ALPHA", "LUZON", "solar", 100])
    load("units", "unit,participant,region,technology,capacity_mw", units)
    prices, constrained, lists, metering, consumption = [], [], [], [], []
    for name, (condition, day, running) in RUNS.items():
        for end in interval_ends(day):
            for unit in running:
                price = 10_000 if (name, unit) == ("queued", "A2") else 5_000
                prices.append([end, "LUZON", unit, "PSM" if condition == "PSM" else "OK", price, 60])
                metering.append([unit, end, 5, 60])
                if condition == "PSM":
                    constrained.append([end, "LUZON", unit, "G", price])
                else:
                    category = "MOT RAISE" if condition == "MOT" else "SYSTEM VOLTAGE"
                    lists.append([end, "LUZON", unit, 60, category, "SO INSTRUCTION"])
            for customer, mwh in [("CITY", 6), ("COOP", 3), ("MILL", 1)]:
                consumption.append([customer, "LUZON", end, mwh])
    for number in range(120):  # One reading stands for the rest of each day, to 25 June.
        end = f"{date(2026, 2, 26) + timedelta(days=number)} 01:00"
        for customer, mwh in [("CITY", 300), ("COOP", 300), ("MILL", 700)]:
            consumption.append([customer, "LUZON", end, mwh])
    load("prices", PRICES, prices)
    load("constrained-on", "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE", constrained)
    load("lists", "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS", lists)
    load("generation", "unit,interval_end,gesq_mwh,il_mw", metering)
    load("consumption", "customer,region,interval_end,gesq_mwh", consumption)
    memberships = [["MILL", "RETAIL", "2026-01-01"], ["COOP", "RETAIL", "2026-06-26"]]
    load("memberships", "customer,direct_member,from_date", memberships)


def issue_accuracy_report():
    """SUN forecasts 50 MW and makes 40 MWh in every hour of 2025: an error of 10% of its 100 MW."""
    start = datetime(2024, 12, 26)
    hours = [f"{start + timedelta(hours=number):%Y-%m-%d %H:%M}" for number in range(1, 365 * 24 + 1)]
    load("forecasts", "unit,interval_end,il_mw,po_mw,mq_mwh", [["SUN", end, 50, 50, 40] for end in hours])
    report = reports.prepare_annual(people["staff"], 2025)
    reports.fill(report.pk)
    reports.issue(people["staff"], report.pk)


def clerk(name):
    return people[OWNERS[RUNS[name][2][0]].lower()]


def wanted(unit, day, condition):
    ends = interval_ends(day)
    return Wanted(unit, parse_slot(ends[0]), parse_slot(ends[-1]), condition)


def file(name):
    condition, day, running = RUNS[name]
    [claim] = filing.file(clerk(name), [wanted(unit, day, condition) for unit in running])
    claims[name] = claim.pk


def submit(name, fuel, vom=0, startup=0):
    file(name)
    fuel_report = "fuel_report_vp" if RUNS[name][0] == "PSM" else "fuel_report"
    for kind in (fuel_report, "invoices", "vom_costs"):
        text = f"note,claim\nA made-up {kind},{name}\n".encode()
        documents.upload(clerk(name), claims[name], kind, [SimpleUploadedFile(f"made-up-{kind}.csv", text)])
    totals = {"fuel": fuel, "vom": vom, "startup": startup, "shutdown": 0}
    costs.enter(clerk(name), claims[name], {cost: Decimal(total) for cost, total in totals.items()})
    calculation.calculate(claims[name])
    decisions.submit(clerk(name), claims[name])


def pay(period, member, amount=None):
    statement = Statement.objects.get(run=period, member__code=member)
    entry = payments.Entry(
        statement.number, f"MADE-UP-{period}-{member}", amount or statement.amount, clock.today()
    )
    payments.record(people["staff"], [entry])


def live_four_months():
    staff = people["staff"]
    on("2026-03-05", submit, "part billed", 900_000)
    on("2026-03-05", submit, "settled", 301_000)
    on("2026-03-05", file, "lapsed")
    on("2026-03-16", decisions.approve, staff, claims["part billed"], leave=())
    on("2026-03-16", decisions.approve, staff, claims["settled"])
    on("2026-04-08", submit, "queued", 1_000_000, 0, 100_000)
    on("2026-04-16", submit, "disputed", 400_000)
    on("2026-04-16", file, "waived")
    on("2026-04-17", submit, "deemed", 400_000)
    on("2026-04-20", costs.lower, staff, claims["queued"], "startup", Decimal(40_000), "One start, not two.")
    on("2026-04-20", decisions.approve, staff, claims["queued"])
    on("2026-04-21", decisions.disapprove, staff, claims["disputed"], "The invoices are for another month.")
    on("2026-04-22", disputes.dispute, clerk("disputed"), claims["disputed"], "That fuel was in stock.")
    on("2026-04-28", issuing.issue, "2026-04", staff)
    on("2026-05-06", submit, "awarded", 380_000)
    on("2026-05-11", decisions.disapprove, staff, claims["awarded"], "The report is not certified.")
    on("2026-05-12", disputes.dispute, clerk("awarded"), claims["awarded"], "It is, on its last page.")
    for member in ("CITY", "COOP", "RETAIL"):
        on("2026-05-20", pay, "2026-04", member)
    on("2026-05-21", submit, "approved", 500_000)
    on("2026-05-21", file, "withdrawn")
    on("2026-05-22", decisions.withdraw, clerk("withdrawn"), claims["withdrawn"])
    on("2026-05-28", issuing.issue, "2026-05", staff)
    on("2026-06-01", decisions.approve, staff, claims["approved"])
    on("2026-06-02", disputes.rule, staff, claims["awarded"], "A made-up ruling.", Decimal(50_000))
    on("2026-06-15", pay, "2026-05", "CITY", Decimal(30_000))
    on("2026-06-22", submit, "undecided", 800_000, 100_000)
    on("2026-06-22", submit, "returned", 400_000)
    on("2026-06-23", costs.lower, staff, claims["undecided"], "vom", Decimal(60_000), "Above the ERC's rate.")
    on("2026-06-23", casework.write, staff, claims["undecided"], "Which invoice covers the fuel?")
    on("2026-06-23", decisions.send_back, staff, claims["returned"], "The fuel report is not signed.")
    missed = wanted("A2", "2026-06-19", "MOT")
    on("2026-06-24", filing.file, people["alpha"], [missed])
    on("2026-06-24", discrepancies.report, people["alpha"], missed, Decimal(60), date(2026, 6, 22), "Missed.")
    revised = [[end, "LUZON", "B1", "OK", 6_000, 60] for end in interval_ends(RUNS["approved"][1])]
    on("2026-06-25", load, "revised-prices", PRICES, revised)
    on("2026-06-26", tasks.sweep)


def pack():
    on("2026-06-26", backup.make, HERE / "backup-13a8c46.zip")
    connection.cursor().execute("VACUUM")
    connection.close()
    with tarfile.open(HERE / "home-13a8c46.tar.xz", "w:xz") as archive:
        for path in sorted(HOME.iterdir()):
            if path.name not in ("run", "scratch"):
                archive.add(path, path.name)
    shutil.rmtree(HOME)


schema.migrate_if_needed()
on("2026-01-05", add_people)
on("2026-01-05", load_market)
on("2026-01-20", issue_accuracy_report)
live_four_months()
pack()
