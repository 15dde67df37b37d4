"""The demo's monthly returns: one for each period since its first claim. The last is left as a draft."""

from addcom.claims.models import Claim
from addcom.core.manila import day_of
from addcom.demo.world import World
from addcom.market.rules.intervals import period_days, period_of, shift_period
from addcom.returns import issuing


def seed(world: World) -> None:
    period, last = period_of(day_of(Claim.objects.earliest("received_at").received_at)), issuing.last_ended()
    while period < last:
        with world.at((world.today - period_days(period)[1]).days - 5):
            issuing.issue(world.staff, period)
        period = shift_period(period, 1)
