"""Recording, annotating and closing breaches."""

from collections.abc import Sequence
from typing import Any

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.breaches.models import Breach
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import last_moment, long_date
from addcom.core.words import checked_text


@writing()
def record(key: str, *, quietly: bool = False, **fields: Any) -> Breach:
    """Enter a missed deadline once, dated at the deadline. `fields` are those of `Breach`."""
    breach, is_new = Breach.objects.get_or_create(key=key, defaults=fields)
    if is_new:
        audit.append([audit.draft(None, breach, "breach", breach.summary, at=last_moment(breach.due))])
    if is_new and not quietly:
        title, url = f"Missed deadline: {breach.step.lower()}", breach.get_absolute_url()
        notices.notify(notices.administrators(), f"breach:{breach.pk}", title, breach.summary, url)
    return breach


@writing()
def annotate(user: User, breach: Breach, note: str, *, close: bool = False) -> None:
    require(user, Role.ADMIN)
    note = checked_text(note, needed="Write a note.")
    if close and not Breach.objects.filter(pk=breach.pk, closed_at=None).update(closed_at=clock.now()):
        raise Refusal("This breach is already closed.")
    action, text = ("close", "Closed") if close else ("note", "Note")
    audit.record(user, breach, action, text, reason=note)


@writing()
def close_all(user: User, breach_ids: Sequence[int], note: str) -> int:
    """Close breaches, each with the note in its history. Returns how many were still open."""
    require(user, Role.ADMIN)
    note = checked_text(note, needed="Write a note: it goes into the history of each breach.")
    rows = Breach.objects.filter(pk__in=breach_ids, closed_at=None)
    audit.append([audit.draft(user, breach, "close", "Closed", reason=note) for breach in rows])
    return rows.update(closed_at=clock.now())


@writing()
def note_reinstated(user: User, url: str, reason: str) -> None:
    """Close the breaches of the claim at `url`, and say in each that its outcome no longer stands."""
    text = f"It was reinstated on {long_date(clock.today())}, so that outcome no longer stands."
    for breach in Breach.objects.filter(url=url).exclude(summary__contains="It was reinstated on"):
        breach.summary, breach.closed_at = f"{breach.summary} {text}", breach.closed_at or clock.now()
        breach.save()
        audit.record(user, breach, "close", text, reason=reason)
