"""The one way to change a claim: every action passes its checks, and leaves its history and notices."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from django.db.models import F, QuerySet
from django_fsm import Transition

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.rules.actions import BY_NAME, TABLE, Action
from addcom.core import bulk, clock, jobs, receipts
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Refusal
from addcom.core.manila import day_of, long_date
from addcom.core.words import checked_text
from addcom.market.rules.calendar import national_holidays

STAFF_HEAR_OF = {State.UNDER_REVIEW, State.DISPUTED, State.DEEMED_DISAPPROVED, State.WITHDRAWN}
HEADLINES = {action.name: action.headline for action in TABLE if action.headline}
# How a notice tells of an event that is no action of the table, after the claim's reference.
EVENT_HEADLINES = {
    "deadline": "has a new deadline",
    "lift": "had a deduction undone",
    "lower": "had a cost lowered",
    "message": "has a message from the Market Operator",
    "move": "has gained intervals",
    "reinstate": "had intervals reinstated",
    "resolve": "was changed by new market data",
    "restore": "had intervals restored",
    "set_off": "had a surplus set off",
    "strike": "had intervals left out by staff",
}
JOBS_A_WRITE = 100
COST_FIELDS = ("version", "costs_version", "costs", "lowered", "amount")
Objection = Callable[[Claim, User, datetime], str]
OBJECTIONS: dict[str, Objection] = {}  # By action: why it is not open, beyond state and role.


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


def why_not(name: str, claim: Claim, user: User | None, now: datetime) -> str:
    """Why the action is not open on this claim, to a user of the right role. Empty if it is."""
    action = BY_NAME[name]
    if claim.state not in action.sources:
        return f"{where_it_stands(claim)} “{action.label}” is not possible in that state."
    return OBJECTIONS[name](claim, user, now) if user and name in OBJECTIONS else ""


def require_open(name: str, claim: Claim, user: User | None, now: datetime) -> None:
    if why := why_not(name, claim, user, now):
        raise Refusal(why)


def warm_up() -> None:
    """Load what an act on a claim would else import under the write lock, the first time in a process."""
    jobs.load_routes()
    jobs.kinds()
    national_holidays(clock.today().year)


def queue_calculations(claim_ids: Iterable[int]) -> None:
    from addcom.claims.services.calculation import figures  # It stores its result through this module.

    wanted = list(claim_ids)
    if len(wanted) > JOBS_A_WRITE:
        jobs.queue(queue_in_steps, claim_ids=wanted)
    else:
        jobs.queue_each(figures.calculate, ({"claim_id": claim_id} for claim_id in wanted))


def queue_in_steps(claim_ids: list[int]) -> None:
    """A job, which takes the place of hundreds in the write that made them necessary."""
    for start in range(0, len(claim_ids), JOBS_A_WRITE):
        queue_calculations(claim_ids[start : start + JOBS_A_WRITE])


def queue_calculation(claim_id: int) -> None:
    queue_calculations([claim_id])


@writing()
def mark_stale(claims: QuerySet[Claim], **changes: object) -> None:
    """Have the undecided ones of these claims calculated again."""
    ids = list(claims.filter(state__in=UNDECIDED).values_list("pk", flat=True))
    changes = changes or {"inputs_version": F("inputs_version") + 1, "amount": None}
    Claim.objects.filter(pk__in=ids).update(**changes)
    queue_calculations(ids)


def count_change(claim_ids: Collection[int]) -> None:
    """Under the lock, for a change that reaches many claims: whoever has one open must look at it again."""
    Claim.objects.filter(pk__in=claim_ids).update(version=F("version") + 1)


def _require_access(claim: Claim, user: User, roles: tuple[Role, ...]) -> None:
    if not (user.is_operator or user.organisation_id == claim.participant_id):
        raise Forbidden("This is another participant's claim.")
    require(user, *roles)


def _require_in_time(claim: Claim, now: datetime) -> None:
    if claim.due and day_of(now) > claim.due:
        raise Refusal(f"The deadline of {claim} passed at the end of {long_date(claim.due)}.")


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
    """Lock and reload a claim; check the user, the version and the running deadline; save it after.

    With no user, the system acts. `now` is when the act arrived, which is before any wait for the lock.
    A `quiet` change alters nothing that a decision rests on, so it keeps the version.
    """
    now = now or receipts.received_at()
    warm_up()
    with writing():
        claim = Claim.objects.select_for_update().get(pk=claim_id)
        if user is not None:
            _require_access(claim, user, roles)
            if not even_late:
                _require_in_time(claim, now)
        if version is not None and version != claim.version:
            raise Refusal(f"{where_it_stands(claim)} It has changed since you opened it: look at it again.")
        if not quiet:
            claim.version += 1
        versions = (claim.inputs_version, claim.costs_version)
        was_stale, quantity_was_stale = claim.stale, claim.quantity_is_stale
        yield claim
        if was_stale and not claim.undecided:  # It will not be calculated now, and its figures are outdated.
            claim.valuation = claim.amount = None
            if quantity_was_stale:
                claim.calculation = claim.quantity_mwh = None
        claim.due = claim.running_due()
        claim.save()
        if claim.stale and versions != (claim.inputs_version, claim.costs_version):
            queue_calculation(claim.pk)


@contextmanager
def lock_for_costs(claim_ids: Collection[int], user: User, *roles: Role) -> Iterator[list[Claim]]:
    """`lock_claim`, for a change of costs that reaches hundreds of claims. It saves only `COST_FIELDS`."""
    now = receipts.received_at()
    warm_up()
    with writing():
        claims = list(Claim.objects.filter(pk__in=claim_ids).order_by("pk"))
        if len(claims) < len(set(claim_ids)):
            raise Claim.DoesNotExist
        for claim in claims:
            _require_access(claim, user, roles)
            _require_in_time(claim, now)
            claim.version += 1
        before = {claim.pk: claim.costs_version for claim in claims}
        yield claims
        bulk.save_fields(claims, COST_FIELDS)
        queue_calculations(own.pk for own in claims if own.stale and own.costs_version != before[own.pk])


@contextmanager
def acting(
    name: str,
    user: User | None,
    claim_id: int,
    reason: str = "",
    version: int | None = None,
    now: datetime | None = None,
) -> Iterator[Act]:
    """Carry out an action of the table. The block does what is particular to it, and sets `act.text`.

    A refusal inside the block undoes everything.
    """
    action, now = BY_NAME[name], now or receipts.received_at()
    with lock_claim(claim_id, user, *roles_of(action), version=version, now=now) as claim:
        require_open(name, claim, user, now)
        reason = checked_text(reason, needed="Give a reason." if action.needs_reason and user else "")
        act = Act(claim, claim.state, reason, now)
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
    """`acting`, for an effect that is one call."""
    with acting(name, user, claim_id, reason, version, now) as act:
        act.text = effect(act.claim)
    return act.claim


def tell_claimant(claim: Claim, user: User | None, action: str, text: str, reason: str = "") -> None:
    """Put an event in the claim's history, and in the claimant's notices."""
    tell_claimant_of_each({claim: text}, user, action, reason)


def tell_claimant_of_each(
    texts: Mapping[Claim, str],
    user: User | None,
    action: str,
    reason: str,
    in_all: notices.News | None = None,
) -> None:
    """`tell_claimant`, for claims of one claimant. It is told `in_all`, if given, and not of each claim."""
    entries = {claim: audit.draft(user, claim, action, text, reason=reason) for claim, text in texts.items()}
    if not entries:
        return
    audit.append(list(entries.values()))
    headline = EVENT_HEADLINES.get(action, "has changed")
    of_each = (
        notices.News(
            f"entry:{entry.pk}",
            f"{claim} {headline}",
            f"{entry.text} {reason}".strip(),
            claim.get_absolute_url(),
        )
        for claim, entry in entries.items()
    )
    notices.notify_all(notices.users_of(next(iter(texts)).participant_id), [in_all] if in_all else of_each)
