"""Claims that staff record from paper: the letter, and a warning where only its date makes it timely."""

from datetime import datetime

from django.db.models import Min

from addcom.accounts import audit, notices
from addcom.accounts.models import AuditEntry, User
from addcom.claims.models import Claim
from addcom.claims.rules.evidence import LETTER
from addcom.claims.services.filing import expiry
from addcom.core.manila import day_of, long_date, long_time
from addcom.core.models import StoredFile
from addcom.core.words import counted


def add_letter(claim: Claim, user: User, recorded_at: datetime, name: str, file: StoredFile) -> Claim:
    claim.documents.create(kind=LETTER, name=name, file=file, received_at=claim.received_at)
    claim.recorded_by, claim.recorded_at = user, recorded_at
    claim.save(update_fields=["recorded_by", "recorded_at"])
    report_if_backdated(claim)
    return expiry.catch_up(claim.pk)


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
