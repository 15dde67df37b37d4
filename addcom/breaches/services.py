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
