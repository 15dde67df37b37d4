"""Which function carries out each action of the table in `rules/actions.py`."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from addcom.accounts.access import require
from addcom.accounts.models import User
from addcom.claims.models import Claim
from addcom.claims.rules.actions import BY_NAME
from addcom.claims.services import guard
from addcom.claims.services.deadlines import expiry

Performer = Callable[[User, int, str, int | None], Claim]  # The user, the claim's id, a reason, a version.
Function = TypeVar("Function", bound=Performer)
PERFORMERS: dict[str, Performer] = {}
NOTES: dict[str, Callable[[Claim, User], list[str]]] = {}


def performs(
    name: str,
    *,
    unless: guard.Objection | None = None,
    notes: Callable[[Claim, User], list[str]] | None = None,
) -> Callable[[Function], Function]:
    """Mark the function of an action. `unless` says why it is not open; `notes` are shown on its form.

    A deadline that has passed is recorded first, and stays recorded if the action is then refused.
    """

    def register(function: Function) -> Function:
        @wraps(function)
        def perform(user: User, claim_id: int, *arguments: Any, **options: Any) -> Claim:
            require(user, *guard.roles_of(BY_NAME[name]))
            expiry.catch_up(claim_id)
            return function(user, claim_id, *arguments, **options)

        PERFORMERS[name] = perform
        if unless:
            guard.OBJECTIONS[name] = unless
        if notes:
            NOTES[name] = notes
        return cast(Function, perform)

    return register
