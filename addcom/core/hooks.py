"""How a lower layer asks the apps above it, without importing them.

An app offers a hook by defining a function of that name in its `hooks` module:

- `navigation(user)` yields `navigation.Link`s.
- `landing(user)` yields the URL of the user's first page; the first one offered wins.
- `search(user, text)` yields `Found`s for a reference typed into the search box.
- `deadlines(user)` yields `Due`s for the user's calendar feed and reminders.
- `sweep()` records the deadlines that have passed, and yields a sentence for each.
- `verify()` yields a sentence for each fault that it finds.
- `claim_panels(user, claim)` yields `(template, context)` pairs for a claim's page.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import import_module
from typing import Any

from django.apps import apps
from django.utils.module_loading import module_has_submodule


@dataclass(frozen=True)
class Found:
    title: str
    detail: str
    url: str
    exact: bool = False


@dataclass(frozen=True)
class Due:
    key: str  # Stays the same when the date moves, so that a calendar moves the entry.
    day: date
    title: str
    detail: str
    url: str
    a_year_long: bool = False  # Such a deadline is also announced 30 days ahead.


@cache
def offered(name: str, module: str = "hooks") -> list[Callable[..., Any]]:
    """The functions called `name` in that module of each of the project's apps, lowest app first."""
    modules = [
        import_module(f"{app.name}.{module}")
        for app in apps.get_app_configs()
        if app.name.startswith("addcom.") and module_has_submodule(app.module, module)
    ]
    return [getattr(found, name) for found in modules if hasattr(found, name)]


def collect(name: str, *arguments: Any) -> Iterator[Any]:
    for hook in offered(name):
        yield from hook(*arguments)
