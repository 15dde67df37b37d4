"""Bill 200 claims over 3,000 customers, with a period's consumption (27 million rows) loaded.

It takes the hardest case. Every claim is a recovery of its own and covers all three regions, so each
customer has a line for each: 600,000 lines. The period being billed has 27 million rows of its own.
"""

import csv
import io
import random
import uuid
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from benchmarks.harness import Bench, duck, timed

FIRST_DAY, CUSTOMERS, INTERVALS = "2025-07-26", 3000, 31 * 288
CLAIMS, MEMBERS, PAYMENTS, PLANT_UNITS = 200, 300, 300, 13
CLAIM_PERIOD, APPROVED, BILLED, DAYS_LATER = "2025-08", "2025-09-10 10:00+08:00", "2025-10", 62


def write_consumption(path: str, customers: int) -> None:
    rows = f"""
        SELECT printf('CUSTOMER_%04d', n) AS customer, ['LUZON', 'VISAYAS', 'MINDANAO'][n % 3 + 1] AS region,
               strftime(TIMESTAMP '{FIRST_DAY}' + to_minutes(5 * (i + 1)), '%Y-%m-%d %H:%M') AS interval_end,
               (hash(n, i) % 200000 / 10000)::DECIMAL(8, 4) AS gesq_mwh
        FROM range({INTERVALS}) intervals(i), range({customers}) customers(n)"""
    duck().execute(f"COPY ({rows}) TO $path (FORMAT csv)", {"path": path})


def write_later_period(path: str, source: str) -> None:
    rows = f"SELECT * REPLACE (interval_end + to_days({DAYS_LATER}) AS interval_end) FROM read_csv($source)"
    duck().execute(f"COPY ({rows}) TO $path (FORMAT csv)", {"path": path, "source": source})


def write_memberships(path: str, customers: int) -> None:
    """Half of the customers are their own members."""
    rows = (f"CUSTOMER_{n:04},MEMBER_{n // 2 % MEMBERS:03},2025-01-01\n" for n in range(0, customers, 2))
    Path(path).write_text("customer,direct_member,from_date\n" + "".join(rows))


def approve_claims(customers: int, claims: int = CLAIMS) -> str:
    """Store the awards as approvals would leave them. Returns their total."""
    from addcom.accounts.models import Organisation
    from addcom.claims.models import Award, Claim
    from addcom.market.rules.conditions import REGIONS
    from addcom.market.rules.intervals import first_slot, trading_day

    chance, at, total = random.Random(4), datetime.fromisoformat(APPROVED), Decimal(0)
    for number in range(claims):
        first = first_slot(date.fromisoformat(FIRST_DAY)) + chance.randrange(INTERVALS - 288)
        amount = Decimal(chance.randrange(10**5, 10**8) * customers).scaleb(-2)
        claim = Claim.objects.create(
            reference=f"AC-{number + 1:06}",
            participant=Organisation.objects.get_or_create(code=f"GENERATOR_{number // 4:02}")[0],
            condition=["AP", "MOT", "PSM", "SEC"][number % 4],
            period=CLAIM_PERIOD,
            state="approved",
            filing=uuid.uuid4(),
            rules_day=trading_day(first),
            received_at=at,
            opened_at=at,
            documents_due=at.date(),
            amount=amount,
            compared_version=1,
        )
        regions = dict.fromkeys(REGIONS, [[first, first + chance.randrange(12, 288)]])
        units = [f"UNIT_{n}" for n in range(PLANT_UNITS)] if number == 0 else [""]
        each = round(amount / len(units), 2)
        for unit in units:
            own = each if unit != units[0] else amount - each * (len(units) - 1)
            Award.objects.create(claim=claim, unit=unit, amount=own, approved_at=at, regions=regions)
        total += amount
    return str(total)


def write_payments(path: str) -> int:
    from addcom.billing.models import Statement

    unpaid = Statement.objects.unpaid().order_by("-pk")[:PAYMENTS]
    rows = [f"{one},MADE-UP-{one.pk},{one.balance},{BILLED}-28\n" for one in unpaid]
    Path(path).write_text("statement,reference,amount,paid_on\n" + "".join(rows))
    return len(rows)


def record_payments(path: str) -> None:
    from addcom.billing.services import payment_file, payments

    with timed():
        payments.record(None, payment_file.read(io.BytesIO(Path(path).read_bytes()), "payments.csv")[0])


def lower_a_plant() -> None:
    """Billing's part of an adjustment that halves each unit's award, once all customers have a share."""
    from addcom.billing.services import adjustments
    from addcom.claims.models import Award, Claim
    from addcom.core import clock
    from addcom.core.db import writing

    claim = Claim.objects.earliest("pk")
    same = {"claim": claim, "kind": Award.Kind.ADJUSTMENT, "approved_at": clock.now(), "regions": {}}
    halves = [Award(unit=own.unit, amount=-round(own.amount / 2, 2), **same) for own in claim.awards.all()]
    with timed():
        adjustments.preview(claim, halves)
        with writing():
            adjustments.apply(claim, Award.objects.bulk_create(halves))
    Claim.objects.filter(pk=claim.pk).update(amount=claim.amount + sum(half.amount for half in halves))


def reverse_a_payment() -> None:
    from addcom.accounts.users import add_user
    from addcom.billing.models import Payment
    from addcom.billing.services import payments

    staff, largest = add_user("cashier", "staff"), Payment.objects.latest("amount")
    with timed():
        payments.reverse(staff, largest.pk, "Made up")


def faults() -> list[str]:
    from addcom.billing.services import verification

    return list(verification.faults())


def run(bench: Bench) -> None:
    customers, home = bench.scaled(CUSTOMERS), bench.home()
    claimed = bench.make("consumption.csv", write_consumption, customers)
    later = bench.make("later.csv", write_later_period, claimed)
    bench.addcom(
        "", home, "ingest", claimed, later, bench.make("memberships.csv", write_memberships, customers)
    )
    payee = ["--name", "Made up", "--address", "Made up", "--tax-number", "0", "--pay-to", "Made-up Bank"]
    bench.addcom("", home, "operator", *payee)
    approved = Decimal(bench.call("", approve_claims, customers, home=home).result)

    first = bench.addcom("addcom bill, with every line printed", home, "bill", BILLED)
    lines, least, most = 0, Decimal(0), Decimal(0)
    for row in csv.DictReader(first.result.splitlines()):
        amount, count = Decimal(row["amount"]), int(row["instalments"])
        lines, most = lines + 1, most + amount * count
        least += amount * count - Decimal(count - 1) / 100  # A first instalment carries an odd centavo.
    bench.same("Lines", lines, CLAIMS * customers)
    bench.same("The lines account for what was approved", least <= approved <= most, True)
    bank_file = bench.temporary / "payments.csv"
    count = bench.call("", write_payments, bank_file, home=home).result
    bench.call(f"A file of {count} payments", record_payments, bank_file, home=home)
    bench.call("Reverse the largest payment", reverse_a_payment, home=home)
    bench.call(f"Lower the awards of {PLANT_UNITS} units", lower_a_plant, home=home)
    bench.addcom("addcom bill, the second instalments", home, "bill", "2025-11")
    bench.same("Faults", bench.call("Billing's part of verify", faults, home=home).result, [])
    bench.at_most("Seconds to bill", first.wall, 30)
    bench.at_most("Peak memory to bill, in MB", first.peak_mb, 1000)
