"""Role checks, for services and for pages."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.db.models import QuerySet
from django.http import HttpRequest

from addcom.accounts.models import Role, User
from addcom.core.errors import Forbidden

View = TypeVar("View", bound=Callable[..., Any])
WHO = {
    Role.PARTICIPANT: "a participant",
    Role.STAFF: "Market Operator staff",
    Role.ADMIN: "an administrator",
    Role.AUDITOR: "an auditor",
}
OWN_PAGES = ("/accounts/", "/notices/")  # A user's own password, second factor, tokens and notices.


class Request(HttpRequest):
    """A request that has passed sign-in, or the API's token check."""

    user: User
    hides_forms: bool  # Whether the page is an auditor's, who can send none of its forms.


def admit(request: HttpRequest, user: User) -> None:
    """Let an auditor read whatever staff or administrators can, and refuse them every change."""
    if not user.reads_only:
        return
    user.is_reading = request.method in ("GET", "HEAD")
    if not user.is_reading and not request.path.startswith(OWN_PAGES):
        raise Forbidden("An auditor reads everything, and changes nothing.")


def require(user: User, *allowed: Role) -> None:
    if user.role not in allowed and not (user.is_reading and {Role.STAFF, Role.ADMIN} & set(allowed)):
        raise Forbidden(f"Only {' or '.join(WHO[role] for role in allowed)} can do this.")


def require_user_manager(user: User) -> None:
    if not (user.role == Role.ADMIN or user.is_reading or user.manages_users):
        raise Forbidden("Only an administrator, or the manager of a company's users, can do this.")


def users_managed_by(manager: User) -> QuerySet[User]:
    require_user_manager(manager)
    if manager.is_operator:
        return User.objects.all()
    return User.objects.filter(memberships__organisation=manager.organisation)


def user_managed_by(manager: User, user_id: int) -> User:
    """Find a user afresh. For a company's manager, that user acts for the same company."""
    user = users_managed_by(manager).filter(pk=user_id).first()
    if user is None:
        raise Forbidden("That is no user whom you manage.")
    return user if manager.is_operator else user.acting_for(manager.organisation_id)


def roles(*allowed: Role) -> Callable[[View], View]:
    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> Any:
            require(request.user, *allowed)
            return view(request, *args, **kwargs)

        return cast(View, guarded)

    return guard
