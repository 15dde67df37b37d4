"""Who may not decide, and when a second member of staff must agree."""

from datetime import datetime
from decimal import Decimal

from django.db.models import Min

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import AuditEntry, Role, User
from addcom.claims.models import Claim
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date, long_time
from addcom.core.models import Option
from addcom.core.numbers import peso
from addcom.core.words import checked_text, counted

SECOND_APPROVAL = "second_approval_above"


def second_approval_limit() -> Decimal | None:
    limit = Option.get(SECOND_APPROVAL)
    return None if limit is None else Decimal(limit)


@writing()
def set_second_approval_limit(user: User, limit: Decimal | None) -> None:
    require(user, Role.ADMIN)
    Option.put(SECOND_APPROVAL, None if limit is None else str(limit))
    text = "One approver is enough" if limit is None else f"A second approver is needed above {peso(limit)}"
    audit.record(user, "rules", "second_approval", f"{text}.")


def needs_two(amount: Decimal) -> bool:
    limit = second_approval_limit()
    return limit is not None and amount > limit


def recorded_it(claim: Claim, user: User, now: datetime | None = None) -> str:
    """Why this user may not decide the claim. Empty if they may."""
    if claim.recorded_by_id != user.pk:
        return ""
    return f"You recorded {claim} from paper, so another member of staff must decide it."


def figures_of(claim: Claim) -> list[object]:
    return [claim.calculation_id, str(claim.amount)]


def endorser(claim: Claim) -> str:
    """Who gave a first approval to the figures as they now stand, if anyone."""
    given = claim.endorsement or {}
    return given["by"] if given.get("figures") == figures_of(claim) else ""


def ask_for_second(claim: Claim, user: User, first: str, what: str, reason: str, url: str = "") -> None:
    """Record a first approval of `what`, and tell the other staff. `first` is who has given one already."""
    if first == user.username:
        raise Refusal(f"You have approved {claim} already. Another member of staff must approve it too.")
    text = f"First approval, of {what}. A second approver must agree."
    entry = audit.record(user, claim, "endorse", text, reason=checked_text(reason), internal=True)
    others = notices.staff().exclude(pk__in=[user.pk, claim.recorded_by_id or user.pk])
    title = f"{claim} needs a second approver"
    notices.notify(others, f"entry:{entry.pk}", title, text, url or claim.get_absolute_url())


def report_if_backdated(claim: Claim) -> None:
    """Tell the administrators, once, if only its recorded time of receipt makes a paper claim timely."""
    if claim.recorded_at is None:
        return
    saved = claim.spans.filter(held=True, file_by__lt=day_of(claim.recorded_at))
    deadline = saved.aggregate(first=Min("file_by"))["first"]
    if (
        not deadline
        or AuditEntry.objects.filter(subject=audit.subject_of(claim), action="backdated").exists()
    ):
        return
    text = (
        f"{claim.recorded_by} recorded it on {long_time(claim.recorded_at)}, as received on paper on "
        f"{long_time(claim.received_at)}. Only that earlier time makes "
        f"{counted(saved.size(), 'interval')} timely: the filing deadline was "
        f"{long_date(deadline)}. Check the letter."
    )
    entry = audit.record(None, claim, "backdated", text, internal=True)
    title = f"{claim} is timely only by its recorded time of receipt"
    notices.notify(notices.administrators(), f"entry:{entry.pk}", title, text, claim.get_absolute_url())
