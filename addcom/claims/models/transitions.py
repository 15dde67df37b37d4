"""The state machine of a claim, made from the table of actions."""

from collections.abc import Callable
from typing import Any

from django_fsm import transition

from addcom.claims.rules.actions import TABLE, Action


def step(
    source: Any, target: Any, label: str, by: tuple[str, ...] = (), *, reason: bool = False
) -> Callable[[Any], Any]:
    return transition("state", source, target, custom={"label": label, "by": by, "reason": reason})


def _method(action: Action) -> Callable[..., None]:
    def change_state(self: Any) -> None:
        """Only sets the state. `services.workflow.guard` makes the checks, and saves."""

    change_state.__name__ = action.name
    declare = step(list(action.sources), action.target, action.label, action.by, reason=action.needs_reason)
    return declare(change_state)


class Transitions:
    """Has a method for each action that changes the state, such as `approve`."""


for _action in TABLE:
    if _action.target:
        setattr(Transitions, _action.name, _method(_action))
