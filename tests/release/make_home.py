"""Makes home-00ba204.tar.xz and backup-00ba204.enc, beside this file. All their data is made up.

It runs on that release's code, and so uses that release's names.

    PYTHONPATH=/a/checkout/of/00ba204 python tests/release/make_home.py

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
from unittest import mock

import django

HERE = Path(__file__).resolve().parent
HOME = Path(tempfile.mkdtemp())
os.environ.update(ADDCOM_HOME=str(HOME), DJANGO_SETTINGS_MODULE="addcom.config.settings", DATABASE_URL="")
django.setup()

from allauth.mfa.totp.internal.auth import TOTP  # noqa: E402
from django.core.files.uploadedfile import SimpleUploadedFile  # noqa: E402
from django.db import connection  # noqa: E402

from addcom.accounts import tokens, users  # noqa: E402
from addcom.accounts.models import Token  # noqa: E402
from addcom.billing.models import Payment, Statement  # noqa: E402
from addcom.billing.services import operator_details  # noqa: E402
from addcom.billing.services.collection import payments  # noqa: E402
from addcom.billing.services.periods import issuing  # noqa: E402
from addcom.claims.rules.statement import Figures, Fuel, Purchase, Stock, VariableCosts  # noqa: E402
from addcom.claims.services.calculation import figures  # noqa: E402
from addcom.claims.services.costs import statement_cuts, statements, totals  # noqa: E402
from addcom.claims.services.filing import documents, new_claims, storing  # noqa: E402
from addcom.claims.services.filing.hierarchy import ClaimedRun  # noqa: E402
from addcom.claims.services.workflow import (  # noqa: E402
    adjustments,
    decisions,
    deductions,
    disputes,
    four_eyes,
)
from addcom.claims.tasks.deadlines import sweep  # noqa: E402
from addcom.core import clock, jobs  # noqa: E402
from addcom.core.manila import MANILA  # noqa: E402
from addcom.core.market_operator import Details  # noqa: E402
from addcom.market import ingest  # noqa: E402
from addcom.market.rules.intervals import parse_slot  # noqa: E402
from addcom.ops import schema  # noqa: E402
from addcom.ops.archive import backup  # noqa: E402

PASSWORD, PASSPHRASE = "a made-up password", "a made-up passphrase"
AUTHENTICATOR_KEY = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
OWNERS = {"A1": "ALPHA", "A2": "ALPHA", "B1": "BETA", "B2": "BETA"}
RUNS = {  # The condition, the trading day and the units. The claims are numbered in this order.
    "pooled": ("MOT", "2026-03-02", ["A1", "A2"]),
    "adjusted": ("PSM", "2026-03-03", ["B1"]),
    "filed with totals": ("MRU", "2026-03-30", ["B2"]),
    "by unit": ("MRU", "2026-04-06", ["A1", "A2"]),
    "set off": ("MOT", "2026-04-14", ["B1"]),
    "awarded": ("PSM", "2026-05-04", ["B2"]),
    "by statement": ("MOT", "2026-05-18", ["B1"]),
    "endorsed": ("MOT", "2026-06-01", ["B2"]),
    "pooled in review": ("MOT", "2026-06-08", ["A1", "A2"]),
    "half in review": ("MOT", "2026-06-09", ["A1"]),
    "half filed": ("MOT", "2026-06-11", ["B2"]),
}
HALVES = {"set off", "half in review", "half filed"}  # Only the first half is claimed; the second pays more.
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
        ("second", "staff", ""),
        ("alpha", "participant", "ALPHA"),
        ("beta", "participant", "BETA"),
        ("city", "participant", "CITY"),
    ]:
        people[name] = users.add_user(
            name, role, code, password=PASSWORD, email=f"{name}@example.com", manages_users=name == "alpha"
        )
        Token.objects.create(user=people[name], digest=tokens.digest(f"made-up-token-of-{name}"))
    TOTP.activate(people["admin"], AUTHENTICATOR_KEY)
    details = Details("Made-up Operator", "1 Sample Street", "000-000-000", "Made-up Bank, account 0000")
    operator_details.change(people["admin"], details)


def load_market():
    units = [[unit, owner, "LUZON", "oil", 80] for unit, owner in OWNERS.items()]
    load("units", "unit,participant,region,technology,capacity_mw", units)
    prices, constrained, lists, metering, consumption = [], [], [], [], []
    for name, (condition, day, running) in RUNS.items():
        for number, end in enumerate(interval_ends(day)):
            for unit in running:
                price = 12_000 if name in HALVES and number >= 6 else 5_000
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
    load("memberships", "customer,direct_member,from_date", [["MILL", "RETAIL", "2026-01-01"]])


def revise(name, unit, price):
    rows = [[unit, end, price] for end in interval_ends(RUNS[name][1])]
    load("revised-prices", "unit,interval_end,price", rows)


def clerk(name):
    return people[OWNERS[RUNS[name][2][0]].lower()]


def wanted(unit, day, condition, last=11):
    ends = interval_ends(day)
    return ClaimedRun(unit, parse_slot(ends[0]), parse_slot(ends[last]), condition)


def file(name):
    condition, day, running = RUNS[name]
    runs = [wanted(unit, day, condition, 5 if name in HALVES else 11) for unit in running]
    [claim] = new_claims.file(clerk(name), runs)
    claims[name] = claim.pk


def proof(name):
    fuel_report = "fuel_report_vp" if RUNS[name][0] == "PSM" else "fuel_report"
    for kind in (fuel_report, "invoices", "vom_costs"):
        text = f"note,claim\nA made-up {kind},{name}\n".encode()
        yield kind, SimpleUploadedFile(f"made-up-{kind}.csv", text)


def costs(fuel, startup=0):
    return {"fuel": Decimal(fuel), "vom": Decimal(0), "startup": Decimal(startup), "shutdown": Decimal(0)}


def file_with_totals(name, given):
    file(name)
    for kind, sent in proof(name):
        documents.upload(clerk(name), claims[name], kind, [sent])
    (totals.enter if "fuel" in given else totals.enter_by_unit)(clerk(name), claims[name], given)
    figures.calculate(claims[name])


def submit_with_totals(name, given):
    file_with_totals(name, given)
    decisions.submit(clerk(name), claims[name])


def submit_with_statement(name, period):
    """It burns 100,000 L at ₱60 for 600 MWh, and has ₱500/MWh of O&M: ₱10,500/MWh."""
    file(name)
    _, day, units = RUNS[name]
    amount, litres = Decimal(6_000_000), Decimal(100_000)
    bought = Purchase("Made-up Fuels", f"F-{period}", date.fromisoformat(day), amount, quantity=litres)
    fuel = Fuel("bunker", "L", Stock(Decimal(0), Decimal(0)), [bought], Decimal(0))
    given = Figures(period, units, Decimal(600), [fuel], VariableCosts(Decimal(500)), [])
    saved = statements.save(clerk(name), given)
    statements.add_documents(clerk(name), saved.pk, list(proof(name)))
    figures.calculate(claims[name])
    decisions.submit(clerk(name), claims[name])
    return saved.versions.get()


def set_off(name):
    _, day, [unit] = RUNS[name]
    planner = deductions.setting_off(unit, date.fromisoformat(day))
    deductions.carry_out(people["staff"], claims[name], planner, "The second half hour made a gain.")


def pay(period, member, amount=None, reference="MADE-UP"):
    statement = Statement.objects.get(run=period, member__code=member, amount__gt=0)
    reference = f"{reference}-{period}-{member}"
    entry = payments.Entry(statement.number, reference, amount or statement.balance, clock.today())
    payments.record(people["staff"], [entry])


def file_seven_periods_and_stop():
    """The first write makes five claims. The process is lost before it makes the other two."""
    days = ["2025-08-04", "2025-09-04", "2025-10-06", "2025-11-04", "2025-12-04", "2026-01-05", "2026-02-04"]
    with mock.patch.object(storing, "_store_rest"):
        new_claims.file(people["alpha"], [wanted("A2", day, "MOT") for day in days])


def live_four_months():
    staff, one = people["staff"], Decimal(1)
    on("2026-03-05", submit_with_totals, "pooled", costs(1_500_000))
    on("2026-03-05", submit_with_totals, "adjusted", {"B1": costs(400_000)})
    on("2026-03-16", decisions.approve, staff, claims["pooled"], leave=())
    on("2026-03-16", decisions.approve, staff, claims["adjusted"])
    on("2026-04-01", file_with_totals, "filed with totals", {"B2": costs(400_000)})
    on("2026-04-08", submit_with_totals, "by unit", {"A1": costs(400_000, 100_000), "A2": costs(360_000)})
    on("2026-04-16", submit_with_totals, "set off", {"B1": costs(300_000)})
    on("2026-04-20", deductions.lower, staff, claims["by unit"], "startup", one * 40_000, "One.", None, "A1")
    on("2026-04-20", decisions.approve, staff, claims["by unit"])
    on("2026-04-21", set_off, "set off")
    on("2026-04-21", decisions.approve, staff, claims["set off"])
    on("2026-04-28", issuing.issue, "2026-04", staff)
    on("2026-05-06", submit_with_totals, "awarded", {"B2": costs(380_000)})
    on("2026-05-11", decisions.disapprove, staff, claims["awarded"], "The report is not certified.")
    on("2026-05-12", disputes.dispute, clerk("awarded"), claims["awarded"], "It is, on its last page.")
    for member in ("CITY", "COOP", "RETAIL"):
        on("2026-05-18", pay, "2026-04", member)
    on("2026-05-20", revise, "adjusted", "B1", 5_500)
    on("2026-05-20", adjustments.adjust, staff, claims["adjusted"], "The prices were revised.")
    version = on("2026-05-27", submit_with_statement, "by statement", "2026-05")
    on("2026-05-28", issuing.issue, "2026-05", staff)
    on("2026-06-01", statement_cuts.lower, staff, version, "vom_rate", one * 400, "Above the ERC's rate.")
    on("2026-06-01", decisions.approve, staff, claims["by statement"])
    ruling = SimpleUploadedFile("made-up-ruling.csv", b"note\nA made-up ruling\n")
    on("2026-06-02", disputes.rule, staff, claims["awarded"], "A made-up ruling.", one * 50_000, ruling)
    on("2026-06-15", pay, "2026-05", "CITY", one * 30_000)
    on("2026-06-15", pay, "2026-05", "COOP", None, "MADE-UP-CHEQUE")
    on("2026-06-17", payments.reverse, staff, Payment.objects.latest("pk").pk, "The cheque bounced.")
    on("2026-06-22", four_eyes.set_second_approval_limit, people["admin"], one * 100_000)
    on("2026-06-22", submit_with_statement, "endorsed", "2026-06")
    on("2026-06-22", submit_with_totals, "pooled in review", costs(800_000, 100_000))
    on("2026-06-22", submit_with_totals, "half in review", {"A1": costs(300_000)})
    on("2026-06-23", deductions.lower, staff, claims["pooled in review"], "startup", one * 60_000, "One.")
    on("2026-06-23", set_off, "half in review")
    on("2026-06-23", decisions.approve, staff, claims["endorsed"])
    on("2026-06-25", revise, "pooled", "A1", 6_000)
    on("2026-06-25", revise, "by unit", "A1", 6_000)
    on("2026-06-26", sweep)
    everything = tuple(jobs.kinds())
    on("2026-06-26", file, "half filed", leave=everything)
    on("2026-06-26", file_seven_periods_and_stop, leave=everything)


def pack():
    (HERE / "backup-00ba204.enc").unlink(missing_ok=True)
    on("2026-06-26", backup.back_up, HERE / "backup-00ba204.enc", PASSPHRASE)
    connection.cursor().execute("VACUUM")
    connection.close()
    with tarfile.open(HERE / "home-00ba204.tar.xz", "w:xz") as archive:
        for path in sorted(HOME.iterdir()):
            if path.name not in ("run", "scratch"):
                archive.add(path, path.name)
    shutil.rmtree(HOME)


schema.migrate_if_needed()
on("2026-01-05", add_people)
on("2026-01-05", load_market)
live_four_months()
pack()
