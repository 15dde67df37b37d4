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

from addcom.billing.models import Line, Payment, Payout, Remittance, Statement
from addcom.billing.services.amendments import corrections
from addcom.billing.services.books import outlook, positions, verification
from addcom.billing.services.collection import payments
from addcom.billing.services.periods.backlog import Backlog
from addcom.claims.models import Claim
from addcom.core import clock
from addcom.market.rules.intervals import shift_period
from tests.support.billing import NOON, add_award, adjust, approved, bill, consume, pay, pay_everything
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


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 6))])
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
        assert list(verification.faults()) == []
        totals = outlook.totals(outlook.of_claimant(None))
        assert sum(totals.values()) == total
        assert totals["Collected"] == sum(one.amount for one in Payment.objects.filter(reversed_at=None))
    pay_everything()
    for claim in Claim.objects.annotate(paid_out=Sum("awards__payouts__amount")):
        assert (claim.state, claim.paid_out) == ("settled", claim.amount)


def held_as_credit():
    return sum(one.unused for model in (Payment, Statement) for one in model.objects.all())


def adjust_at_random(pick, claim, amounts):
    """Set one or both units to a new amount: nothing, a little less, or anything up to twice as much."""
    changes = {}
    for unit in pick.sample(sorted(amounts), pick.randint(1, 2)):
        before = amounts[unit]
        amounts[unit] = pick.choice([0, before * 9 // 10, before // 2, pick.randint(0, 2 * before + 100)])
        if amounts[unit] != before:
            changes[unit] = Decimal(amounts[unit] - before) / 100
    if changes:
        adjust(claim, **changes)


def pay_at_random(pick, staff):
    """Part payments, overpayments, corrections of the member, and reversals."""
    for pk in Statement.objects.unpaid().order_by("number").values_list("pk", flat=True):
        act, statement = pick.random(), Statement.objects.get(pk=pk)
        line = statement.lines.earliest("pk")
        if act < 0.5 and statement.balance:
            pay(statement, Decimal(pick.randint(1, int(statement.balance * 150))) / 100)
        elif act > 0.9 and not corrections.why_not(line):
            corrections.correct(
                staff,
                line.pk,
                "A reason.",
                billed_to="ALPHA" if statement.member.code == "BRAVO" else "BRAVO",
            )
    live = list(Payment.objects.filter(reversed_at=None).order_by("pk"))
    if live and pick.random() < 0.5:
        payments.reverse(staff, pick.choice(live).pk, "A reason.")


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(0, marks=pytest.mark.thorough),
        1,
        *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 12)),
    ],
)
def test_billed_credited_and_owed_add_up_after_any_adjustments_and_payments(db, travel, staff, seed):
    market, pick = Market(seed), random.Random(seed)
    market.claims = []
    market.load(pick)
    travel("2026-06-10 09:00")
    amounts = {}
    for by, condition in [("ALPHA", "MOT"), ("ALPHA", "AP"), ("BRAVO", "MOT")]:
        own = {region: pick.randint(1, 10 ** pick.choice([1, 4, 7])) for region in REGIONS}
        claim = approved(Decimal(own["LUZON"]) / 100, by=by, condition=condition, unit="LUZON")
        add_award(claim, Decimal(own["VISAYAS"]) / 100, "VISAYAS", "VISAYAS")
        amounts[claim] = own
    net, adjustments = Counter(), 0
    for period in PERIODS:
        is_lively = period <= PERIODS[5]
        if not is_lively and not Backlog.read().first_open:
            break
        if is_lively:
            for claim in pick.choices(list(amounts), k=2):
                adjust_at_random(pick, claim, amounts[claim])
                adjustments += 1
                assert list(verification.faults()) == []
        for row in bill(period, travel):
            net[row["customer"]] += int(Decimal(row["amount"]) * 100)
        if is_lively:
            pay_at_random(pick, staff)
        total = Decimal(sum(sum(own.values()) for own in amounts.values())) / 100
        assert list(verification.faults()) == []
        assert sum(outlook.totals(outlook.of_claimant(None)).values()) == total
    pay_everything()

    assert sum(net.values()) == total * 100
    for customer in CUSTOMERS:
        fair = sum(
            own[region]
            * market.used(customer, [NOON], [region])
            / sum(market.used(name, [NOON], [region]) for name in CUSTOMERS)
            for own in amounts.values()
            for region in REGIONS
        )
        assert abs(net[customer] - fair) <= 2 * (len(amounts) + adjustments)  # A centavo for each split.
    paid_in = sum(one.amount for one in Payment.objects.filter(reversed_at=None))
    assert paid_in - held_as_credit() == total
    assert sum(one.amount for one in Remittance.objects.all()) - sum(positions.owed_back().values()) == total
    assert set(Claim.objects.values_list("state", flat=True)) == {"settled"}
    assert list(verification.faults()) == []


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.mark.parametrize("seed", [6, *(pytest.param(n, marks=pytest.mark.slow) for n in (7, 8))])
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
