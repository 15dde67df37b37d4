"""Leads an administrator to the first steps while any is left. See `core.hooks`."""

from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts import companies, notices
from addcom.accounts.models import Organisation, Role, User
from addcom.breaches.models import Breach
from addcom.core import clock, hooks, market_operator
from addcom.core.navigation import Link
from addcom.market.models import Import, UnitVersion

REGISTRY_KINDS = ["units", "capacity"]


def progress() -> dict[str, bool]:
    return {
        "staff": notices.staff().exists(),
        "units": UnitVersion.objects.filter(participant__isnull=False).exists(),
        "participants": User.objects.filter(role=Role.PARTICIPANT, is_active=True).exists(),
        "files": Import.objects.current().exclude(kind__in=REGISTRY_KINDS).exists(),
    }


def steps_left(user: User) -> int:
    return sum(not done for done in progress().values()) if user.role == Role.ADMIN else 0


@hooks.LANDING.register
def landing(user: User) -> Iterator[str]:
    if steps_left(user) and not Breach.objects.still_open().exists():
        yield reverse("welcome")


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.role != Role.ADMIN:
        return
    left = steps_left(user)
    if not market_operator.details().is_set:
        left += 1
    if left:
        yield Link("Daily work", "First steps", "welcome", left, "to do", rank=5)
    else:
        yield Link("Site", "First steps", "welcome", rank=99)


@companies.UNITS.register
def units(company: Organisation) -> Iterator[str]:
    owned = UnitVersion.objects.on(clock.today()).filter(participant=company)
    yield from owned.order_by("unit").values_list("unit", flat=True)
