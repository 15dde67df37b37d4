"""The menu, gathered from each app's `navigation` hook: daily work first, and the rest folded by job."""

from copy import copy
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from addcom.core import hooks

if TYPE_CHECKING:
    from addcom.accounts.models import User

DAILY = "Daily work"
OWN = "You"
SECTIONS = [DAILY, "Oversight", "Claims", "Billing", "Forecasts", "Market", "Rules", "Site", OWN]
HEADINGS = {"Market": "Market data", "Rules": "Rules and calendar", "Site": "Administration"}
ONLY_FOR_ACTING = {"upload", "welcome"}  # Routes that an auditor has no use for.
SHORT_MENU = 9  # A menu of so few links is read at a glance, and nothing in it is folded.


@dataclass(frozen=True)
class Link:
    section: str
    label: str
    route: str
    count: int = 0
    counts: str = "waiting"  # What the count is of, read after it: "3 to decide".
    rank: int = 50  # Within a section, the lowest comes first.

    @property
    def url(self) -> str:
        return _url_of(self.route)


_url_of = cache(reverse)


@dataclass(frozen=True)
class Section:
    heading: str
    links: list[Link]
    folds: bool
    current: Link | None  # The link to the page that is open, if it is in this section.

    @property
    def count(self) -> int:
        """Add up its counts, so that folding hides nothing that waits."""
        return sum(link.count for link in self.links)


def _links(user: "User") -> list[Link]:
    """Collect a user's links. An auditor gets those of an administrator."""
    if not user.reads_only:
        return list(hooks.NAVIGATION.collect(user))
    administrator = copy(user)
    administrator.role = "admin"
    return [link for link in _links(administrator) if link.route not in ONLY_FOR_ACTING]


def sections(links: list[Link], path: str) -> list[Section]:
    links = sorted(links, key=lambda link: (SECTIONS.index(link.section), link.rank))
    above = [link for link in links if path.startswith(link.url)]
    current = max(above, key=lambda link: len(link.url), default=None)
    return [
        Section(
            HEADINGS.get(name, name),
            list(members),
            folds=len(links) > SHORT_MENU and name not in (DAILY, OWN),
            current=current if current and current.section == name else None,
        )
        for name, members in groupby(links, key=lambda link: link.section)
    ]


def context(request: HttpRequest) -> dict[str, object]:
    """Give templates the menu as a function, so that a page without one counts nothing."""

    def menu() -> list[Section]:
        user = getattr(request, "user", None)  # A request for an unknown host is refused before it has one.
        return sections(_links(user), request.path) if user and user.is_authenticated else []

    return {"demo": settings.DEMO, "menu_sections": menu}
