"""Role checks, for services and for pages."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.http import HttpRequest

from addcom.accounts.models import Role, User
from addcom.core.errors import Forbidden

View = TypeVar("View", bound=Callable[..., Any])
WHO = {Role.PARTICIPANT: "a participant", Role.STAFF: "Market Operator staff", Role.ADMIN: "an administrator"}


class Request(HttpRequest):
    """A request that has passed sign-in, or the API's token check."""

    user: User


def require(user: User, *allowed: Role) -> None:
    if user.role not in allowed:
        raise Forbidden(f"Only {' or '.join(WHO[role] for role in allowed)} can do this.")


def roles(*allowed: Role) -> Callable[[View], View]:
    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> Any:
            require(request.user, *allowed)
            return view(request, *args, **kwargs)

        return cast(View, guarded)

    return guard
