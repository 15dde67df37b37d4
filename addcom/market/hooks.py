from collections.abc import Iterator

from django.db.models import Q
from django.urls import reverse

from addcom.accounts.models import User
from addcom.core import hooks
from addcom.core.hooks import Found
from addcom.core.navigation import Link
from addcom.market.ingest.outcomes import summary
from addcom.market.models import Import, UnitVersion

MAX_FOUND = 5


@hooks.NAVIGATION.offer
def navigation(user: User) -> Iterator[Link]:
    yield Link("Market", "Units", "units")
    if user.is_operator:
        yield Link("Market", "Upload files", "upload")
        yield Link("Market", "Imports", "imports")
        yield Link("Market", "Coverage", "coverage")


@hooks.SEARCH.offer
def search(user: User, text: str) -> Iterator[Found]:
    units = UnitVersion.objects.visible_to(user).filter(unit__icontains=text).order_by("unit")
    for unit in units.values_list("unit", flat=True).distinct()[:MAX_FOUND]:
        yield Found(unit, "Unit", reverse("units", query={"q": unit}))
    imports = Import.objects.visible_to(user).filter(Q(name__icontains=text) | Q(sha256=text.lower()))
    for record in imports.order_by("-pk")[:MAX_FOUND]:
        yield Found(record.name, summary(record), record.get_absolute_url())
