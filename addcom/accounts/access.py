"""Role checks, for services and for pages."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.db.models import QuerySet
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


def require_user_manager(user: User) -> None:
    if user.role != Role.ADMIN and not (user.role == Role.PARTICIPANT and user.manages_users):
        raise Forbidden("Only an administrator, or the manager of a company's users, can do this.")


def users_managed_by(manager: User) -> QuerySet[User]:
    require_user_manager(manager)
    if manager.role == Role.ADMIN:
        return User.objects.all()
    return User.objects.filter(organisation=manager.organisation)


def user_managed_by(manager: User, user_id: int) -> User:
    user = users_managed_by(manager).filter(pk=user_id).first()
    if user is None:
        raise Forbidden("That is no user whom you manage.")
    return user


def roles(*allowed: Role) -> Callable[[View], View]:
    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> Any:
            require(request.user, *allowed)
            return view(request, *args, **kwargs)

        return cast(View, guarded)

    return guard
