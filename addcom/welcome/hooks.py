"""Leads an administrator to the first steps while any is left. See `core.hooks`."""

from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts.models import Role, User
from addcom.breaches.models import Breach
from addcom.core import hooks
from addcom.core.navigation import Link
from addcom.welcome.steps import progress


def steps_left(user: User) -> int:
    return sum(not done for done in progress().values()) if user.role == Role.ADMIN else 0


@hooks.LANDING.offer
def landing(user: User) -> Iterator[str]:
    if steps_left(user) and not Breach.objects.still_open().exists():
        yield reverse("welcome")


@hooks.NAVIGATION.offer
def navigation(user: User) -> Iterator[Link]:
    left = steps_left(user)
    if left:
        yield Link("Daily work", "First steps", "welcome", left, "to do", rank=5)
