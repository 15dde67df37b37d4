"""Approving several claims at once. Each is still approved by itself, with its own checks and record."""

from collections.abc import Mapping

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import AuditEntry, Role, User
from addcom.claims.models import Claim
from addcom.claims.services import guard
from addcom.claims.services.costs.support import Support
from addcom.claims.services.findings import Checklist
from addcom.claims.services.workflow import approval, two_people
from addcom.core import receipts
from addcom.core.errors import Invalid, Refusal
from addcom.core.words import counted, listed

AT_ONCE = 50
REMARK = "Approved together with other claims that had nothing open."


def _colleagues_note(claim: Claim, user: User) -> str:
    notes = AuditEntry.objects.filter(subject=audit.subject_of(claim), action="note").exclude(
        actor=user.username
    )
    author = notes.values_list("actor", flat=True).last()
    return f"{author} has left a note on it." if author else ""


def obstacle(support: Support, user: User, checklist: Checklist) -> str:
    """Say why the claim needs a look of its own, or nothing if it can be approved with others."""
    claim = support.claim
    first = two_people.waiting(claim, "approve")
    if first and first.by == user.username:
        return "You have approved it. It waits for a second approver."
    if why := guard.why_not("approve", claim, user, receipts.received_at()) or approval.obstacle(support):
        return why
    if checklist.open:
        headings = dict.fromkeys(finding.heading.lower() for finding in checklist.open)
        return f"It has {counted(len(checklist.open), 'open finding')}: {listed(headings)}."
    if claim.amount is None:
        return "Some of its days lack the operator's data."
    return _colleagues_note(claim, user)


def approve(user: User, versions: Mapping[int, int]) -> tuple[list[Claim], dict[Claim, str]]:
    """Approve each claim at the version that the user saw. Returns those done, and why each other is not."""
    require(user, Role.STAFF)
    if not versions:
        raise Invalid("Tick the claims to approve.")
    if len(versions) > AT_ONCE:
        raise Invalid(f"At most {AT_ONCE} claims can be approved together.")
    done, refused = [], {}
    for claim in Claim.objects.filter(pk__in=versions).order_by("due", "pk"):
        try:
            if note := _colleagues_note(claim, user):
                raise Refusal(note)
            done.append(approval.approve(user, claim.pk, REMARK, versions[claim.pk]))
        except Refusal as refusal:
            refused[claim] = str(refusal)
    return done, refused
