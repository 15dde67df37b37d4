"""What returns offer the rest of the site. See `core.hooks`."""

from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts.models import User
from addcom.core import hooks
from addcom.core.navigation import DAILY, Link
from addcom.returns import issuing

hooks.VERIFY.register(issuing.faults)


@hooks.LANDING.register
def landing(user: User) -> Iterator[str]:
    if user.reads_only:
        yield reverse("monthly_returns")


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.is_operator:
        yield Link(DAILY if user.is_reading else "Oversight", "Monthly returns", "monthly_returns", rank=1)
