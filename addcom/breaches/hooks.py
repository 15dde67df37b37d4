"""What the register offers the rest of the site. See `core.hooks`."""

from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts.models import Role, User
from addcom.breaches.models import Breach
from addcom.core import hooks
from addcom.core.navigation import Link


@hooks.LANDING.register
def landing(user: User) -> Iterator[str]:
    if user.role == Role.ADMIN:
        yield reverse("breaches")


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.role == Role.ADMIN:
        yield Link(
            "Daily work", "Breaches", "breaches", Breach.objects.still_open().count(), counts="open", rank=10
        )
