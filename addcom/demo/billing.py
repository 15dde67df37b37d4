"""The demo's customers and bills: a claim adjusted, one half collected, payouts, and a period to issue."""

from datetime import date, timedelta
from decimal import Decimal

from addcom.accounts.models import Role
from addcom.billing.models import ZERO, Statement
from addcom.billing.rules import dates
from addcom.billing.services import issuing, operator_details, payments, payouts
from addcom.billing.services.backlog import Backlog
from addcom.claims.models import Claim
from addcom.claims.services.workflow import adjustments
from addcom.core.manila import day_of, stamp
from addcom.core.market_operator import Details
from addcom.demo.market import SPELLS, UNITS
from addcom.demo.world import BEGINNING, World
from addcom.market.rules.intervals import end_time, last_slot, period_days, period_of, shift_period
from addcom.returns import issuing as returns

CUSTOMERS = {  # The region, the MWh in an interval of a claim, and the MWh in a day.
    "DEMO_CITY": ("LUZON", 9, 2400),
    "DEMO_COOP": ("LUZON", 4, 1100),
    "DEMO_MALL": ("LUZON", 2, 450),
    "DEMO_MILL": ("LUZON", 1, 320),
    "DEMO_STEEL": ("LUZON", 1, 2600),  # It works at night, so its share is small enough to pay at once.
    "DEMO_ISLAND": ("VISAYAS", 5, 1300),
    "DEMO_PORT": ("VISAYAS", 1, 280),
}
MEMBER, SLOW_PAYER = "DEMO_RETAIL", "DEMO_COOP"
REVISED_PRICE = 11_500
OPERATOR = Details(
    name="Demo Market Operator (made up)",
    address="1 Sample Street\nSample City",
    tax_number="000-000-000-000",
    payment_details="Made-up Bank, account 0000-0000-00\nThis is a demo: pay nothing.",
    contact="billing@example.com",
)


def _load_consumption(world: World) -> None:
    """Load every interval that could be claimed, and a midnight reading for the rest of each day."""
    days = range(1, max(spell.days_ago for spell in SPELLS.values()) + 1)
    rows = []
    for customer, (region, in_interval, in_day) in CUSTOMERS.items():
        usual = {last_slot(world.day(ago)): in_day for ago in days}
        for spell in SPELLS.values():
            if UNITS[spell.unit][1] == region:
                first, last = spell.run(world)
                usual |= dict.fromkeys(range(first, last + 1), in_interval)
        for slot, mwh in usual.items():
            rows.append(
                [
                    customer,
                    region,
                    stamp(end_time(slot)),
                    Decimal(mwh * world.random.randint(900, 1100)) / 1000,
                ]
            )
    world.load("consumption", "customer,region,interval_end,gesq_mwh", rows)


def _days_ago(world: World, day: date) -> int:
    return max((world.today - day).days, 1)


def _collect(world: World, period: str, slow: bool) -> None:
    """Have the members pay. The utilities withhold 2%, and one owes its certificate."""
    paid_on, entries = world.day(_days_ago(world, dates.last_day(period) + timedelta(days=24))), []
    for one in Statement.objects.filter(run=period).unpaid():
        code = one.member.code
        gross = round(one.balance / 3, 2) if slow and code == SLOW_PAYER else one.balance
        tax = round(gross / 50, 2) if code in ("DEMO_CITY", SLOW_PAYER) else ZERO
        certificate = f"MADE-UP-2307-{one.pk}" if tax and code != SLOW_PAYER else ""
        entries.append(
            payments.Entry(one.number, f"MADE-UP-{one.pk:04}", gross - tax, paid_on, tax, certificate)
        )
    if entries:
        with world.at(_days_ago(world, paid_on)):
            payments.record(world.staff, entries)
            payout = payouts.prepare(world.second)
            if not slow:  # The last one waits for whoever signs in as `staff`.
                payouts.release(world.staff, payout.pk)


def _adjust(world: World, day: date) -> None:
    """Revise the settled claim's prices upwards, so that its customers are credited."""
    spell = SPELLS["small"]
    first, last = spell.run(world)
    claim = Claim.objects.get(spans__unit=spell.unit, spans__first=first)
    with world.at(_days_ago(world, day)):
        rows = [[spell.unit, stamp(end_time(slot)), REVISED_PRICE] for slot in range(first, last + 1)]
        world.load("revised-prices", "unit,interval_end,price", rows)
        for user in (world.staff, world.second):
            adjustments.adjust(user, claim.pk, "The final prices of that hour were revised.")


def seed(world: World) -> None:
    world.add_user("member", Role.PARTICIPANT, "A retailer that is billed", MEMBER)
    with world.at(BEGINNING):
        operator_details.change(world.admin, OPERATOR)
    backlog = Backlog.read()
    staggered = next(award for award in backlog.pending if award.key.category == "b")
    second = shift_period(staggered.approved_in, 2)
    _load_consumption(world)
    memberships = [
        ["DEMO_MILL", MEMBER, world.day(BEGINNING)],
        ["DEMO_MALL", "DEMO_SUPPLY", world.day(BEGINNING)],
        ["DEMO_MALL", MEMBER, period_days(second)[0]],
    ]
    world.load("memberships", "customer,direct_member,from_date", memberships)
    for period in backlog.open_periods(shift_period(dates.last_ended(world.today), -1)):
        with world.at(_days_ago(world, dates.last_day(period) + timedelta(days=5))):
            issuing.issue(period, world.staff)
        if period <= second:
            _collect(world, period, slow=period == second)
        if period == shift_period(second, -1):
            _adjust(world, dates.last_day(period) + timedelta(days=27))
    issuing.announce()


def seed_returns(world: World) -> None:
    """Issue a return for each period since the first claim, and leave the last as a draft."""
    period, last = period_of(day_of(Claim.objects.earliest("received_at").received_at)), returns.last_ended()
    while period < last:
        with world.at((world.today - period_days(period)[1]).days - 5):
            returns.issue(world.staff, period)
        period = shift_period(period, 1)
