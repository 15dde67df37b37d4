"""The one way to change a claim: every action passes its checks, and leaves its history and notices."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from django.db.models import F, QuerySet

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Award, Claim, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.rules.actions import BY_NAME, Action
from addcom.core import jobs, receipts
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Refusal
from addcom.core.manila import day_of, long_date
from addcom.core.words import checked_text

STAFF_HEAR_OF = {State.UNDER_REVIEW, State.DISPUTED, State.DEEMED_DISAPPROVED, State.WITHDRAWN}
DECISIONS = ("approve", "disapprove", "adjust", "award", "correct_award", "dismiss", "uphold_approval")
# How a notice tells of an event that is no action of the table, after the claim's reference.
EVENT_HEADLINES = {
    "deadline": "has a new deadline",
    "lift": "had a deduction undone",
    "lower": "had a cost lowered",
    "message": "has a message from the Market Operator",
    "move": "has gained intervals",
    "needs_statement": "needs a cost statement",
    "reinstate": "had intervals reinstated",
    "resolve": "was changed by new market data",
    "restore": "had intervals restored",
    "strike": "had intervals left out by staff",
}


class Lacking(Refusal):
    """A claim lacks documents, or answers to findings. The API adds their `kinds` to the message."""

    def __init__(self, message: str, kinds: Iterable[str]) -> None:
        super().__init__(message)
        self.kinds = sorted(set(kinds))


@dataclass
class Act:
    """An action under way. Its claim is locked, and already in its new state."""

    claim: Claim
    state_before: str
    reason: str
    now: datetime
    text: str = ""  # What happened, for the history and the notices.


def roles_of(action: Action) -> list[Role]:
    return [Role(name) for name in action.by]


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


def why_not(name: str, claim: Claim, user: User | None, now: datetime) -> str:
    """Say why the action is not open on this claim to a user of the right role, or nothing if it is."""
    action = BY_NAME[name]
    if claim.state not in action.sources:
        return f"{where_it_stands(claim)} “{action.label}” is not possible in that state."
    if user is None:
        return ""
    if name in DECISIONS and claim.recorded_by_id == user.pk:
        return f"You recorded {claim} from paper, so another member of staff must decide it."
    if name == "send_back" and day_of(now) > claim.documents_due:
        ended = long_date(claim.documents_due)
        return f"{claim} can no longer be returned: its document period ended on {ended}."
    if name == "dispute" and claim.disputes.filter(adjustment=claim.adjustments.last()).exists():
        return f"{claim} has been disputed once, and the ruling is final."
    if name == "adjust" and not claim.awards.filter(kind=Award.Kind.APPROVAL).exists():
        return f"The amount of {claim} was set by a ruling, not calculated, so it cannot be adjusted."
    if name == "correct_award" and not claim.awards.filter(kind=Award.Kind.RULING).exists():
        return f"No ruling has awarded anything on {claim}."
    return ""


def require_open(name: str, claim: Claim, user: User | None, now: datetime) -> None:
    if why := why_not(name, claim, user, now):
        raise Refusal(why)


def require_unchanged(claim: Claim, seen: Claim) -> None:
    """Refuse an act whose slow part, done without the lock, read a claim that has changed since."""
    if (claim.version, claim.inputs_version) != (seen.version, seen.inputs_version):
        raise Refusal(f"{claim} has just changed: look at it again.")


def _queue(claim_id: int, state: str) -> None:
    jobs.tasks()["calculate" if state in UNDECIDED else "compare_claim"].delay_on_commit(claim_id=claim_id)


@writing()
def mark_stale(claims: QuerySet[Claim]) -> None:
    """Have the undecided claims calculated again, and the decided ones compared with today's data."""
    states = dict(claims.exclude(state=State.WITHDRAWN).order_by("pk").values_list("pk", "state"))
    Claim.objects.filter(pk__in=states).update(inputs_version=F("inputs_version") + 1)
    Claim.objects.filter(pk__in=states, state__in=UNDECIDED).update(amount=None, quantity_mwh=None)
    for claim_id, state in states.items():
        _queue(claim_id, state)


@contextmanager
def lock_claim(
    claim_id: int,
    user: User | None,
    *roles: Role,
    version: int | None = None,
    now: datetime | None = None,
    quiet: bool = False,
    even_late: bool = False,
) -> Iterator[Claim]:
    """Lock and reload a claim; check the user, the running deadline and the version; save it after.

    With no user, the system acts. `now` is when the act arrived, which is before any wait for the lock.
    `version` is the one on the page that the user acted on. A `quiet` change alters nothing that a
    decision rests on, so it keeps the version.
    """
    now = now or receipts.received_at()
    with writing():
        claim = Claim.objects.get(pk=claim_id)
        if user is not None:
            if not (user.is_operator or user.organisation_id == claim.participant_id):
                raise Forbidden("This is another participant's claim.")
            require(user, *roles)
            if claim.due and day_of(now) > claim.due and not even_late:
                raise Refusal(f"The deadline of {claim} passed at the end of {long_date(claim.due)}.")
        if version is not None and version != claim.version:
            raise Refusal(f"{where_it_stands(claim)} It has changed since you opened it: look at it again.")
        if not quiet:
            claim.version += 1
        inputs_version, was_stale = claim.inputs_version, claim.stale
        yield claim
        if was_stale and not claim.undecided:  # It will not be calculated now, and its figures are outdated.
            claim.calculation = claim.valuation = claim.amount = claim.quantity_mwh = None
        claim.due = claim.running_due()
        claim.save()
        if claim.inputs_version != inputs_version:
            _queue(claim.pk, claim.state)


@contextmanager
def performing(name: str, claim: Claim, user: User | None, reason: str, now: datetime) -> Iterator[Act]:
    """Carry out an action of the table on a locked claim, then record it and tell those concerned.

    The block does what is particular to the action, and sets `act.text`. A refusal in it undoes everything.
    """
    action = BY_NAME[name]
    require_open(name, claim, user, now)
    reason = checked_text(reason, needed="Give a reason." if action.needs_reason and user else "")
    act = Act(claim, claim.state, reason, now)
    claim.version += 1
    if name not in ("bill", "settle"):
        claim.first_approval = None
    if action.target:
        getattr(claim, name)()
    yield act
    states = {"from": act.state_before, "to": claim.state} if action.target else {}
    audit.record(user, claim, name, act.text, reason=reason, data=states, at=now)
    told = notices.users_of(claim.participant_id)
    if claim.state in STAFF_HEAR_OF:
        told |= notices.staff()
    headline = action.headline or f"is {claim.state_name.lower()}"
    key, body = f"claim:{claim.pk}:{claim.version}", f"{act.text} {reason}".strip()
    notices.notify(told, key, f"{claim} {headline}", body, claim.get_absolute_url())


@contextmanager
def acting(
    name: str,
    user: User | None,
    claim_id: int,
    reason: str = "",
    version: int | None = None,
    now: datetime | None = None,
) -> Iterator[Act]:
    """Lock a claim and perform an action on it."""
    now = now or receipts.received_at()
    with (
        lock_claim(claim_id, user, *roles_of(BY_NAME[name]), version=version, now=now, quiet=True) as claim,
        performing(name, claim, user, reason, now) as act,
    ):
        yield act


def tell_claimant(claim: Claim, user: User | None, action: str, text: str, reason: str = "") -> None:
    """Put an event in the claim's history, and in the claimant's notices."""
    entry = audit.record(user, claim, action, text, reason=reason)
    title, body = f"{claim} {EVENT_HEADLINES.get(action, 'has changed')}", f"{text} {reason}".strip()
    told = notices.users_of(claim.participant_id)
    notices.notify(told, f"entry:{entry.pk}", title, body, claim.get_absolute_url())
