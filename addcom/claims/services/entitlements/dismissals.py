"""A participant's word that it will not claim some intervals. It ends their reminders, and waives nothing."""

from collections.abc import Iterator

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

ROWS_A_WRITE = 50


def _chunks(user: User, rows: list[Entitlement]) -> Iterator[list[Entitlement]]:
    require(user, Role.PARTICIPANT)
    own = [row for row in rows if row.participant_id == user.organisation_id]
    for start in range(0, len(own), ROWS_A_WRITE):
        yield own[start : start + ROWS_A_WRITE]


def _record(user: User, rows: list[Entitlement], action: str, verb: str) -> None:
    """Flag the stored rows, which may have replaced those that the user saw, and note the act."""
    assert user.organisation is not None
    stored = finding.among(finding.claimable(user), ((row.unit, row.day) for row in rows))
    finding.count_unclaimed(stored)
    Entitlement.with_possible.save_fields(stored, ["dismissed"])
    days = " to ".join(dict.fromkeys(long_date(end(row.day for row in rows)) for end in (min, max)))
    units = listed(sorted({row.unit for row in rows}), at_most=10)
    text = (
        f"{verb} {counted(sum(row.unclaimed_count for row in rows), 'unclaimed interval')} of {units}, {days}"
    )
    audit.record(user, user.organisation, action, text, data={"rows": [row.key for row in rows]})


def dismiss(user: User, rows: list[Entitlement]) -> None:
    """Dismisses the intervals that these rows show. Any that new data adds later come back."""
    for chunk in _chunks(user, [row for row in rows if not row.dismissed]):
        with writing():
            Dismissal.objects.bulk_create(
                Dismissal(
                    participant_id=row.participant_id,
                    unit=row.unit,
                    day=row.day,
                    condition=row.condition,
                    possible=row.possible,
                    runs=row.unclaimed,
                )
                for row in chunk
            )
            _record(user, chunk, "dismiss", "Dismissed")


def restore(user: User, rows: list[Entitlement]) -> None:
    for chunk in _chunks(user, [row for row in rows if row.dismissed]):
        with writing():
            for row in chunk:
                for dismissal in finding.dismissals_near([row]):
                    same = finding.dismissal_key(dismissal) == finding.dismissal_key(row)
                    if same and runs.intersect(dismissal.runs, row.runs):
                        dismissal.delete()
            _record(user, chunk, "restore", "Restored")
