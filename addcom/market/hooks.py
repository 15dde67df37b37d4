from collections.abc import Iterator

from django.db.models import Q
from django.urls import reverse

from addcom.accounts.models import Role, User
from addcom.core import hooks
from addcom.core.hooks import Found
from addcom.core.navigation import DAILY, Link
from addcom.market.ingest.outcomes import summary
from addcom.market.models import Advisory, Import, TechnologyProposal, UnitVersion

MAX_FOUND = 5


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if not user.is_operator:
        yield Link("Market", "Units", "units")
        if UnitVersion.objects.visible_to(user).exclude(participant=None).exists():
            yield Link("Market", "Your metering", "own_data")
        return
    yield Link(DAILY if user.role == Role.STAFF else "Market", "Upload files", "upload", rank=30)
    yield Link("Market", "Advisories", "advisories", Advisory.objects.for_staff().count(), "to read", rank=10)
    yield Link("Market", "Units", "units", TechnologyProposal.objects.waiting().count(), "proposed", rank=20)
    yield Link("Market", "Inbox", "inbox")
    yield Link("Market", "Imports", "imports")
    yield Link("Market", "Coverage", "coverage")
    yield Link("Market", "Participants' uploads", "own_data_list", rank=60)


@hooks.SEARCH.register
def search(user: User, text: str) -> Iterator[Found]:
    units = UnitVersion.objects.visible_to(user).filter(unit__icontains=text).order_by("unit")
    for unit in units.values_list("unit", flat=True).distinct()[:MAX_FOUND]:
        yield Found(unit, "Unit", reverse("units", query={"q": unit}))
    imports = Import.objects.visible_to(user).filter(Q(name__icontains=text) | Q(sha256=text.lower()))
    for record in imports.order_by("-pk")[:MAX_FOUND]:
        yield Found(record.name, summary(record), record.get_absolute_url())
