"""A participant's word that it will not claim some intervals. It ends their reminders, and waives nothing."""

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import Dismissal
from addcom.claims.services.entitlements import finding
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market.rules import runs


def _own(user: User, rows: list[Entitlement], *, dismissed: bool) -> list[Entitlement]:
    require(user, Role.PARTICIPANT)
    return [row for row in rows if row.participant_id == user.organisation_id and row.dismissed == dismissed]


def _record(user: User, rows: list[Entitlement], action: str, verb: str) -> None:
    """Flag the stored rows, which may have replaced those that the user saw, and note the act."""
    assert user.organisation is not None
    stored = finding.among(finding.claimable(user), ((row.unit, row.day) for row in rows))
    finding.count_unclaimed(stored)
    Entitlement.with_possible.bulk_update(stored, ["dismissed"])
    days = " to ".join(dict.fromkeys(long_date(end(row.day for row in rows)) for end in (min, max)))
    units = listed(sorted({row.unit for row in rows}), at_most=10)
    text = (
        f"{verb} {counted(sum(row.unclaimed_count for row in rows), 'unclaimed interval')} of {units}, {days}"
    )
    audit.record(user, user.organisation, action, text, data={"rows": [row.key for row in rows]})


@writing()
def dismiss(user: User, rows: list[Entitlement]) -> None:
    """Dismiss the intervals that these rows show. Any that new data adds later come back."""
    if rows := _own(user, rows, dismissed=False):
        Dismissal.objects.bulk_create(
            Dismissal(
                participant_id=row.participant_id,
                unit=row.unit,
                day=row.day,
                condition=row.condition,
                possible=row.possible,
                runs=row.unclaimed,
            )
            for row in rows
        )
        _record(user, rows, "dismiss", "Dismissed")


@writing()
def restore(user: User, rows: list[Entitlement]) -> None:
    if rows := _own(user, rows, dismissed=True):
        for row in rows:
            for dismissal in finding.dismissals_near([row]):
                same = finding.dismissal_key(dismissal) == finding.dismissal_key(row)
                if same and runs.intersect(dismissal.runs, row.runs):
                    dismissal.delete()
        _record(user, rows, "restore", "Restored")
