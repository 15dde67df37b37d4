"""Random markets through the real services, against a second and plainer working of the rules."""

import random
from collections import Counter, defaultdict
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from django.db import transaction
from django.db.models import Sum

from addcom.billing.models import Line, Payment, Payout, Statement
from addcom.billing.services import checks, corrections, outlook, payments
from addcom.claims.models import Claim
from addcom.core import clock
from addcom.market.rules.intervals import shift_period
from tests.support.billing import approved, bill, consume, pay, pay_everything
from tests.support.data import load_csv

CUSTOMERS, MEMBERS, REGIONS = ["A", "B", "C", "D", "E"], ["M1", "M2", "A"], ["LUZON", "VISAYAS"]
PERIODS = [shift_period("2026-07", n) for n in range(26)]
CATEGORY = {"MOT": "b", "MRU": "b", "AP": "a"}
COLUMNS = ("claimant", "category", "claim_period", "customer", "billed_to", "member_then", "instalment")


def end(month, step):
    return f"{month}-10 12:{5 * step:02}"


class Market:
    def __init__(self, seed):
        pick = random.Random(seed)
        self.claims = []
        for _ in range(pick.randint(3, 6)):
            first = pick.randrange(4)
            self.claims.append(
                {
                    "centavos": pick.randint(1, 10 ** pick.choice([1, 4, 6, 12])),
                    "month": pick.choice(["2026-04", "2026-05"]),
                    "steps": range(first, pick.randint(first, 3) + 1),
                    "region": pick.choice(REGIONS),
                    "by": pick.choice(["ALPHA", "ALPHA", "BRAVO"]),
                    "condition": pick.choice(list(CATEGORY)),
                    "approved": pick.choice(["2026-06", "2026-06", "2026-07", "2026-09"]),
                }
            )
        self.readings = {  # Customer A always consumes, so that no claim has to wait.
            (customer, end(month, step), region): Decimal(
                pick.choice([1000, 1000, pick.randint(1, 10**6)] + [0, -500] * (customer != "A"))
            ).scaleb(-3)
            for customer in CUSTOMERS
            for month in ["2026-04", "2026-05", *PERIODS]
            for step in range(4 if month < PERIODS[0] else 1)
            for region in REGIONS
        }
        days = [date(2026, 3, 26) + timedelta(days=n) for n in (0, 30, 45, 46, 121, 122, 152, 153, 200)]
        self.switches = {
            (name, day): pick.choice(MEMBERS) for name in CUSTOMERS[1:] for day in pick.sample(days, 2)
        }

    def load(self, order):
        def shuffled(rows):
            return order.sample(list(rows), len(rows))

        readings = [(name, at, mwh, region) for (name, at, region), mwh in shuffled(self.readings.items())]
        cut = order.randrange(1, len(readings))
        consume(*readings[:cut]), consume(*readings[cut:])
        rows = "".join(f"{name},{member},{day}\n" for (name, day), member in shuffled(self.switches.items()))
        load_csv(f"customer,direct_member,from_date\n{rows}")
        for claim in shuffled(self.claims):
            first, last = (end(claim["month"], claim["steps"][at]) for at in (0, -1))
            details = {name: claim[name] for name in ("by", "condition", "region")}
            approved(Decimal(claim["centavos"]) / 100, first, last, on=f"{claim['approved']}-10", **details)

    def member(self, customer, day):
        rows = [
            (since, to)
            for (name, since), to in self.switches.items()
            if name == customer and str(since) <= day
        ]
        return max(rows)[1] if rows else customer

    def used(self, customer, ends, regions):
        return sum(Fraction(max(self.readings[customer, at, region], 0)) for at in ends for region in regions)

    def shares(self, claim):
        ends = [end(claim["month"], step) for step in claim["steps"]]
        used = {name: self.used(name, ends, [claim["region"]]) for name in CUSTOMERS}
        exact = {name: claim["centavos"] * mwh / sum(used.values()) for name, mwh in used.items()}
        odd = claim["centavos"] - sum(map(int, exact.values()))
        lucky = sorted(CUSTOMERS, key=lambda name: -(exact[name] % 1))[:odd]
        return Counter({name: int(exact[name]) + (name in lucky) for name in CUSTOMERS})

    def expected(self):
        lines, left, busy = defaultdict(dict), list(self.claims), {}
        for period in PERIODS:
            keyed = [
                ((c["by"], CATEGORY[c["condition"]], c["month"]), c) for c in left if c["approved"] < period
            ]
            for key in sorted({key for key, _ in keyed}):
                if busy.get(key[:2], "") >= period:
                    continue
                own = [claim for found, claim in keyed if found == key]
                left = [claim for claim in left if claim not in own]
                for name, share in sum(map(self.shares, own), Counter()).items():
                    kwh = 1000 * self.used(name, [end(period, 0)], REGIONS)
                    count = 1 if kwh and Fraction(share, 100) / kwh <= Fraction(5, 1000) else 4
                    for n in range(min(count, share)):
                        when = shift_period(period, n)
                        members = self.member(name, f"{when}-25"), self.member(name, f"{key[2]}-10")
                        lines[when][(*key, name, *members, str(n + 1))] = share // count + (n < share % count)
                        busy[key[:2]] = max(busy.get(key[:2], ""), when)
        assert not left
        return lines


def billed(period, travel):
    return {tuple(map(row.get, COLUMNS)): int(Decimal(row["amount"]) * 100) for row in bill(period, travel)}


def stir(pick, staff):
    """A few part payments, reversals and corrections."""
    for statement in Statement.objects.unpaid().order_by("number"):
        act, line = pick.random(), statement.lines.order_by("pk").first()
        if act < 0.4:
            pay(statement, Decimal(pick.randint(1, int(statement.balance * 100))) / 100)
        elif act < 0.5 and not corrections.why_not(line):
            kept, other = Decimal(pick.randrange(int(line.amount * 100))) / 100, "AB"[line.customer == "A"]
            corrections.correct(staff, line.pk, "A reason.", amount=kept, rest_to=other)
    if (live := list(Payment.objects.filter(reversed_at=None).order_by("pk"))) and pick.random() < 0.5:
        payments.reverse(staff, pick.choice(live).pk, "A reason.")


@pytest.mark.parametrize("seed", range(6))
def test_no_centavo_appears_or_vanishes_and_no_queue_bills_two_recoveries(db, travel, staff, seed):
    market, pick = Market(seed), random.Random(seed)
    market.load(pick)
    expected, total = market.expected(), Decimal(sum(claim["centavos"] for claim in market.claims)) / 100
    for period in PERIODS[: PERIODS.index(max(expected)) + 2]:
        assert billed(period, travel) == expected.get(period, {})
        recoveries = Line.objects.filter(statement__run=period).values_list(
            "recovery__participant", "recovery__category", "recovery"
        )
        assert len(set(recoveries)) == len({row[:2] for row in recoveries})
        if period <= PERIODS[4]:
            stir(pick, staff)
        assert list(checks.faults()) == []
        totals = outlook.totals(outlook.of_claimant(None))
        assert sum(totals.values()) == total
        assert totals["Collected"] == sum(one.amount for one in Payment.objects.filter(reversed_at=None))
    pay_everything()
    for claim in Claim.objects.annotate(paid_out=Sum("awards__payouts__amount")):
        assert (claim.state, claim.paid_out) == ("settled", claim.amount)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.mark.parametrize("seed", range(6, 9))
def test_the_order_of_claims_readings_switches_and_payments_does_not_matter(db, travel, staff, seed):
    def outcome(order):
        Market(seed).load(order)
        lines = [bill(period, travel) for period in PERIODS[:3]]
        entries = [
            payments.Entry(one.number, f"{one}/{part}", amount, clock.today())
            for one in Statement.objects.order_by("number")
            for part in (3, 7)
            if (amount := round(one.amount / part, 2))
        ]
        payments.record(staff, order.sample(entries, len(entries)))
        paid = Line.objects.values_list("statement__number", "customer", "amount", "recovery__category")
        advised = Payout.objects.values_list("remittance__number", "remittance__participant__code", "run")
        assert advised
        paid, advised = (
            paid.annotate(n=Sum("allocations__amount", default=0)),
            advised.annotate(Sum("amount")),
        )
        return lines, sorted(paid), sorted(advised)

    with undone():
        first = outcome(random.Random(1))
    assert outcome(random.Random(2)) == first
