"""Recording, annotating and closing breaches."""

from typing import Any

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.breaches.models import Breach
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import last_moment


@writing()
def record(key: str, *, quietly: bool = False, **fields: Any) -> Breach:
    """Enter a missed deadline once, dated at the deadline. `fields` are those of `Breach`."""
    breach, new = Breach.objects.get_or_create(key=key, defaults=fields)
    if new:
        audit.record(None, breach, "breach", breach.summary, at=last_moment(breach.due))
    if new and not quietly:
        title = f"Missed deadline: {breach.step.lower()}"
        url = breach.get_absolute_url()
        notices.notify(notices.administrators(), f"breach:{breach.pk}", title, breach.summary, url)
    return breach


@writing()
def annotate(user: User, breach: Breach, note: str, *, close: bool = False) -> None:
    require(user, Role.ADMIN)
    if not note.strip():
        raise Invalid("Write a note.")
    if close and not Breach.objects.filter(pk=breach.pk, closed_at=None).update(closed_at=clock.now()):
        raise Refusal("This breach is already closed.")
    action, text = ("close", "Closed") if close else ("note", "Note")
    audit.record(user, breach, action, text, reason=note)
