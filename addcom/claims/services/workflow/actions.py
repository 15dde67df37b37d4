"""The actions that users can take, by the names that pages and the API give them."""

from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules

from django.urls import reverse

from addcom.accounts.models import User
from addcom.claims.models import Claim
from addcom.claims.rules.actions import BY_NAME, PLAIN_FORM, TABLE, Action
from addcom.claims.services import guard, workflow
from addcom.claims.services.deadlines import reinstatement
from addcom.claims.services.workflow.performers import NOTES, PERFORMERS, Performer
from addcom.core import receipts

for _module in iter_modules(workflow.__path__, f"{workflow.__name__}."):  # Each marks its own functions.
    import_module(_module.name)


# For each name in a route: the action's name in the table, and its function.
ACTIONS: dict[str, tuple[str, Performer]] = {
    action.slug: (action.name, PERFORMERS[action.name]) for action in TABLE if action.name in PERFORMERS
}


@dataclass(frozen=True)
class Button:
    name: str
    label: str
    url: str
    tone: str


def action_named(slug: str) -> Action:
    return BY_NAME[ACTIONS[slug][0]]


def _is_open(action: Action, claim: Claim, user: User) -> bool:
    if user.role not in action.by:
        return False
    if action.name == "reinstate":  # It can also save some intervals of a claim in any other state.
        return bool(reinstatement.ground(claim))
    return not guard.why_not(action.name, claim, user, receipts.received_at())


def offered(claim: Claim, user: User) -> dict[str, str]:
    """The label of each action that is open to this user now."""
    found = (action_named(slug) for slug in ACTIONS)
    return {action.slug: action.label for action in found if _is_open(action, claim, user)}


def buttons(claim: Claim, user: User) -> list[Button]:
    found = []
    for slug, label in offered(claim, user).items():
        action = action_named(slug)
        url = reverse(action.page, args=[claim.pk, slug] if action.page == PLAIN_FORM else [claim.pk])
        found.append(Button(slug, label, f"{url}?version={claim.version}", action.tone))
    return found


def notes_on(slug: str, claim: Claim, user: User) -> list[str]:
    """What to read before taking the action."""
    name = action_named(slug).name
    why_not = "" if name == "reinstate" else guard.why_not(name, claim, user, receipts.received_at())
    if why_not:
        return [why_not]
    return [note for note in NOTES[name](claim, user) if note] if name in NOTES else []
