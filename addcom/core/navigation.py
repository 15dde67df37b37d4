"""The menu, gathered from each app's `navigation` hook: daily work first, and the rest folded by job."""

from dataclasses import dataclass
from itertools import groupby
from typing import TypedDict

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from addcom.core import hooks

DAILY = "Daily work"
OWN = "You"
SECTIONS = [DAILY, "Oversight", "Claims", "Billing", "Forecasts", "Market", "Rules", "Site", OWN]
HEADINGS = {"Market": "Market data", "Rules": "Rules and calendar", "Site": "Administration"}
SHORT_MENU = 9  # A menu of so few links is read at a glance, and nothing in it is folded.


@dataclass(frozen=True)
class Link:
    section: str
    label: str
    route: str
    count: int = 0
    counts: str = "waiting"  # What the count is of, read after it: "3 to decide".
    rank: int = 50  # Within a section, the lowest comes first.


class Entry(TypedDict):
    """A link as one request sees it."""

    section: str
    label: str
    route: str
    count: int
    counts: str
    url: str
    current: bool


@dataclass(frozen=True)
class Section:
    heading: str
    entries: list[Entry]
    folds: bool

    @property
    def is_current(self) -> bool:
        return any(entry["current"] for entry in self.entries)

    @property
    def count(self) -> int:
        """Shown while the section is folded, so that folding hides nothing that waits."""
        return sum(entry["count"] for entry in self.entries)


def menu(request: HttpRequest) -> list[Entry]:
    # A request for an unknown host is refused before it is given a user.
    if not (hasattr(request, "user") and request.user.is_authenticated):
        return []
    links = sorted(
        hooks.NAVIGATION.collect(request.user), key=lambda link: (SECTIONS.index(link.section), link.rank)
    )
    urls = [reverse(link.route) for link in links]
    current = max((url for url in urls if request.path.startswith(url)), key=len, default="")
    return [
        Entry(
            section=link.section,
            label=link.label,
            route=link.route,
            count=link.count,
            counts=link.counts,
            url=url,
            current=url == current,
        )
        for link, url in zip(links, urls, strict=True)
    ]


def sections(entries: list[Entry]) -> list[Section]:
    is_long = len(entries) > SHORT_MENU
    return [
        Section(HEADINGS.get(name, name), list(members), folds=is_long and name not in (DAILY, OWN))
        for name, members in groupby(entries, key=lambda entry: entry["section"])
    ]


def context(request: HttpRequest) -> dict[str, object]:
    """The menu's values are functions, so that a page without a menu counts nothing."""
    return {
        "demo": settings.DEMO,
        "menu": lambda: menu(request),
        "menu_sections": lambda: sections(menu(request)),
    }
