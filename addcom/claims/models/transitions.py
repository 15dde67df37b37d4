"""The state machine of a claim, made from the table of actions."""

from collections.abc import Callable
from typing import Any

from django_fsm import transition

from addcom.claims.rules.actions import TABLE, Action


def _method(action: Action) -> Callable[..., None]:
    def change_state(self: Any) -> None:
        """Only sets the state. `services.guard` makes the checks, and saves."""

    change_state.__name__ = action.name
    custom = {"label": action.label, "by": action.by}
    return transition("state", list(action.sources), action.target, custom=custom)(change_state)


class Transitions:
    """Has a method for each action that changes the state, such as `approve`."""


for _action in TABLE:
    if _action.target:
        setattr(Transitions, _action.name, _method(_action))
