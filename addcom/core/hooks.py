"""How a lower layer asks the apps above it, without importing them.

An app answers a hook in its `hooks` module: `@hooks.SEARCH.register` above a generator.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar

from django.apps import apps
from django.utils.module_loading import module_has_submodule

if TYPE_CHECKING:
    from celery import Signature

    from addcom.accounts.models import User
    from addcom.core.navigation import Link

Asked = ParamSpec("Asked")
Answer = TypeVar("Answer")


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
def app_modules(name: str) -> None:
    """Import each app's module of that name."""
    for app in apps.get_app_configs():
        if app.name.startswith("addcom.") and module_has_submodule(app.module, name):
            import_module(f"{app.name}.{name}")


def _place_of_app(function: Callable[..., Any]) -> int:
    return list(apps.get_app_configs()).index(apps.get_containing_app_config(function.__module__))  # type: ignore[arg-type]


class Hook(Generic[Asked, Answer]):
    def __init__(self) -> None:
        self._receivers: list[Callable[Asked, Iterable[Answer]]] = []

    def register(self, function: Callable[Asked, Iterable[Answer]]) -> Callable[Asked, Iterable[Answer]]:
        self._receivers.append(function)
        return function

    def receivers(self) -> list[Callable[Asked, Iterable[Answer]]]:
        app_modules("hooks")
        return sorted(self._receivers, key=_place_of_app)

    def collect(self, *arguments: Asked.args, **options: Asked.kwargs) -> Iterator[Answer]:
        """Every app's answers, lowest app first."""
        for function in self.receivers():
            yield from function(*arguments, **options)


# The links of a user's menu.
NAVIGATION: "Hook[[User], Link]" = Hook()
# The URL of a user's first page. The first one given wins.
LANDING: "Hook[[User], str]" = Hook()
# What the text in the search box refers to.
SEARCH: "Hook[[User, str], Found]" = Hook()
# A user's running deadlines, for the calendar feed and the reminders.
DEADLINES: "Hook[[User], Due]" = Hook()
# Records the deadlines that have passed, with a sentence for each.
SWEEP: Hook[[], str] = Hook()
# The signature of a task, such as `calculate.s(claim_id=7)`, for each piece of work that rows show as undone.
PENDING: "Hook[[], Signature]" = Hook()
# A sentence for each fault in what is stored.
VERIFY: Hook[[], str] = Hook()
