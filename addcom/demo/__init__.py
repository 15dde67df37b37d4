"""A made-up market, dated from today, that reaches each state through the real services."""

from addcom.accounts.models import Notice
from addcom.core import clock
from addcom.core.manila import start_of
from addcom.demo import billing, claims, compliance, market
from addcom.demo.world import World


def seed() -> list[tuple[str, str, str]]:
    """Fill an empty home. Returns each sign-in as (user name, password, role)."""
    world = World()
    for stage in (market, claims, billing, compliance):
        stage.seed(world)
    billing.seed_returns(world)
    Notice.objects.filter(created_at__lt=start_of(world.day(3))).update(read_at=clock.now())
    return [(name, world.password, role) for name, role in world.sign_ins.items()]
