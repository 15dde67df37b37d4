"""The menu's link to the clerk's month."""

from collections.abc import Iterator

from addcom.accounts.models import Role, User
from addcom.claims.hooks.menu import generates
from addcom.claims.models import Claim, State
from addcom.core import hooks
from addcom.core.navigation import Link


@hooks.NAVIGATION.offer
def navigation(user: User) -> Iterator[Link]:
    if user.role == Role.PARTICIPANT and generates(user):
        returned = Claim.objects.visible_to(user).filter(state=State.FILED).exclude(returned_at=None).count()
        yield Link("Daily work", "Your month", "month", returned, counts="returned to you", rank=10)
