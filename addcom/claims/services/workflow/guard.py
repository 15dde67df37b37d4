"""The one door to a claim: every transition, and every other change, passes its checks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

from django_fsm import Transition

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, State
from addcom.core import clock, jobs
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Refusal
from addcom.core.manila import day_of, long_date
from addcom.core.words import checked_text

STAFF_HEAR_OF = {State.UNDER_REVIEW, State.DISPUTED, State.DEEMED_DISAPPROVED, State.WITHDRAWN}
HEADLINES = {"send_back": "was returned to you", "lapse": "has lapsed", "reinstate": "was reinstated"}


def declared(name: str) -> Transition:
    return next(found for found in Claim().get_all_state_transitions() if found.name == name)  # type: ignore[attr-defined]


def open_to(claim: Claim, user: User) -> dict[str, Transition]:
    """The transitions that this user's role can make from the claim's state."""
    available = claim.get_available_state_transitions()  # type: ignore[attr-defined]
    return {found.name: found for found in available if user.role in found.custom["by"]}


def where_it_stands(claim: Claim) -> str:
    ended = {
        State.LAPSED: ("document", claim.documents_due),
        State.DEEMED_DISAPPROVED: ("decision", claim.decision_due),
    }
    period, last_day = ended.get(claim.state, ("", None))
    because = f", because its {period} period ended on {long_date(last_day)}" if last_day else ""
    return f"{claim} is {claim.state_name.lower()}{because}."


def require_state(claim: Claim, state: State, rule: str) -> None:
    if claim.state != state:
        raise Refusal(f"{where_it_stands(claim)} {rule}")


@contextmanager
def lock_claim(
    claim_id: int,
    user: User | None,
    *roles: Role,
    version: int | None = None,
    now: datetime | None = None,
    quiet: bool = False,
) -> Iterator[Claim]:
    """Lock and reload a claim; check the user, the version and the running deadline; save it after.

    With no user, the system acts. `now` is when the act arrived, which is before any wait for the lock.
    A `quiet` change alters nothing that a decision rests on, so it keeps the version.
    """
    now = now or clock.now()
    with writing():
        claim = Claim.objects.select_for_update().get(pk=claim_id)
        if user is not None:
            if not (user.is_operator or user.organisation_id == claim.participant_id):
                raise Forbidden("This is another participant's claim.")
            require(user, *roles)
            if claim.due and day_of(now) > claim.due:
                raise Refusal(f"The deadline of {claim} passed at the end of {long_date(claim.due)}.")
        if version is not None and version != claim.version:
            raise Refusal(f"{where_it_stands(claim)} It has changed since you opened it: look at it again.")
        claim.version += not quiet
        inputs, was_stale = claim.inputs_version, claim.stale
        yield claim
        if was_stale and not claim.undecided:  # It will not be calculated now, and the last one is outdated.
            claim.calculation = None
        claim.due = claim.running_due()
        claim.save()
        if claim.stale and claim.inputs_version != inputs:
            jobs.enqueue("calculate", claim_id=claim.pk)


def transition(
    claim_id: int,
    name: str,
    user: User | None,
    effect: Callable[[Claim], str],
    *,
    reason: str = "",
    version: int | None = None,
    now: datetime | None = None,
) -> Claim:
    """Make a declared transition. `effect` does the rest of the act and says what happened.

    It sees the claim in its new state, and may refuse, which undoes everything.
    """
    rule, now = declared(name).custom, now or clock.now()
    with lock_claim(claim_id, user, *rule["by"], version=version, now=now) as claim:
        if name not in {found.name for found in claim.get_available_state_transitions()}:  # type: ignore[attr-defined]
            raise Refusal(f"{where_it_stands(claim)} “{rule['label']}” is not possible in that state.")
        reason = checked_text(reason, needed="Give a reason." if rule["reason"] and user else "")
        before = claim.state
        getattr(claim, name)()
        text = effect(claim)
        audit.record(user, claim, name, text, reason=reason, data={"from": before, "to": claim.state}, at=now)
        told = notices.users_of(claim.participant_id)
        if claim.state in STAFF_HEAR_OF:
            told |= notices.staff()
        title = f"{claim} {HEADLINES.get(name, f'is {claim.state_name.lower()}')}"
        key = f"claim:{claim.pk}:{claim.version}"
        notices.notify(told, key, title, f"{text} {reason}".strip(), claim.get_absolute_url())
    return claim


def tell_claimant(claim: Claim, user: User | None, action: str, text: str, reason: str = "") -> None:
    """Put an event in the claim's history, and in the claimant's notices."""
    entry = audit.record(user, claim, action, text, reason=reason)
    told = notices.users_of(claim.participant_id)
    body = f"{text} {reason}".strip()
    notices.notify(told, f"entry:{entry.pk}", f"News of {claim}", body, claim.get_absolute_url())
