"""Short ways to bill and pay, and awards made to order."""

import csv
import io
import uuid
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.core.management import call_command

from addcom.accounts.models import Organisation
from addcom.billing.models import Statement
from addcom.billing.rules.dates import last_day
from addcom.billing.services import corrections, operator_details, payments, payouts
from addcom.claims.extension_points import ADJUSTMENT_PREVIEW, CLAIM_ADJUSTED
from addcom.claims.models import Award, Claim
from addcom.core import clock, market_operator
from addcom.core.db import writing
from addcom.core.manila import MANILA
from addcom.market.rules.intervals import (
    days_between,
    parse_slot,
    period_days,
    period_of,
    shift_period,
    trading_day,
)
from tests.support.claims import MARKET
from tests.support.data import load_csv
from tests.support.people import person

PERIODS = [shift_period("2026-06", n) for n in range(10)]
EXPECTED = list(csv.DictReader((MARKET / "expected" / "bills.csv").read_text().splitlines()))
NOON = "2026-05-10 12:00"  # In the period 2026-05.


def set_operator():
    if not market_operator.details().is_set:
        operator_details.change(
            None, market_operator.Details("Made-up Operator", "1 Sample St", "000", "Made-up Bank")
        )


def bill(period, travel=None, *options):
    """Run the command, on the day after the period if `travel` is given, and return its rows."""
    if travel:
        travel(f"{last_day(period) + timedelta(days=1)} 09:00")
    set_operator()
    output = io.StringIO()
    call_command("bill", period, *options, stdout=output, stderr=io.StringIO())
    return list(csv.DictReader(output.getvalue().splitlines()))


def statement_of(member, period):
    return Statement.objects.get(member__code=member, run=period, corrects=None, amount__gt=0)


def credit_note_of(member, period):
    return Statement.objects.get(member__code=member, run=period, corrects=None, amount__lt=0)


def pay(statement, amount=None, reference=None, withheld=0):
    """Pay today: all that is left, unless an amount is given."""
    statement, withheld = Statement.objects.get(pk=statement.pk), Decimal(withheld)
    amount = statement.balance - withheld if amount is None else Decimal(amount)
    entry = payments.Entry(statement.number, reference or uuid.uuid4().hex, amount, clock.today(), withheld)
    return payments.record(person("staff", "staff"), [entry])[0]


def pay_out(claimants=None, refunds=()):
    """Prepare and release a payout, and return what its advices pay to whom."""
    payout = payouts.prepare(person("staff", "staff"), claimants, refunds)
    payouts.release(person("second", "staff"), payout.pk)
    return [(advice.participant.code, str(advice.amount)) for advice in payout.advices.order_by("pk")]


def correct(line, **terms):
    """Have one person propose a correction and another confirm it."""
    assert corrections.correct(person("staff", "staff"), line.pk, "A reason.", **terms) == []
    return corrections.correct(person("second", "staff"), line.pk, "A reason.", **terms)


def every_day(first, last=None, customer="BIG"):
    """Make a reading of 0 for each day of these periods, so that none of them waits."""
    days = days_between(period_days(first)[0], period_days(last or first)[1])
    return [(customer, f"{day} 03:00", 0) for day in days]


def pay_everything():
    for statement in Statement.objects.unpaid().order_by("due", "pk"):
        pay(statement)


def consume(*rows):
    """Each row is (customer, interval end, MWh) in Luzon, or has its region last."""
    lines = [f"{customer},{end},{mwh},{(*region, 'LUZON')[0]}" for customer, end, mwh, *region in rows]
    return load_csv("\n".join(["customer,interval_end,gesq_mwh,region", *lines, ""]))


def approved(
    amount, first=NOON, last=None, *, by="ALPHA", condition="MOT", on="2026-06-10", region="LUZON", unit=""
):
    """An approved claim with its award, without the paperwork that leads to one."""
    run, at = (
        [parse_slot(first), parse_slot(last or first)],
        datetime.fromisoformat(on).replace(tzinfo=MANILA),
    )
    day = trading_day(run[0])
    claim = Claim.objects.create(
        reference=f"AC-{Claim.objects.count() + 1:06}",
        participant=Organisation.objects.get_or_create(code=by)[0],
        condition=condition,
        period=period_of(day),
        state="approved",
        filing=uuid.uuid4(),
        rules_day=day,
        received_at=at,
        opened_at=at,
        decided_at=at,
        documents_due=date(2099, 1, 1),
        amount=Decimal(amount),
        compared_version=10**6,  # It has no calculation to compare new data with.
    )
    Award.objects.create(
        claim=claim, unit=unit, amount=Decimal(amount), approved_at=at, regions={region: [run]}
    )
    return claim


def _add_up(claim):
    Claim.objects.filter(pk=claim.pk).update(amount=sum(award.amount for award in claim.awards.all()))


def add_award(claim, amount, unit, region):
    """Give a claim made by `approved` the award of one more unit, over the same intervals."""
    first = claim.awards.earliest("pk")
    [runs] = first.regions.values()
    claim.awards.create(
        unit=unit, amount=Decimal(amount), approved_at=first.approved_at, regions={region: runs}
    )
    _add_up(claim)


def adjust(claim, change=None, **by_unit):
    """Change a claim's amount today, without recalculating it. Returns the sentences for its notice."""
    regions = dict(claim.awards.filter(kind="approval").values_list("unit", "regions"))
    awards = [
        Award(
            claim=claim,
            kind="adjustment",
            unit=unit,
            amount=Decimal(amount),
            approved_at=clock.now(),
            regions=regions.get(unit) or next(iter(regions.values())),
        )
        for unit, amount in (by_unit or {"": change}).items()
    ]
    foreseen = list(ADJUSTMENT_PREVIEW.collect(claim, awards))
    with writing():
        Award.objects.bulk_create(awards)
        _add_up(claim)
        sentences = list(CLAIM_ADJUSTED.collect(claim, awards))
    assert sentences == foreseen
    return sentences
