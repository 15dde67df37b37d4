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
from addcom.core.manila import last_moment
from addcom.core.words import checked_text

CLOSED_A_WRITE = 200


@writing()
def record_all(missed: Sequence[Breach], *, quietly: bool = False) -> list[Breach]:
    """Enter each missed deadline once, dated at the deadline. Returns them as they are stored."""
    stored = Breach.objects.in_bulk([breach.key for breach in missed], field_name="key")
    if new := Breach.objects.bulk_create([breach for breach in missed if breach.key not in stored]):
        audit.append([audit.draft(None, one, "breach", one.summary, at=last_moment(one.due)) for one in new])
    if new and not quietly:
        notices.notify_all(notices.administrators(), map(_news_of, new))
    return [stored.get(breach.key, breach) for breach in missed]


def _news_of(breach: Breach) -> notices.News:
    title = f"Missed deadline: {breach.step.lower()}"
    return notices.News(f"breach:{breach.pk}", title, breach.summary, breach.get_absolute_url())


def record(key: str, *, quietly: bool = False, **fields: Any) -> Breach:
    """`fields` are those of `Breach`."""
    return record_all([Breach(key=key, **fields)], quietly=quietly)[0]


@writing()
def annotate(user: User, breach: Breach, note: str, *, close: bool = False) -> None:
    require(user, Role.ADMIN)
    note = checked_text(note, needed="Write a note.")
    if close and not Breach.objects.filter(pk=breach.pk, closed_at=None).update(closed_at=clock.now()):
        raise Refusal("This breach is already closed.")
    action, text = ("close", "Closed") if close else ("note", "Note")
    audit.record(user, breach, action, text, reason=note)


def close_all(user: User, breach_ids: Sequence[int], note: str) -> int:
    """Each gets the note in its own history. Returns how many were still open."""
    require(user, Role.ADMIN)
    note = checked_text(note, needed="Write a note: it goes into the history of each breach.")
    closed = 0
    for start in range(0, len(breach_ids), CLOSED_A_WRITE):
        with writing():
            rows = Breach.objects.filter(pk__in=breach_ids[start : start + CLOSED_A_WRITE], closed_at=None)
            audit.append([audit.draft(user, breach, "close", "Closed", reason=note) for breach in rows])
            closed += rows.update(closed_at=clock.now())
    return closed
