"""Filing claims (BSM 10.2.1)."""

from datetime import datetime

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.filing import storing
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.core import receipts, uploads
from addcom.core.errors import Invalid
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.intervals import PER_DAY, describe, slot_before

MAX_SPANS = 20_000
MAX_SPAN_DAYS = 400
MAX_INTERVALS = 500_000


def check(wanted: list[ClaimedRun], received_at: datetime) -> None:
    if not wanted:
        raise Invalid("There is nothing to file: name at least one interval.")
    if len(wanted) > MAX_SPANS:
        raise Invalid(f"One filing can have at most {MAX_SPANS:,} spans. File in parts.")
    for unit, first, last, condition in wanted:
        if condition not in CONDITIONS:
            raise Invalid(f"The condition must be one of {', '.join(CONDITIONS)}.")
        if first > last:
            raise Invalid(f"The span of {unit} ends before it starts.")
        if last - first >= MAX_SPAN_DAYS * PER_DAY:
            raise Invalid(f"The span of {unit} is longer than the limit of {MAX_SPAN_DAYS} days.")
        if last > slot_before(received_at):
            raise Invalid(
                f"The interval of {describe(last, last)} had not ended when the claim was received."
            )
    if sum(last - first + 1 for _, first, last, _ in wanted) > MAX_INTERVALS:
        raise Invalid(f"One filing can have at most {MAX_INTERVALS:,} intervals. File in parts.")


def file(user: User, wanted: list[ClaimedRun]) -> list[Claim]:
    """File at once: a claim for each governing condition and billing period."""
    received_at = receipts.received_at()
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    check(wanted, received_at)
    return storing.store(storing.Receipt(user.pk, user.organisation_id, received_at), wanted)


def unclaimed_in(rows: list[Entitlement]) -> list[ClaimedRun]:
    return [ClaimedRun(row.unit, first, last, row.condition) for row in rows for first, last in row.unclaimed]


def record_paper(
    user: User,
    participant: Organisation,
    wanted: list[ClaimedRun],
    received_at: datetime,
    letter: UploadedFile,
) -> list[Claim]:
    """Record a claim that arrived on paper, with its true time of receipt and the letter."""
    require(user, Role.STAFF)
    now = receipts.received_at()
    if received_at > now:
        raise Invalid("The time of receipt is in the future.")
    check(wanted, received_at)
    name, written = uploads.accept(letter, "documents")
    receipt = storing.Receipt(user.pk, participant.pk, received_at, storing.Letter(name, written, now))
    return storing.store(receipt, wanted)
