"""Random markets through the real services, against a second and plainer working of the rules."""

import random
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest
from django.db import transaction
from django.db.models import Sum

from addcom.billing.models import Line, Payment, Recovery, Remittance, Statement
from addcom.billing.services import (
    allocations,
    corrections,
    journal,
    outlook,
    payments,
    payouts,
    positions,
    reshares,
    verification,
)
from addcom.billing.services.backlog import Backlog
from addcom.claims.models import Claim
from addcom.core.errors import Refusal
from addcom.market.rules.intervals import shift_period
from tests.support.billing import (
    NOON,
    add_award,
    adjust,
    approved,
    bill,
    consume,
    correct,
    every_day,
    pay,
    pay_everything,
    pay_out,
)
from tests.support.data import load_csv

CUSTOMERS, MEMBERS, REGIONS = ["A", "B", "C", "D", "E"], ["M1", "M2", "A"], ["LUZON", "VISAYAS"]
PERIODS = [shift_period("2026-07", n) for n in range(16)]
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
        consume(*readings[:cut]), consume(*readings[cut:], *every_day(PERIODS[0], PERIODS[-1], "A"))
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
        lines, left, started = defaultdict(Counter), list(self.claims), set()
        for period in PERIODS:
            keyed = [
                ((c["by"], CATEGORY[c["condition"]], c["month"]), c) for c in left if c["approved"] < period
            ]
            for key in sorted({key for key, _ in keyed}):
                if (key[:2], period) in started:
                    continue
                started.add((key[:2], period))
                own = [claim for found, claim in keyed if found == key]
                left = [claim for claim in left if claim not in own]
                for name, share in sum(map(self.shares, own), Counter()).items():
                    kwh = 1000 * self.used(name, [end(period, 0)], REGIONS)
                    count = 1 if kwh and Fraction(share, 100) / kwh <= Fraction(5, 1000) else 4
                    for n in range(min(count, share)):
                        when = shift_period(period, n)
                        members = self.member(name, f"{when}-25"), self.member(name, f"{key[2]}-10")
                        lines[when][(*key, name, *members, str(n + 1))] += share // count + (
                            n < share % count
                        )
        assert not left
        return lines


def billed(period, travel):
    found = Counter()
    for row in bill(period, travel):
        found[tuple(map(row.get, COLUMNS))] += int(Decimal(row["amount"]) * 100)
    return found


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 6))])
def test_the_lines_are_those_of_the_rules_and_every_claim_is_paid_in_full(db, travel, seed):
    market = Market(seed)
    market.load(random.Random(seed))
    expected = market.expected()
    for period in PERIODS[: PERIODS.index(max(expected)) + 2]:
        assert billed(period, travel) == expected.get(period, {})
    pay_everything()
    pay_out()
    assert list(verification.faults()) == []
    for claim in Claim.objects.annotate(paid_out=Sum("awards__remittance_rows__amount")):
        assert (claim.state, claim.paid_out) == ("settled", claim.amount)


def pesos(centavos):
    return Decimal(centavos).scaleb(-2)


class Story:
    """Random acts of billing, and the cash that they moved, counted outside the books."""

    def __init__(self, seed, staff):
        self.market, self.pick, self.staff = Market(seed), random.Random(seed), staff
        self.cash, self.amounts, self.splits, self.moves_amounts = 0, {}, 3, seed % 2
        self.market.claims = []
        self.market.load(self.pick)
        for by, condition in [("ALPHA", "MOT"), ("ALPHA", "AP"), ("BRAVO", "MOT")]:
            own = {region: self.pick.randint(1, 10 ** self.pick.choice([1, 4, 7])) for region in REGIONS}
            claim = approved(pesos(own["LUZON"]), by=by, condition=condition, unit="LUZON")
            add_award(claim, pesos(own["VISAYAS"]), "VISAYAS", "VISAYAS")
            self.amounts[claim] = own

    @property
    def approved(self):
        return pesos(sum(sum(own.values()) for own in self.amounts.values()))

    def some(self, rows, count=1):
        rows = list(rows.order_by("pk"))
        return self.pick.sample(rows, min(count, len(rows)))

    def adjust(self):
        """Set one or both units to a new amount: nothing, a little less, or anything up to twice as much."""
        claim, changes = self.pick.choice(list(self.amounts)), {}
        own = self.amounts[claim]
        for unit in self.pick.sample(REGIONS, self.pick.randint(1, 2)):
            before = own[unit]
            own[unit] = self.pick.choice(
                [0, before * 9 // 10, before // 2, self.pick.randint(0, 2 * before + 100)]
            )
            if own[unit] != before:
                changes[unit] = pesos(own[unit] - before)
        if changes:
            adjust(claim, **changes)
            self.splits += 1

    def pay(self):
        for statement in self.some(Statement.objects.unpaid(), 3):
            statement.refresh_from_db()
            owed = int(statement.balance * 100)
            amount = pesos(self.pick.choice([owed, self.pick.randint(0, owed * 3 // 2)]) + 1)
            self.cash += pay(statement, amount, withheld=pesos(self.pick.choice([0, owed // 50]))).amount

    def reverse(self):
        for payment in self.some(Payment.objects.standing()):
            self.cash -= payments.reverse(self.staff, payment.pk, "A reason.").amount

    def correct(self):
        for line in self.some(Line.objects.filter(amount__gt=0, statement__balance__gt=0)):
            terms = {"billed_to": "ALPHA" if line.statement.member.code == "BRAVO" else "BRAVO"}
            if self.moves_amounts and line.customer != "A":
                terms = {"amount": pesos(self.pick.randrange(int(line.amount * 100))), "rest_to": "A"}
            if not corrections.why_not(line):
                try:
                    correct(line, **terms)
                except Refusal as refusal:
                    assert "no longer bears" in str(refusal)

    def revise(self):
        key = self.pick.choice(CUSTOMERS), NOON, self.pick.choice(REGIONS)
        self.market.readings[key] = Decimal(self.pick.randint(1, 10**6)).scaleb(-3)
        consume((*key[:2], self.market.readings[key], key[2]))
        reshares.check()
        for recovery in Recovery.objects.filter(is_revised=True):
            reshares.share_again(self.staff, recovery, "A reason.")

    def pay_out(self, share=0.7):
        chosen = [one for one in payouts.due() if self.pick.random() < share]
        if chosen:
            codes = (
                [one.payee.code for one in chosen if one.is_refund == refund] for refund in (False, True)
            )
            self.cash -= sum(Decimal(amount) for _, amount in pay_out(*codes))

    def repay(self, divisor=2):
        for account in positions.accounts(Claim.objects.all()):
            if (amount := round(-account.balance / divisor, 2)) > 0:
                payouts.record_repayment(
                    self.staff, account.claimant, amount, f"R{Remittance.objects.count()}"
                )
                self.cash += amount

    def check(self):
        assert list(verification.faults()) == []
        books, entries = Counter(), Counter()
        for posting in journal.between(None, None):
            debit = (posting.debit or 0) - (posting.credit or 0)
            books.update({posting.account: debit, (posting.account, posting.party): debit})
            entries[posting.entry] += debit
        assert books[journal.BANK] == self.cash == payouts.bank_balance()
        assert not any(entries.values())
        credit = allocations.credit_held()
        for pk, code, left in Statement.objects.values_list("member", "member__code").annotate(
            Sum("balance")
        ):
            assert books[journal.MEMBERS, code] == left - credit.get(pk, 0)
        moved = journal.movements(None, None)
        for account in positions.accounts(Claim.objects.all()):
            running = positions.account_entries(account.claimant)
            assert account.balance == sum(entry.amount for entry in running)
            own = [moved[claim.pk] for claim in account.claimant.claims.all() if claim.pk in moved]
            advised_tax = sum(advice.withheld for advice in account.claimant.remittances.all())
            payable = sum(one.billed - one.paid_out for one in own) - advised_tax
            assert books[journal.CLAIMANTS, account.claimant.code] == -payable
        assert sum(outlook.totals(outlook.of_claimant(None)).values()) == self.approved
        return books


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(0, marks=pytest.mark.thorough),
        *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 5)),
    ],
)
def test_bank_is_cash_in_less_cash_out_and_each_account_adds_up_after_any_acts(db, travel, staff, seed):
    travel("2026-06-10 09:00")
    story = Story(seed, staff)
    acts = [
        story.adjust,
        story.pay,
        story.pay,
        story.reverse,
        story.correct,
        story.revise,
        story.pay_out,
        story.repay,
    ]
    for period in PERIODS[:4]:
        bill(period, travel)
        for act in story.pick.sample(acts, len(acts)):
            act()
        story.check()
    while period := Backlog.read().first_open:
        bill(period, travel)

    for statement in Statement.objects.unpaid():
        story.cash += pay(statement).amount
    for payment in Payment.objects.filter(unused__lt=0):
        story.cash += pay(payment.statement, -payment.unused).amount
    story.repay(divisor=1)
    story.pay_out(share=1)
    books = story.check()
    assert books[journal.BANK] == books[journal.MEMBERS] == books[journal.CLAIMANTS] + books[journal.TAX] == 0
    assert set(Claim.objects.values_list("state", flat=True)) == {"settled"}
    borne = dict(Line.objects.values_list("customer").annotate(Sum("amount")))
    assert sum(borne.values()) == story.approved
    for customer in [] if story.moves_amounts else CUSTOMERS:
        used = partial(story.market.used, ends=[NOON])
        fair = sum(
            own[region]
            * used(customer, regions=[region])
            / sum(used(name, regions=[region]) for name in CUSTOMERS)
            for own in story.amounts.values()
            for region in REGIONS
        )
        assert abs(int(100 * borne.get(customer, 0)) - fair) <= 2 * story.splits  # A centavo for each split.


@pytest.mark.slow
def test_the_order_of_claims_readings_and_switches_does_not_matter(db, travel):
    def lines(order):
        Market(6).load(order)
        return [bill(period, travel) for period in PERIODS[:3]]

    with transaction.atomic():
        first = lines(random.Random(1))
        transaction.set_rollback(True)
    assert any(first)
    assert lines(random.Random(2)) == first
