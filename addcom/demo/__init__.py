"""A made-up market, dated from today, that reaches each state through the real services."""

from importlib import import_module
from importlib.util import find_spec

from addcom.demo.world import World

STAGES = ("market", "claims", "billing", "compliance")


def seed() -> list[tuple[str, str, str]]:
    """Fill an empty home. Returns each sign-in as (user name, password, role)."""
    world = World()
    for stage in STAGES:
        if find_spec(f"{__name__}.{stage}"):
            import_module(f"{__name__}.{stage}").seed(world)
    return [(name, world.password, role) for name, role in world.sign_ins.items()]
