"""The menu, gathered from each app's `navigation` hook."""

from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from addcom.core import hooks

SECTIONS = ["Daily work", "Oversight", "Claims", "Billing", "Forecasts", "Market", "Rules", "Site", "You"]


@dataclass(frozen=True)
class Link:
    section: str
    label: str
    route: str
    count: int = 0


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    if not request.user.is_authenticated:
        return []
    links = [(link, reverse(link.route)) for link in hooks.NAVIGATION.collect(request.user)]
    current = max((url for _, url in links if request.path.startswith(url)), key=len, default="")
    links.sort(key=lambda pair: SECTIONS.index(pair[0].section))
    return [{**vars(link), "url": url, "current": url == current} for link, url in links]


def context(request: HttpRequest) -> dict[str, Any]:
    return {"demo": settings.DEMO, "menu": lambda: menu(request)}
