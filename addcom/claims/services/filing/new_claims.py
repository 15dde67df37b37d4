"""Filing claims (BSM 10.2.1)."""

from collections import defaultdict
from datetime import datetime
from uuid import uuid4

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.claims.models import Claim, Document, Entitlement, Span
from addcom.claims.rules.evidence import LETTER
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import claim_spans, hierarchy
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import four_eyes
from addcom.core import receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.manila import long_time
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.intervals import PER_DAY, describe, period_of, slot_before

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


def _file(
    user: User, participant_id: int, wanted: list[ClaimedRun], received_at: datetime, how: str
) -> list[Claim]:
    units = Units(span.unit for span in wanted)
    for unit, day in hierarchy.by_unit_day(wanted):
        units.require_owner(participant_id, unit, day)
    placed = hierarchy.resolve_hierarchy(participant_id, wanted, received_at)
    hierarchy.require_free(participant_id, [span for spans in placed.values() for span in spans])
    groups: dict[tuple[str, int], list[Span]] = defaultdict(list)
    for condition, spans in placed.items():
        for span in spans:
            groups[period_of(span.day), CONDITIONS.index(condition)].append(span)
    filing, claims = uuid4(), []
    for (_, rank), spans in sorted(groups.items()):
        claim = claim_spans.draft(participant_id, CONDITIONS[rank], spans, received_at, filing)
        text = f"{how} {claim_spans.describe_spans(spans)} under {claim.condition}."
        claims.append(claim_spans.open_draft(claim, spans, user, text, received_at))
        claim_notices.acknowledge(claims[-1])
    return claims


def file(user: User, wanted: list[ClaimedRun]) -> list[Claim]:
    """File at once: a claim for each governing condition and billing period."""
    received_at = receipts.received_at()
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    check(wanted, received_at)
    with writing():
        return _file(user, user.organisation_id, wanted, received_at, "Filed")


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
    with writing():
        how = f"Received on paper, and recorded on {long_time(now)}:"
        claims = _file(user, participant.pk, wanted, received_at, how)
        stored = written.record()
        for claim in claims:
            Document.objects.create(claim=claim, kind=LETTER, name=name, file=stored, received_at=received_at)
            claim.recorded_by, claim.recorded_at = user, now
            claim.save(update_fields=["recorded_by", "recorded_at"])
            four_eyes.report_if_backdated(claim)
        return [expiry.catch_up(claim.pk) for claim in claims]
